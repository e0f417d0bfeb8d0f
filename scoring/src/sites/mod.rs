//! Where on its peptide a modification or a mass shift sits.
//!
//! `rules` gives the lattice of a peptidoform's positional isomers, `evidence` weighs each of its
//! states by the peaks, and `marginals` sums over all its paths.

mod evidence;
mod marginals;
mod rules;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Peptidoform, Shift};
use trellis_core::trellis::{Choice, Lattice};

use self::evidence::{Evidence, Moving};
use self::marginals::Passes;
pub(crate) use self::rules::{Isomers, VariableModifications};
use crate::features::Describer;

/// A position for a shift is among the best if it has this share of the best one's probability.
const BEST_SHARE: f64 = 0.1;

/// A place that a variable modification may have.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    /// In the codes: 0 is the N-terminus, and residues count from 1.
    pub position: u8,
    /// The code of that position with the modification.
    pub code: u8,
    /// That the modification is there, if the peptide and its modifications are right.
    pub probability: f32,
}

/// Each place that a variable modification of a peptidoform may have, in order.
pub(crate) fn sites<'a>(
    isomers: &Isomers,
    shift: Option<Shift>,
    spectrum: impl FnOnce() -> Describer<'a>,
) -> Box<[Site]> {
    let Isomers { plain, counts, choices, .. } = isomers;
    let site = |(&Choice { position, code, .. }, probability): (&Choice, f64)| Site {
        position,
        code,
        probability: probability as f32,
    };
    // With no place to spare, as for a peptide's only methionine, each is certain.
    if choices.len() == counts.iter().map(|&count| usize::from(count)).sum::<usize>() {
        return choices.iter().map(|choice| site((choice, 1.0))).collect();
    }
    let passes = Passes::new(Lattice { codes: plain, counts, choices });
    let probabilities = match passes.has_one_path() {
        true => passes.marginals(|_| 0.0, |_, _| 0.0),
        false => {
            let spectrum = spectrum();
            let moving = Moving::all(spectrum, isomers);
            Evidence::new(spectrum, &passes, shift, &moving).marginals()
        }
    };
    choices.iter().zip(probabilities).map(site).collect()
}

/// The likeliest residue for a mass shift and all that are nearly as likely, from 1. The one that
/// the search chose is always among them, since the scores and the alignment are for that one.
pub(crate) fn shift_sites(
    spectrum: Describer,
    peptidoform: Peptidoform,
    shift: Shift,
) -> Box<[u8]> {
    let Shift { residue, mass } = shift;
    let choice = |(position, &code)| Choice { position, code, modification: 0 };
    let choices: Vec<Choice> = (1..).zip(peptidoform.residues()).map(choice).collect();
    let passes = Passes::new(Lattice { codes: peptidoform.0, counts: &[1], choices: &choices });
    let loss =
        |it: &Choice| spectrum.losses.of_shift(spectrum.alphabet.symbol(it.code).letter, mass);
    let moving = [Moving::new(spectrum, mass, choices.iter().map(|it| (it.position, loss(it))))];
    let probabilities = Evidence::new(spectrum, &passes, None, &moving).marginals();
    let least = BEST_SHARE * probabilities.iter().copied().fold(0.0, f64::max);
    (1..).zip(probabilities).filter(|it| it.1 >= least || it.0 == residue).map(|it| it.0).collect()
}
