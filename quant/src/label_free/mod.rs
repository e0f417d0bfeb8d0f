//! Label-free quantification: the area of each precursor's peak in the MS1 scans of each run.
//!
//! A first pass over the runs integrates what each identified. Those peaks align the runs of a
//! fraction, and are shared out among the precursors. A second pass looks for what a run then lacks.

mod alignment;
mod features;
mod identified;
mod surveys;
mod taken;
mod trace;
mod transfer;

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use confidence::Identifications;

use crate::admitted::{Admitted, Ion};
use crate::roll_up::{Ions, sum_fractions};
use crate::{Intensities, Plan};
use alignment::{Consensus, LEAST_SHARED, Warp};
use identified::IdentifiedRun;
use trace::Elution;
use transfer::{Acceptor, Transfer, Wanted};

pub(crate) use surveys::{SurveyFile, SurveyRecorder};

/// A precursor in a file of a fraction in which it was identified.
#[derive(Debug)]
pub struct PrecursorPeak {
    /// A position in [`Identifications::peptides`].
    pub peptide: usize,
    /// From 1.
    pub charge: u8,
    /// A position in [`psms::SearchInfo::files`].
    pub file: u32,
    /// The area of its peak, summed over FAIMS voltages, if it has one.
    pub intensity: Option<f32>,
    /// The time of the apex.
    pub retention_seconds: Option<f32>,
    /// Only if the peak was found by a transfer alone.
    pub transfer_q_value: Option<f64>,
    /// Whether the start or the end of the run cuts the peak, so that its area is too low.
    pub is_cut: bool,
    /// If it has no peak because another peptide of its mass has that, the position of this peptide.
    pub shared_with: Option<usize>,
}

/// A run, with the peaks that it has so far.
struct Run<'a> {
    file: usize,
    path: &'a str,
    surveys: Option<&'a SurveyFile>,
    identified: IdentifiedRun,
    transfers: Vec<Transfer>,
}

pub(crate) fn measure(
    found: &Identifications,
    admitted: &Admitted,
    plan: &Plan,
    files: &[Option<SurveyFile>],
    notes: &mut Vec<String>,
) -> io::Result<(Vec<PrecursorPeak>, Ions)> {
    let (mut peaks, mut fractions) = (Vec::new(), Vec::new());
    let fraction_of = |file: &usize| plan.design.files[*file].fraction;
    for fraction in (0..files.len()).map(|file| fraction_of(&file)).collect::<BTreeSet<_>>() {
        let mut runs = Vec::new();
        for file in (0..files.len()).filter(|file| fraction_of(file) == fraction) {
            runs.push(Run::trace(found, admitted, file, files[file].as_ref(), notes)?);
        }
        let all: BTreeSet<Ion> =
            runs.iter().flat_map(|run| run.identified.ions.keys()).copied().collect();
        let all = Vec::from_iter(all);
        share_out(&all, &mut runs);
        if plan.transfer_fdr > 0.0 && runs.iter().filter(|run| run.surveys.is_some()).count() > 1 {
            transfer(found, plan.transfer_fdr, &all, &mut runs, notes)?;
        }
        let mut ions = Ions::new();
        runs.iter().for_each(|run| run.report(plan, &all, &mut peaks, &mut ions));
        fractions.push((fraction, ions));
    }
    let shared = peaks.iter().filter(|peak| peak.shared_with.is_some()).count();
    if shared > 0 {
        notes.push(format!(
            "{shared} peaks fit a second peptide, and count only for one: see \
             `shared_with` in precursors.tsv"
        ));
    }
    peaks.sort_by_key(|peak| (peak.peptide, peak.charge, peak.file));
    Ok((peaks, sum_fractions(found, plan, fractions.into_iter().unzip(), notes)))
}

impl<'a> Run<'a> {
    fn trace(
        found: &'a Identifications,
        admitted: &Admitted,
        file: usize,
        recording: Option<&'a SurveyFile>,
        notes: &mut Vec<String>,
    ) -> io::Result<Self> {
        let (results, mut identified) = (&found.results, IdentifiedRun::default());
        let path = &results.search.files[file].path;
        if let Some(recording) = recording {
            let psms = &admitted.of_file(file as u32)?;
            identified = IdentifiedRun::trace(psms, recording, &recording.load()?);
            let traced = identified.largest().count();
            let sought = identified.ions.len();
            if recording.scans == 0 {
                let kind = if recording.unusable > 0 { "timed, high-resolution " } else { "" };
                notes.push(format!(
                    "{path}: it has no {kind}MS1 scans, so it is not quantified. Label-free \
                     quantification needs mzML or mzXML with those"
                ));
            } else if sought == 0 && !admitted.is_empty() {
                notes.push(format!("{path}: no PSM of it is admitted, so it is not quantified"));
            } else if traced * 2 < sought {
                notes.push(format!(
                    "{path}: only {traced} of its {sought} precursors have an MS1 peak"
                ));
            }
        }
        let surveys = recording.filter(|recording| recording.scans > 0);
        Ok(Self { file, path, surveys, identified, transfers: Vec::new() })
    }

