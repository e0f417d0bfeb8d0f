//! Calibrates SGM across spectra, by a baseline that is subtracted from all the scores of a query.
//!
//! The paper's baseline is the mean over the candidates. But the best wrong peptide of a rich
//! spectrum lies further above that mean than one of a poor spectrum does. The runners-up show how
//! far, so a model may move the baseline toward them.

use std::ops::Range;

use trellis_core::chemistry::{Alphabet, Peptidoform};

/// The places of the runners-up, from 0. The first few are often relatives of the winner.
const RUNNERS_UP: Range<usize> = 3..10;

/// The baseline of a query whose candidates have this `mean` score, and whose `best` are listed
/// from the top. A sequence counts once, so that the winner's isomers are not its runners-up.
pub(crate) fn baseline<'a>(
    runner_up_share: f64,
    mean: f64,
    best: impl Iterator<Item = (Peptidoform<'a>, f64)>,
    alphabet: &Alphabet,
) -> f64 {
    if runner_up_share == 0.0 {
        return mean;
    }
    let mut seen = Vec::new();
    let distinct = best.filter(|&(peptidoform, _)| {
        let sequence = alphabet.sequence(peptidoform);
        !seen.contains(&sequence) && {
            seen.push(sequence);
            true
        }
    });
    let runners_up = distinct.take(RUNNERS_UP.end).skip(RUNNERS_UP.start);
    match runners_up.fold((0.0, 0), |(sum, count), (_, score)| (sum + score, count + 1)) {
        (_, 0) => mean,
        (sum, count) => mean + runner_up_share * (sum / f64::from(count) - mean),
    }
}
