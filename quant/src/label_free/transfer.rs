//! Finds the peaks of precursors that only other runs identified, and gives each a q-value.
//!
//! A peak scores by how like the run's identified peaks it is. Each precursor also has decoys, which
//! show how often an absent precursor would find a peak that good. One kind is the same search some
//! whole number of mass clusters away, which sees how crowded its time is. The other is at its own
//! m/z a little earlier or later, which sees how crowded that m/z is. The kind that finds more counts.

use rayon::prelude::*;
use trellis_core::chemistry::mass::CLUSTER_SPACING;

use super::identified::IdentifiedRun;
use super::surveys::Surveys;
use super::taken::Taken;
use super::trace::{Elution, Probe};
use crate::admitted::Ion;
use crate::statistics::{centre_and_spread, median_of};

/// Clear of a peptide's own isotopes, and of oxidation, methylation and the loss of water or ammonia.
const DECOY_CLUSTERS: [i8; 20] =
    [11, -11, 7, -7, 9, -9, 13, -13, 8, -8, 10, -10, 12, -12, 19, -19, 20, -20, 21, -21];
/// In widths of the window in which an apex is sought, so that no two searches overlap.
const DECOY_WINDOWS: [i8; 8] = [-1, 1, -2, 2, -3, 3, -4, 4];
/// At the target's m/z, a peak under this share of its area is a ripple on its tail, which would
/// not be there if the precursor were absent.
const TAIL_SHARE: f64 = 0.1;
/// A run with few precursors to find gives each more decoys, up to about this many in all.
const WANTED_DECOYS: usize = 4000;
/// An apex is sought within this many standard deviations of the alignment.
const WINDOW_SPREADS: f64 = 5.0;
/// A transferred peak shows two isotopes in at least this many scans.
const LEAST_ENVELOPES: usize = 2;
/// And they have a cosine of 0.9 with the expected ones. In a sparse run few decoys find any peak,
/// so without this a peak of any shape would pass.
const MOST_MISFIT: f64 = 0.45;

/// An ion to find in a run.
pub(super) struct Wanted {
    pub ion: Ion,
    pub mass: f64,
    /// By the alignment.
    pub seconds: f64,
}

pub(super) struct Transfer {
    pub ion: Ion,
    pub elution: Elution,
    pub q_value: f64,
}

/// The score of a decoy's peak, and the share of its precursor that the decoy stands for.
type Decoy = (f64, f64);

/// A run that receives transfers, and what its identified peaks are like.
pub(super) struct Acceptor<'a> {
    run: &'a IdentifiedRun,
    surveys: &'a Surveys,
    taken: Taken,
    spread_seconds: f64,
    error_ppm: f64,
    spread_ppm: f64,
    misfit: f64,
    envelopes: f64,
}

impl<'a> Acceptor<'a> {
    /// `spread_seconds` is that of the run's alignment.
    pub fn new(run: &'a IdentifiedRun, surveys: &'a Surveys, spread_seconds: f64) -> Option<Self> {
        let peaks = || run.peaks().map(|peak| peak.1);
        let (error_ppm, spread_ppm) = centre_and_spread(peaks().map(|it| it.error_ppm))?;
        // The floors keep a few peaks that happen to agree from making the scales too fine.
        Some(Self {
            run,
            surveys,
            taken: run.taken.clone(),
            spread_seconds: spread_seconds.max(run.taken.scan_seconds / 2.0).max(0.1),
            error_ppm,
            spread_ppm: spread_ppm.max(0.3),
            misfit: median_of(peaks().map(|it| it.misfit))?.max(0.03),
            envelopes: median_of(peaks().map(|it| it.envelopes as f64))?.max(1.0),
        })
    }