    /// Adds a peak for each precursor of the fraction, and the run's areas to its sample.
    fn report(&self, plan: &Plan, all: &[Ion], peaks: &mut Vec<PrecursorPeak>, ions: &mut Ions) {
        let own = self.identified.peaks().map(|(ion, elution)| (ion, (elution, None)));
        let transferred = self.transfers.iter().map(|it| (it.ion, (&it.elution, Some(it.q_value))));
        let found: BTreeMap<Ion, (&Elution, Option<f64>)> = own.chain(transferred).collect();
        if let Some(sample) = plan.design.files[self.file].samples[0] {
            for (&ion, (elution, _)) in &found {
                let missing = || Intensities::missing(plan.design.samples.len());
                ions.entry(ion).or_insert_with(missing).0[sample] += elution.area as f32;
            }
        }
        for voltages in all.chunk_by(|a, b| (a.peptide, a.charge) == (b.peptide, b.charge)) {
            let parts = || voltages.iter().filter_map(|ion| found.get(ion));
            let largest = parts().map(|part| part.0).max_by(|a, b| a.area.total_cmp(&b.area));
            let worst = parts().map(|part| part.1).reduce(|a, b| Some(a?.max(b?)));
            let shared = voltages.iter().find_map(|ion| self.identified.shared.get(ion).copied());
            peaks.push(PrecursorPeak {
                peptide: voltages[0].peptide,
                charge: voltages[0].charge,
                file: self.file as u32,
                intensity: largest.map(|_| parts().map(|part| part.0.area).sum::<f64>() as f32),
                retention_seconds: largest.map(|elution| elution.apex_seconds as f32),
                transfer_q_value: worst.flatten(),
                is_cut: parts().any(|part| part.0.is_cut),
                shared_with: shared.filter(|_| largest.is_none()),
            });
        }
    }
}

/// The apexes of `peaks`, each after the position of its ion in `all`.
fn apexes<'a>(all: &[Ion], peaks: impl Iterator<Item = (Ion, &'a Elution)>) -> Vec<(usize, f64)> {
    peaks.map(|(ion, it)| (all.partition_point(|other| *other < ion), it.apex_seconds)).collect()
}

/// Aligns a fraction's runs by each ion's largest peak, and decides whose each peak is.
fn share_out(all: &[Ion], runs: &mut [Run]) {
    let apexes = Vec::from_iter(runs.iter().map(|run| apexes(all, run.identified.largest())));
    let consensus = Consensus::of(&apexes, all.len());
    let to_common = |(run, own): (usize, &Vec<_>)| {
        let pairs = consensus.pairs(run, own).map(|(common, own)| (own, common));
        Some((consensus.sets[run], Warp::fit(pairs.collect())?))
    };
    let warps = Vec::from_iter(apexes.iter().enumerate().map(to_common));
    features::share_out(
        &mut Vec::from_iter(runs.iter_mut().map(|run| &mut run.identified)),
        &warps,
    );
}

/// Gives each of a fraction's runs the transfers that pass `fdr`. `all` are its ions, ascending.
fn transfer(
    found: &Identifications,
    fdr: f64,
    all: &[Ion],
    runs: &mut [Run],
    notes: &mut Vec<String>,
) -> io::Result<()> {
    let mass = |ion: Ion| found.peptides[ion.peptide].mass;
    let settled = |Run { identified, .. }: &Run| {
        apexes(all, identified.peaks().filter(|peak| !identified.strays.contains(&peak.0)))
    };
    let apexes = Vec::from_iter(runs.iter().map(settled));
    let consensus = Consensus::of(&apexes, all.len());
    for (at, run) in runs.iter_mut().enumerate() {
        let Some(recording) = run.surveys.filter(|_| !run.identified.ions.is_empty()) else {
            continue;
        };
        let Some(warp) = Warp::fit(consensus.pairs(at, &apexes[at]).collect()) else {
            notes.push(format!(
                "{}: it shares fewer than {LEAST_SHARED} precursors with the other runs, so it is \
                 not aligned and gets no transfers",
                run.path
            ));
            continue;
        };
        let wanted = |(number, &ion): (usize, &Ion)| {
            Some(Wanted {
                ion,
                mass: mass(ion),
                seconds: warp.at(consensus.elsewhere(number, at)?),
            })
        };
        let own = &run.identified;
        let is_lacked = |ion: &Ion| own.peak(*ion).is_none() || own.strays.contains(ion);
        let lacked = all.iter().enumerate().filter(|(_, ion)| is_lacked(ion));
        let mut wanted: Vec<Wanted> = lacked.filter_map(wanted).collect();
        // Neighbours in time read the same scans, which then stay in the cache.
        wanted.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let surveys = recording.load()?;
        let acceptor = Acceptor::new(&run.identified, &surveys, warp.spread_seconds);
        run.transfers = acceptor.map_or(Vec::new(), |acceptor| acceptor.transfer(&wanted));
        // A stray gives way only to a larger peak: it may be the right one, and badly aligned.
        let is_larger =
            |it: &Transfer| own.peak(it.ion).is_none_or(|own| it.elution.area > own.area);
        run.transfers.retain(|transfer| transfer.q_value <= fdr && is_larger(transfer));
    }
    Ok(())
}
