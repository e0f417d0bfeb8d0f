//! Trains SGM as its paper does: edge weights from the mean height of the peaks around the ions of
//! confident PSMs, and then the constants, one at a time over a grid.

use trellis_core::chemistry::{Fragmentation, Fragmenter, Peptidoform, Resolution};

use super::contests::{Contest, Contests};
use crate::model::{HALF_RANKS, Offsets, SgmModel};
use crate::scores::Scorer;
use crate::scores::sgm::{ObservedSpectrum, Sgm, baseline};

/// A weight below this share of the largest makes no edges.
const LEAST_WEIGHT: f64 = 0.02;
/// How often each constant is revisited.
const SWEEPS: usize = 2;

/// The values that a constant may take, and how to set it.
type Grid = (&'static [f64], fn(&mut SgmModel, f64));

const GRIDS: [Grid; 8] = [
    (&[0.6, 0.8, 0.9, 1.0], |model, value| model.calibration_mix = value),
    (&[0.25, 0.4, 0.55, 0.75, 1.0], |model, value| model.doubly_charged = value),
    (&[0.25, 0.5, 0.75, 1.0], |model, value| model.side_peaks = value),
    (&[0.0, 0.5, 1.0, 1.5], |model, value| model.background = value),
    (&[1.0, 2.0, 3.0], |model, value| model.edges_per_ion = value as u8),
    (&[0.25, 0.5, 1.0, 4.0], |model, value| model.saturation = value),
    (&HALF_RANKS, |model, value| model.half_rank = value),
    (&[0.4, 0.6, 0.8, 1.0], |model, value| model.matching_mix = value),
];
const RUNNER_UP_GRID: Grid =
    (&[0.25, 0.5, 0.75, 1.0], |model, value| model.runner_up_share = value);

/// Returns the model, and its merit before training, with the paper's baseline, and at the end.
pub(super) fn train(contests: &Contests) -> (SgmModel, [f64; 3]) {
    let mut model = SgmModel::hand_set();
    let first = merit(&model, contests);
    learn_weights(&mut model, contests);
    let mut best = (merit(&model, contests), model);
    for _ in 0..SWEEPS {
        GRIDS.iter().for_each(|grid| climb(&mut best, grid, contests));
    }
    // The runners-up come last, so that the rest is the published score at its best.
    let published = best.0;
    climb(&mut best, &RUNNER_UP_GRID, contests);
    (best.1, [first, published, best.0])
}

/// Moves one constant to the value of the highest merit.
fn climb(best: &mut (f64, SgmModel), (values, set): &Grid, contests: &Contests) {
    let start = best.1.clone();
    for &value in *values {
        let mut model = start.clone();
        set(&mut model, value);
        if model.half_rank != start.half_rank {
            learn_weights(&mut model, contests);
        }
        if model != start {
            contests.keep_better(best, (merit(&model, contests), model));
        }
    }
}

fn merit(model: &SgmModel, contests: &Contests) -> f64 {
    contests.merit(|contest| {
        let (mut sgm, mut fragmenter) =
            (Sgm::new(model, &contest.query), Fragmenter::new(contest.alphabet));
        let mut score = |codes: &[u8]| sgm.score(&mut fragmenter, Peptidoform(codes));
        let sum: f64 = contest.sample.iter().map(|codes| score(codes)).sum();
        let mean = sum / contest.sample.len().max(1) as f64;
        let mut best: Vec<_> = contest.peptidoforms().map(|one| (one, score(one.0))).collect();
        let scores = best.iter().map(|one| one.1).collect::<Vec<_>>();
        best.sort_by(|a, b| b.1.total_cmp(&a.1));
        let baseline = baseline(model.runner_up_share, mean, best.into_iter(), contest.alphabet);
        scores.into_iter().map(|score| score - baseline).collect()
    })
}

fn learn_weights(model: &mut SgmModel, contests: &Contests) {
    if let Some(tables) = edge_weights(&contests.all, contests.resolution, model.half_rank) {
        [model.prefix_weights, model.suffix_weights] = tables;
    }
}

/// For prefixes and suffixes, the mean height above the background in each cell around the labels'
/// singly charged ions, relative to the largest. `None` if a series shows nothing.
pub(super) fn edge_weights(
    contests: &[Contest],
    resolution: Resolution,
    half_rank: f64,
) -> Option<[Vec<(f64, f64)>; 2]> {
    let offsets = Offsets::new(resolution);
    // The summed excess height of each cell, and the number of ions that reach it.
    let mut cells = [(); 2].map(|()| vec![(0.0, 0.0); offsets.count]);
    for Contest { query, alphabet, label, .. } in contests {
        let spectrum = ObservedSpectrum::new(query, half_rank);
        let singly = Fragmentation { max_charge: 1, ..query.fragmentation };
        for ion in Fragmenter::new(alphabet).ions(*label, singly) {
            let (cells, background) =
                (&mut cells[usize::from(!ion.kind.is_prefix())], spectrum.background(ion));
            for (excess, ions) in &mut cells[offsets.reach(ion.kind)] {
                *excess -= background;
                *ions += 1.0;
            }
            spectrum
                .around(ion)
                .for_each(|(peak, cell)| cells[cell].0 += spectrum.peaks[peak].height);
        }
    }
    let mean = |&(excess, ions): &(f64, f64)| excess / ions.max(1.0);
    let largest = cells.iter().flatten().map(mean).fold(0.0, f64::max);
    let tables = cells.map(|cells| {
        let means = cells.iter().map(mean).enumerate();
        let kept = means.filter(|&(_, mean)| mean > LEAST_WEIGHT * largest);
        kept.map(|(cell, mean)| (offsets.mass_da(cell), mean / largest)).collect::<Vec<_>>()
    });
    tables.iter().all(|table| !table.is_empty()).then_some(tables)
}