    /// Every transfer that finds a peak, at any q-value.
    pub fn transfer<'b>(mut self, wanted: &'b [Wanted]) -> Vec<Transfer> {
        let each = WANTED_DECOYS.div_ceil(wanted.len().max(1)).min(DECOY_CLUSTERS.len());
        let search = |it: &'b Wanted| {
            let Wanted { ion, mass, seconds } = *it;
            let target = self.best(ion, mass, seconds);
            let decoys = self.decoys(it, each, target.as_ref().map_or(0.0, |it| it.2.area));
            (target.map(|target| (it, target)), decoys)
        };
        let (targets, (by_mass, by_time)): (Vec<_>, (Vec<_>, Vec<_>)) =
            wanted.par_iter().map(search).unzip();
        let mut targets = Vec::from_iter(targets.into_iter().flatten());
        targets.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
        // Of isomers that find the same peak, the best keeps it.
        targets.retain(|(it, (_, probe, elution))| self.taken.take(it.ion, probe, elution));
        let scores: Vec<f64> = targets.iter().map(|target| target.1.0).collect();
        (targets.into_iter().zip(q_values(&scores, [by_mass.concat(), by_time.concat()], each)))
            .map(|((wanted, (.., elution)), q_value)| Transfer {
                ion: wanted.ion,
                elution,
                q_value,
            })
            .collect()
    }

    /// What up to `each` decoys at other masses find, and as many at other times. Where the run is
    /// too short for another time, the first kind stands in. `area` is that of the target's peak.
    fn decoys(&self, wanted: &Wanted, each: usize, area: f64) -> (Vec<Decoy>, Vec<Decoy>) {
        let Wanted { ion, mass, seconds } = *wanted;
        let search = |places: &[(f64, f64)], least_area: f64| {
            let found = places.iter().filter_map(|&(mass, seconds)| self.best(ion, mass, seconds));
            let found = found.filter(|it| it.2.area >= least_area);
            Vec::from_iter(found.map(|it| (it.0, 1.0 / places.len() as f64)))
        };
        let masses = DECOY_CLUSTERS.map(|by| (mass + f64::from(by) * CLUSTER_SPACING, seconds));
        let by_mass = search(&masses[..each], 0.0);
        let width = 2.0 * WINDOW_SPREADS * self.spread_seconds;
        let scans = self.surveys.get(&ion.voltage).map_or(&[][..], |scans| scans);
        let is_in_run = |&(_, seconds): &(f64, f64)| {
            (1..scans.len()).contains(&scans.partition_point(|scan| scan.seconds < seconds))
        };
        let times = decoy_windows(ion).map(|by| (mass, seconds + by * width));
        let times = Vec::from_iter(times.into_iter().filter(is_in_run).take(each));
        let by_time =
            if times.is_empty() { by_mass.clone() } else { search(&times, TAIL_SHARE * area) };
        (by_mass, by_time)
    }

    /// The best free peak near this time, with its score.
    fn best(&self, ion: Ion, mass: f64, seconds: f64) -> Option<(f64, Probe, Elution)> {
        let (scans, window) =
            (self.surveys.get(&ion.voltage)?, WINDOW_SPREADS * self.spread_seconds);
        let probe = Probe::new(mass, ion.charge, self.run.calibration);
        let from = |seconds: f64| scans.partition_point(|scan| scan.seconds < seconds);
        (probe.elutions(scans, from(seconds - window)..from(seconds + window)).into_iter())
            .filter(|it| {
                it.envelopes >= LEAST_ENVELOPES
                    && it.misfit <= MOST_MISFIT
                    && (it.apex_seconds - seconds).abs() <= window
            })
            .filter(|it| self.taken.is_free(ion, &probe, it))
            .map(|elution| (self.score(&elution, seconds), probe, elution))
            .max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The log likelihood of its time, mass and isotopes under Student's t with three degrees of
    /// freedom, less a penalty if it is shorter than the usual peak.
    fn score(&self, elution: &Elution, seconds: f64) -> f64 {
        let deviations = [
            (elution.apex_seconds - seconds) / self.spread_seconds,
            (elution.error_ppm - self.error_ppm) / self.spread_ppm,
            elution.misfit / self.misfit,
        ];
        let fit: f64 = deviations.iter().map(|z| -2.0 * libm::log1p(z * z / 3.0)).sum();
        fit + libm::log((elution.envelopes as f64 / self.envelopes).min(1.0))
    }
}

/// Every other peptide starts with the later one. In a large run each has only its first, and peaks
/// tail, so the two sides are not alike.
fn decoy_windows(ion: Ion) -> [f64; 8] {
    let side = if ion.peptide.is_multiple_of(2) { 1.0 } else { -1.0 };
    DECOY_WINDOWS.map(|by| side * f64::from(by))
}

/// For `targets` that descend. The FDR at a score is the decoys' shares, of the kind that has more,
/// plus that of one of `each`, over the targets. That counts every precursor as possibly absent, so
/// it errs high.
fn q_values(targets: &[f64], mut kinds: [Vec<Decoy>; 2], each: usize) -> Vec<f64> {
    for decoys in &mut kinds {
        decoys.sort_by(|a, b| b.0.total_cmp(&a.0));
        (1..decoys.len()).for_each(|at| decoys[at].1 += decoys[at - 1].1);
    }
    let mut q_values = vec![1.0; targets.len()];
    let mut least = 1.0f64;
    for (q_value, &score) in q_values.iter_mut().zip(targets).rev() {
        let shares =
            kinds.iter().filter_map(|it| it[..it.partition_point(|it| it.0 >= score)].last());
        let wrong = shares.fold(0.0, |most, it| it.1.max(most)) + 1.0 / each as f64;
        least = least.min(wrong / targets.partition_point(|&it| it >= score) as f64);
        *q_value = least;
    }
    q_values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_decoys_lie_as_often_later_as_earlier() {
        let first = |peptide| decoy_windows(Ion { peptide, charge: 2, voltage: None })[0];
        assert_eq!((0..WANTED_DECOYS).filter(|&it| first(it) > 0.0).count(), WANTED_DECOYS / 2);
    }

    #[test]
    fn q_values_weigh_each_decoy_by_its_share_of_a_precursor() {
        let by_mass = Vec::from([0.0, 5.0, 6.0, 2.0, 3.0].map(|score| (score, 0.5)));
        let of = |by_time| q_values(&[9.0, 8.0, 5.0, 5.0, 1.0], [by_mass.clone(), by_time], 2);
        assert_eq!(of(vec![]), [0.25, 0.25, 0.375, 0.375, 0.5]);
        assert_eq!(of(vec![(8.5, 0.125)]), [0.3125, 0.3125, 0.375, 0.375, 0.5]);
    }
}
