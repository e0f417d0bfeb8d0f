//! Finds the peaks of precursors that only other runs identified, and gives each a q-value.
//!
//! A peak scores by how like the run's identified peaks it is. Each precursor also has decoys: the
//! same search, at the same time and charge, some whole number of mass clusters away. They show how
//! often an absent precursor would find a peak that good.

use std::collections::BTreeMap;

use rayon::prelude::*;
use trellis_core::chemistry::mass::CLUSTER_SPACING;

use super::identified::IdentifiedRun;
use super::surveys::Surveys;
use super::trace::{Elution, Probe};
use crate::admitted::{Ion, Voltage};
use crate::statistics::{centre_and_spread, median_of};

/// Clear of a peptide's own isotopes, and of oxidation, methylation and the loss of water or ammonia.
const DECOY_CLUSTERS: [i8; 20] =
    [11, -11, 7, -7, 9, -9, 13, -13, 8, -8, 10, -10, 12, -12, 19, -19, 20, -20, 21, -21];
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

/// The peaks that a precursor has taken, which no other may: their apexes by charge, voltage and
/// the bits of their m/z.
#[derive(Default)]
struct Taken(BTreeMap<(u8, Voltage, u64), Vec<f64>>);

impl Taken {
    fn add(&mut self, ion: Ion, probe: &Probe, elution: &Elution) {
        let apexes = self.0.entry((ion.charge, ion.voltage, probe.mz.to_bits())).or_default();
        apexes.push(elution.apex_seconds);
    }

    fn has(&self, ion: Ion, probe: &Probe, elution: &Elution, scan_seconds: f64) -> bool {
        let key = |mz: f64| (ion.charge, ion.voltage, mz.max(0.0).to_bits());
        let near = self
            .0
            .range(key(probe.mz - probe.tolerance_th())..=key(probe.mz + probe.tolerance_th()));
        near.flat_map(|entry| entry.1)
            .any(|apex| (apex - elution.apex_seconds).abs() <= scan_seconds)
    }
}

/// A run that receives transfers, and what its identified peaks are like.
pub(super) struct Acceptor<'a> {
    run: &'a IdentifiedRun,
    surveys: &'a Surveys,
    taken: Taken,
    /// The usual time between MS1 scans.
    scan_seconds: f64,
    spread_seconds: f64,
    error_ppm: f64,
    spread_ppm: f64,
    misfit: f64,
    envelopes: f64,
}

impl<'a> Acceptor<'a> {
    /// `spread_seconds` is that of the run's alignment, and `mass` gives an ion's.
    pub fn new(
        run: &'a IdentifiedRun,
        surveys: &'a Surveys,
        spread_seconds: f64,
        mass: impl Fn(Ion) -> f64,
    ) -> Option<Self> {
        let mut taken = Taken::default();
        for (ion, elution) in run.peaks() {
            taken.add(ion, &Probe::new(mass(ion), ion.charge, run.calibration), elution);
        }
        let steps = surveys.values().flat_map(|scans| scans.windows(2));
        let scan_seconds = median_of(steps.map(|pair| pair[1].seconds - pair[0].seconds))?;
        let peaks = || run.peaks().map(|peak| peak.1);
        let (error_ppm, spread_ppm) = centre_and_spread(peaks().map(|it| it.error_ppm))?;
        // The floors keep a few peaks that happen to agree from making the scales too fine.
        Some(Self {
            run,
            surveys,
            taken,
            scan_seconds,
            spread_seconds: spread_seconds.max(scan_seconds / 2.0).max(0.1),
            error_ppm,
            spread_ppm: spread_ppm.max(0.3),
            misfit: median_of(peaks().map(|it| it.misfit))?.max(0.03),
            envelopes: median_of(peaks().map(|it| it.envelopes as f64))?.max(1.0),
        })
    }

    /// Every transfer that finds a peak, at any q-value.
    pub fn transfer(mut self, wanted: &[Wanted]) -> Vec<Transfer> {
        let each = WANTED_DECOYS.div_ceil(wanted.len().max(1)).min(DECOY_CLUSTERS.len());
        let decoy = |wanted: &Wanted, clusters: i8| {
            Some(self.best(wanted, f64::from(clusters) * CLUSTER_SPACING)?.0)
        };
        let decoys: Vec<f64> = (wanted.par_iter())
            .flat_map_iter(|it| DECOY_CLUSTERS[..each].iter().filter_map(|&by| decoy(it, by)))
            .collect();
        let mut targets: Vec<_> =
            wanted.par_iter().filter_map(|it| Some((it, self.best(it, 0.0)?))).collect();
        targets.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
        // Of isomers that find the same peak, the best keeps it.
        targets.retain(|(wanted, (_, probe, elution))| {
            let is_free = !self.taken.has(wanted.ion, probe, elution, self.scan_seconds);
            self.taken.add(wanted.ion, probe, elution);
            is_free
        });
        let scores: Vec<f64> = targets.iter().map(|target| target.1.0).collect();
        (targets.into_iter().zip(q_values(&scores, decoys, each)))
            .map(|((wanted, (.., elution)), q_value)| Transfer {
                ion: wanted.ion,
                elution,
                q_value,
            })
            .collect()
    }

    /// The best free peak near the expected time, with its score.
    fn best(&self, wanted: &Wanted, shift_da: f64) -> Option<(f64, Probe, Elution)> {
        let Wanted { ion, mass, seconds } = *wanted;
        let (scans, window) =
            (self.surveys.get(&ion.voltage)?, WINDOW_SPREADS * self.spread_seconds);
        let probe = Probe::new(mass + shift_da, ion.charge, self.run.calibration);
        let from = |seconds: f64| scans.partition_point(|scan| scan.seconds < seconds);
        (probe.elutions(scans, from(seconds - window)..from(seconds + window)).into_iter())
            .filter(|it| {
                it.envelopes >= LEAST_ENVELOPES
                    && it.misfit <= MOST_MISFIT
                    && (it.apex_seconds - seconds).abs() <= window
            })
            .filter(|it| !self.taken.has(ion, &probe, it, self.scan_seconds))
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

/// For `targets` that descend. With `each` decoys for every precursor sought, the FDR at a score is
/// `(decoys + 1) / each / targets`. That counts every precursor as possibly absent, so it errs high.
fn q_values(targets: &[f64], mut decoys: Vec<f64>, each: usize) -> Vec<f64> {
    decoys.sort_by(|a, b| b.total_cmp(a));
    let reaching = |scores: &[f64], least: f64| scores.partition_point(|&it| it >= least) as f64;
    let mut q_values = vec![1.0; targets.len()];
    let mut least = 1.0f64;
    for (q_value, &score) in q_values.iter_mut().zip(targets).rev() {
        least =
            least.min((reaching(&decoys, score) + 1.0) / each as f64 / reaching(targets, score));
        *q_value = least;
    }
    q_values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn q_values_weigh_each_decoy_by_its_share_of_a_precursor() {
        let found = q_values(&[9.0, 8.0, 5.0, 5.0, 1.0], vec![0.0, 5.0, 6.0, 2.0, 3.0], 2);
        assert_eq!(found, [0.25, 0.25, 0.375, 0.375, 0.5]);
    }
}
