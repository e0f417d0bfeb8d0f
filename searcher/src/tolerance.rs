//! Learns a file's fragment tolerance from a pilot search of a few of its spectra.
//!
//! The sample goes by a hash of the peaks, and takes in the spectra of every shard. A match is
//! confident by its fixed score, so no decoy label is read, and targets and decoys are then
//! described with the same tolerance.

use std::collections::BTreeMap;

use rayon::prelude::*;
use scoring::features::{Claim, flag};
use scoring::{BatchSearch, Limits, Query, SearchContext};
use search_settings::{FragmentTolerance, SearchSettings};
use spectra::{Peak, Precursor, prepare_peaks};
use trellis_core::chemistry::{Fragmentation, Resolution};
use trellis_core::index::IndexError;
use trellis_core::statistics;

use crate::precursors::CONFIDENT;
use crate::read::Entry;

/// The sample is searched this many spectra at a time, until it has shown enough ions.
const ROUND: usize = 16;
const MOST_SPECTRA: usize = 16 * ROUND;
const ENOUGH_IONS: usize = 120;
/// With fewer, nothing is learned.
const LEAST_IONS: usize = 60;
/// An ion counts if fewer peaks nearby are stronger, since chance seldom meets those.
const MOST_DEPTH: u8 = 6;
/// The tolerance is `MARGIN` times the error that this share of the ions stay within. For normal
/// errors that is five deviations, which leaves room for the weak peaks, and for drift.
const SHARE: f64 = 0.9;
const MARGIN: f32 = 3.0;
/// Library spectra have no error at all, and still need some room.
const LEAST_PPM: f32 = 10.0;
const LEAST_DA: f32 = 0.005;

/// The settings of the pilot search. Its window is narrow, because few spectra share no work.
pub(crate) fn pilot_settings(settings: &SearchSettings) -> SearchSettings {
    let SearchSettings { precursor_tolerance: window, remove_precursor, deisotope, .. } = *settings;
    let mut pilot = SearchSettings { remove_precursor, deisotope, ..SearchSettings::default() };
    if window.is_ppm() && !window.is_open() {
        pilot.precursor_tolerance = window;
    }
    pilot.isotope_errors = pilot.precursor_tolerance.default_isotope_errors().into();
    pilot
}

/// The tolerance of the pilot search, and about the most that can be learned.
fn widest_da(resolution: Resolution) -> f32 {
    if resolution == Resolution::High { 0.06 } else { 0.65 }
}

struct Sampled {
    peaks: Vec<Peak>,
    precursor: Precursor,
    fragmentation: Fragmentation,
}

/// The spectra of one resolution whose hashes are least.
#[derive(Default)]
pub(crate) struct Sample(BTreeMap<(u64, u64, u8), Sampled>);

impl Sample {
    pub fn offer(&mut self, Entry { spectrum, hash, resolution, series, .. }: &Entry) {
        let precursor = spectrum.precursors[0];
        let key = (*hash, precursor.mz.to_bits(), precursor.charge);
        if self.0.len() < MOST_SPECTRA || self.0.last_key_value().is_some_and(|it| key < *it.0) {
            let fragmentation = Fragmentation::new(*resolution, *series, precursor.charge);
            self.0.insert(key, Sampled { peaks: spectrum.peaks.clone(), precursor, fragmentation });
            if self.0.len() > MOST_SPECTRA {
                self.0.pop_last();
            }
        }
    }

    /// Nothing if too few of its spectra have a confident match.
    pub fn learn(&self, pilot: &SearchContext) -> Result<Option<FragmentTolerance>, IndexError> {
        let spectra: Vec<&Sampled> = self.0.values().collect();
        let Some(first) = spectra.first() else { return Ok(None) };
        let mut ions = Vec::new();
        for round in spectra.chunks(ROUND) {
            let mut round = round.to_vec();
            round.sort_by_key(|it| it.fragmentation);
            let batches = Vec::from_iter(round.chunk_by(|a, b| a.fragmentation == b.fragmentation));
            let found: Result<Vec<_>, _> =
                batches.into_par_iter().map(|batch| confident_ions(pilot, batch)).collect();
            ions.extend(found?.concat());
            if ions.len() >= ENOUGH_IONS {
                break;
            }
        }
        Ok(fit(&ions, first.fragmentation.resolution))
    }
}

