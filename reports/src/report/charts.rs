//! The counts behind the report's charts. All but the fragment errors come from every spectrum.

use serde::Serialize;
use trellis_core::statistics::quantile;

use super::sample::{Basis, ShownRows};
use confidence::{Identifications, Winner};

const BINS: usize = 60;
/// The curves of identifications have this many steps, up to this q-value.
const CURVE_STEPS: usize = 200;
const CURVE_Q: f64 = 0.1;
/// The share at each end of the errors that may fall outside their chart.
const TAIL: f64 = 0.005;
/// Precursors are shown in ppm if most are this accurate.
const ACCURATE_PPM: f64 = 50.0;

#[derive(Serialize)]
pub(super) struct Histogram {
    start: f64,
    width: f64,
    counts: Vec<u32>,
    /// The values beyond either end.
    outside: u32,
}

impl Histogram {
    pub fn new((low, high): (f64, f64), values: impl Iterator<Item = f64>) -> Self {
        let width = (high - low).max(1e-6) / (BINS - 1) as f64;
        let (start, mut counts, mut outside) = (low - width / 2.0, vec![0; BINS], 0);
        for value in values {
            let bin = counts.get_mut(((value - start) / width) as usize).filter(|_| value >= start);
            *bin.unwrap_or(&mut outside) += 1;
        }
        Self { start, width, counts, outside }
    }
}

#[derive(Serialize)]
struct Errors {
    unit: &'static str,
    median: f64,
    histogram: Histogram,
}

impl Errors {
    fn new(unit: &'static str, mut values: Vec<f64>) -> Option<Self> {
        let mut at = |share| quantile(&mut values, share);
        let (low, median, high) = (at(TAIL)?, at(0.5)?, at(1.0 - TAIL)?);
        Some(Self { unit, median, histogram: Histogram::new((low, high), values.into_iter()) })
    }
}

#[derive(Serialize)]
pub(super) struct Charts {
    basis: Basis,
    curve_q: f64,
    /// The targets accepted at each step from a q-value of 0: PSMs, peptides and protein groups.
    curves: [Vec<u32>; 3],
    /// Of the winners that are targets, and decoys.
    scores: [Histogram; 2],
    precursor_errors: Option<Errors>,
    /// Confident PSMs that `precursor_errors` leaves out, because they have a mass shift.
    shifted: usize,
    fragment_errors: Vec<Errors>,
    /// Each charge that occurs, its winners, and the confident ones among them.
    charges: Vec<(usize, u32, u32)>,
}

impl Charts {
    pub fn new(found: &Identifications, basis: Basis, sample: &ShownRows) -> Self {
        let (winners, mut charges) = (&found.winners, [(0, 0); 256]);
        for winner in winners {
            charges[usize::from(winner.charge)].0 += 1;
            charges[usize::from(winner.charge)].1 += u32::from(basis.takes(winner));
        }
        let confident = || winners.iter().filter(|winner| basis.takes(winner));
        let errors_ppm = confident().map(|winner| f64::from(winner.error_ppm));
        let errors_ppm: Vec<f64> = errors_ppm.filter(|ppm| ppm.abs() <= ACCURATE_PPM).collect();
        let ends = |(low, high): (f64, f64), it: &Winner| (low.min(it.score), high.max(it.score));
        let range = winners.iter().fold((f64::MAX, f64::MIN), ends);
        let of_kind = |is_decoy| winners.iter().filter(move |winner| winner.is_decoy == is_decoy);
        let peptides = found.peptides.iter().filter(|row| !row.is_decoy);
        let proteins = found.proteins.iter().filter(|row| !row.is_decoy);
        let (shifted, precursor_errors) = match 2 * errors_ppm.len() >= confident().count() {
            true => (confident().count() - errors_ppm.len(), Errors::new("ppm", errors_ppm)),
            false => (0, Errors::new("Da", confident().map(|it| it.mass_shift).collect())),
        };
        let fragments = [("ppm", &sample.errors_ppm), ("Th", &sample.errors_th)];
        Self {
            basis,
            curve_q: CURVE_Q,
            curves: [
                curve(of_kind(false).map(|winner| winner.q_value)),
                curve(peptides.map(|row| row.q_value)),
                curve(proteins.map(|row| row.q_value)),
            ],
            scores: [false, true]
                .map(|kind| Histogram::new(range, of_kind(kind).map(|it| it.score))),
            precursor_errors,
            shifted,
            fragment_errors: (fragments.into_iter())
                .filter_map(|(unit, errors)| Errors::new(unit, errors.clone()))
                .collect(),
            charges: (charges.into_iter().enumerate())
                .filter_map(|(charge, (all, confident))| {
                    (all > 0).then_some((charge, all, confident))
                })
                .collect(),
        }
    }

    pub fn precursor_unit(&self) -> &'static str {
        self.precursor_errors.as_ref().map_or("ppm", |errors| errors.unit)
    }
}

fn curve(q_values: impl Iterator<Item = f64>) -> Vec<u32> {
    let mut counts = vec![0; CURVE_STEPS + 1];
    for q_value in q_values.filter(|&q_value| q_value <= CURVE_Q) {
        counts[((q_value * (CURVE_STEPS as f64 / CURVE_Q)).ceil() as usize).min(CURVE_STEPS)] += 1;
    }
    (1..=CURVE_STEPS).for_each(|step| counts[step] += counts[step - 1]);
    counts
}
