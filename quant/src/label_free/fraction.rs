//! The runs of one fraction, which are compared with each other. What a pass finds in a run waits on
//! disk, so memory holds one run at a time, or one band of masses of all runs.

use std::collections::BTreeSet;
use std::io;

use super::alignment::{Apexes, Consensus, LEAST_SHARED, Warp};
use super::features::{self, Award, Bands, Sighted};
use super::identified::{IdentifiedRun, Scales, Traced};
use super::peaks::{Found, Peaks};
use super::transfer::{Acceptor, Transfer, Wanted};
use super::{Experiment, SurveyFile};
use crate::Intensities;
use crate::admitted::Ion;
use crate::roll_up::Ions;
use crate::spool::Spool;

struct Run<'a> {
    file: usize,
    path: &'a str,
    /// Nothing if it has no MS1 scans.
    surveys: Option<&'a SurveyFile>,
    scales: Scales,
}

/// Runs whose identified peaks have been shared out.
pub(super) struct Fraction<'a> {
    experiment: &'a Experiment<'a>,
    runs: Vec<Run<'a>>,
    /// What any of them identified, ascending.
    ions: Vec<Ion>,
    /// These two have a list for each run.
    identified: Spool<Ion>,
    awards: Spool<Award>,
}

impl<'a> Fraction<'a> {
    /// Traces what each of `files` identified, aligns them by each ion's largest peak, and decides whose
    /// each peak is.
    pub fn trace(
        experiment: &'a Experiment,
        files: &[usize],
        notes: &mut Vec<String>,
    ) -> io::Result<Self> {
        let Experiment { found, peptides, scratch, .. } = experiment;
        let bands = Bands::new(peptides.iter().map(|&at| found.peptides[at].mass), files.len());
        let (mut runs, mut ions) = (Vec::new(), BTreeSet::new());
        let (mut identified, mut apexes) = (Spool::new(scratch), Apexes::new(scratch));
        let mut sightings = Spool::<Sighted>::new(scratch);
        for (at, &file) in files.iter().enumerate() {
            let (run, traced) = Run::trace(experiment, file, notes)?;
            runs.push(run);
            ions.extend(&traced.ions);
            identified.extend(at, &traced.ions)?;
            let largest = traced.largest().map(|(ion, peak)| (ion, peak.apex_seconds));
            apexes.extend(at, &Vec::from_iter(largest))?;
            let own = traced.sightings.into_iter().map(|it| (at, it)).collect();
            sightings.deal(own, |(_, it)| bands.of(it.mass))?;
        }

        let consensus = Consensus::of(&apexes, runs.len())?;
        let to_common = |run: usize| {
            Ok(consensus.to_common(run, &apexes.read(run)?).map(|it| (consensus.sets[run], it)))
        };
        let warps = (0..runs.len()).map(to_common).collect::<io::Result<Vec<_>>>()?;
        let scales = Vec::from_iter(runs.iter().map(|run| run.scales));
        let mut awards = Spool::new(scratch);
        for band in sightings.lists() {
            awards.deal(features::share_out(band?, &scales, &warps), |award| award.run)?;
        }
        Ok(Self { experiment, runs, ions: ions.into_iter().collect(), identified, awards })
    }

    /// Gives each run its transfers, and adds its rows to `peaks`. Returns the areas by sample.
    pub fn measure(&self, peaks: &mut Peaks, notes: &mut Vec<String>) -> io::Result<Ions> {
        let (plan, mut areas) = (self.experiment.plan, Ions::new());
        let with_surveys = self.runs.iter().filter(|run| run.surveys.is_some()).count();
        let consensus =
            (plan.transfer_fdr > 0.0 && with_surveys > 1).then(|| self.align()).transpose()?;
        for (at, run) in self.runs.iter().enumerate() {
            let own = self.settled(at)?;
            let transfers = match &consensus {
                Some(consensus) => self.transfers(at, &own, consensus, notes)?,
                None => Vec::new(),
            };
            let transferred = transfers.iter().map(|it| (it.ion, (&it.elution, Some(it.q_value))));
            let found: Found =
                own.peaks().map(|(ion, peak)| (ion, (peak, None))).chain(transferred).collect();
            if let Some(sample) = plan.design.files[run.file].samples[0] {
                for (&ion, (elution, _)) in &found {
                    let missing = || Intensities::missing(plan.design.samples.len());
                    areas.entry(ion).or_insert_with(missing).0[sample] += elution.area as f32;
                }
            }
            peaks.add(run.file, &self.ions, &found, &own.shared)?;
        }
        Ok(areas)
    }