/// The m/z and the error in Th of each strong ion of a confident match.
fn confident_ions(pilot: &SearchContext, batch: &[&Sampled]) -> Result<Vec<[f32; 2]>, IndexError> {
    let peaks: Vec<_> = (batch.iter())
        .map(|it| prepare_peaks(&it.peaks, it.precursor, it.fragmentation, pilot.settings()))
        .collect();
    let limits = Limits {
        fragment_tolerance: Some(FragmentTolerance::Da(widest_da(
            batch[0].fragmentation.resolution,
        ))),
        least_fixed_score: Some(CONFIDENT),
        ..Limits::default()
    };
    let queries: Vec<Query> = (batch.iter().zip(&peaks))
        .map(|(it, peaks)| Query { limits, ..pilot.query(peaks, it.precursor, it.fragmentation) })
        .collect();
    let mut ions = Vec::new();
    for ranking in BatchSearch::new(pilot).search(&queries, &[])? {
        let Some(best) = ranking.best.first() else { continue };
        let Some(features) = &best.features else { continue };
        let claim = Claim::new(pilot.alphabet(), best.hit.peptidoform(), None, features);
        let clear = claim.ions().iter().filter(|(_, ion)| {
            let is_doubtful = ion.flags & (flag::IS_ISOTOPE | flag::OTHER_CHARGE) != 0;
            ion.depth < MOST_DEPTH && !is_doubtful && !ion.ion_type.is_doubly_charged()
        });
        ions.extend(clear.map(|(mz, ion)| [*mz, ion.error_th()]));
    }
    Ok(ions)
}

/// In ppm or in Da, whichever is narrower at these ions. It is rounded, to be given as a setting.
fn fit(ions: &[[f32; 2]], resolution: Resolution) -> Option<FragmentTolerance> {
    if ions.len() < LEAST_IONS {
        return None;
    }
    let quantile = |share: f64, value: fn(&[f32; 2]) -> f32| {
        let mut values: Vec<f64> = ions.iter().map(|ion| value(ion).into()).collect();
        statistics::quantile(&mut values, share).map(|it| it as f32)
    };
    let ppm = (MARGIN * quantile(SHARE, |[mz, error]| error.abs() / mz * 1e6)?).max(LEAST_PPM);
    let da = (MARGIN * quantile(SHARE, |[_, error]| error.abs())?).max(LEAST_DA);
    let most_da = widest_da(resolution);
    let is_relative = ppm * 1e-6 * quantile(0.5, |[mz, _]| *mz)? < da.min(most_da);
    let relative = FragmentTolerance::Ppm(ppm.ceil()).check().ok().filter(|_| is_relative);
    Some(relative.unwrap_or(FragmentTolerance::Da(((da * 1e3).ceil() / 1e3).min(most_da))))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_tolerance_follows_the_errors_in_size_and_unit() {
        let learned = |count: usize, resolution, most_th: fn(f32) -> f32| {
            let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
            let ion = |at: usize| {
                let mz = rng.random_range(150.0..1500.0);
                // One peak in twenty is there by chance.
                [
                    mz,
                    rng.random_range(-1.0..1.0)
                        * if at.is_multiple_of(20) { 0.06 } else { most_th(mz) },
                ]
            };
            fit(&Vec::from_iter((0..count).map(ion)), resolution)
        };
        use FragmentTolerance::{Da, Ppm};
        use Resolution::{High, Low};
        assert!(matches!(learned(500, High, |mz| mz * 8e-6), Some(Ppm(21.0..=25.0))));
        assert!(matches!(learned(500, High, |_| 0.005), Some(Da(0.013..=0.016))));
        assert!(matches!(learned(500, Low, |_| 0.1), Some(Da(0.25..=0.3))));
        assert_eq!(learned(500, Low, |_| 0.5), Some(Da(0.65)));
        assert_eq!(learned(500, High, |_| 0.0), Some(Da(LEAST_DA)));
        assert_eq!(learned(LEAST_IONS - 1, High, |_| 0.005), None);
    }
}