    /// A run with the peaks that it was awarded.
    fn settled(&self, run: usize) -> io::Result<IdentifiedRun> {
        let mut settled = IdentifiedRun::new(self.runs[run].scales, self.identified.read(run)?);
        for Award { ion, sighting, is_stray, claimants, .. } in self.awards.read(run)? {
            settled.give(ion, sighting, is_stray, &claimants);
        }
        Ok(settled)
    }

    /// Aligns the runs again, now by the peak that each ion has in all of them.
    fn align(&self) -> io::Result<Consensus> {
        let mut apexes = Apexes::new(self.experiment.scratch);
        for run in 0..self.runs.len() {
            apexes.extend(run, &self.settled(run)?.apexes())?;
        }
        Consensus::of(&apexes, self.runs.len())
    }

    /// The peaks of what a run lacks, of those that pass the FDR.
    fn transfers(
        &self,
        run: usize,
        own: &IdentifiedRun,
        consensus: &Consensus,
        notes: &mut Vec<String>,
    ) -> io::Result<Vec<Transfer>> {
        let (Experiment { found, plan, .. }, Run { path, surveys, .. }) =
            (self.experiment, &self.runs[run]);
        let Some(recording) = surveys.filter(|_| !own.ions.is_empty()) else {
            return Ok(Vec::new());
        };
        let Some(warp) = Warp::fit(consensus.pairs(run, &own.apexes()).collect()) else {
            notes.push(format!(
                "{path}: it shares fewer than {LEAST_SHARED} precursors with the other runs, so it is \
                 not aligned and gets no transfers"
            ));
            return Ok(Vec::new());
        };
        let wanted = |&ion: &Ion| {
            let seconds = warp.at(consensus.elsewhere(ion, run)?);
            Some(Wanted { ion, mass: found.peptides[ion.peptide].mass, seconds })
        };
        let is_lacked = |ion: &&Ion| own.peak(**ion).is_none() || own.strays.contains(ion);
        let mut wanted = Vec::from_iter(self.ions.iter().filter(is_lacked).filter_map(wanted));
        // Neighbours in time read the same scans, which then stay in the cache.
        wanted.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let surveys = recording.load()?;
        let acceptor = Acceptor::new(own, &surveys, warp.spread_seconds);
        let mut transfers = acceptor.map_or(Vec::new(), |acceptor| acceptor.transfer(&wanted));
        // A stray gives way only to a larger peak: it may be the right one, and badly aligned.
        let is_larger =
            |it: &Transfer| own.peak(it.ion).is_none_or(|own| it.elution.area > own.area);
        transfers.retain(|transfer| transfer.q_value <= plan.transfer_fdr && is_larger(transfer));
        Ok(transfers)
    }
}

impl<'a> Run<'a> {
    fn trace(
        Experiment { found, admitted, surveys, .. }: &'a Experiment,
        file: usize,
        notes: &mut Vec<String>,
    ) -> io::Result<(Self, Traced)> {
        let (path, recording) = (&found.results.search.files[file].path, surveys[file].as_ref());
        let mut traced = Traced::default();
        if let Some(recording) = recording {
            traced = Traced::of(&admitted.of_file(file as u32)?, recording)?;
            let (with_peak, sought) = (traced.largest().count(), traced.ions.len());
            if recording.scans == 0 {
                let kind = if recording.unusable > 0 { "timed, high-resolution " } else { "" };
                notes.push(format!(
                    "{path}: it has no {kind}MS1 scans, so it is not quantified. Label-free \
                     quantification needs mzML or mzXML with those"
                ));
            } else if sought == 0 && !admitted.is_empty() {
                notes.push(format!("{path}: no PSM of it is admitted, so it is not quantified"));
            } else if with_peak * 2 < sought {
                notes.push(format!(
                    "{path}: only {with_peak} of its {sought} precursors have an MS1 peak"
                ));
            }
        }
        let surveys = recording.filter(|recording| recording.scans > 0);
        Ok((Self { file, path, surveys, scales: traced.scales }, traced))
    }
}
