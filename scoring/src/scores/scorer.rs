//! What the engines ask of a score.

use trellis_core::chemistry::{Fragmentation, Fragmenter, Peptidoform, mass};
use trellis_core::viterbi::Simd;

use search_settings::FragmentTolerance;
use spectra::{Peak, Precursor};

/// A spectrum under one reading of its precursor.
#[derive(Clone, Copy, Debug)]
pub struct Query<'a> {
    /// Ascending in m/z, all finite and positive. May be empty.
    pub peaks: &'a [Peak],
    /// The precursor's, from 1.
    pub charge: u8,
    /// The observed neutral mass in Da.
    pub mass: f64,
    /// Which ions to expect, in which bins.
    pub fragmentation: Fragmentation,
    /// No score reads them.
    pub limits: Limits,
    /// The instruction set of the scores' own loops, which changes no result.
    pub simd: Simd,
}

/// What narrows the search of one query, beyond the settings.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// The one learned from its file.
    pub fragment_tolerance: Option<FragmentTolerance>,
    /// Whether its mass is known to be monoisotopic, so that no isotope error need be tried.
    pub is_monoisotopic: bool,
    /// If given, only the eligible candidates that reach it are wanted.
    pub least_fixed_score: Option<f32>,
}

impl<'a> Query<'a> {
    /// `peaks` are already prepared.
    pub fn new(peaks: &'a [Peak], precursor: Precursor, fragmentation: Fragmentation) -> Self {
        let Precursor { mz, charge } = precursor;
        Self {
            peaks,
            charge,
            mass: mass::neutral(mz, charge),
            fragmentation,
            limits: Limits::default(),
            simd: Simd::best(),
        }
    }

    /// The fragmentation that has the ions of a whole batch. Its queries may differ in charge.
    pub(crate) fn widest(batch: &[Self]) -> Fragmentation {
        batch.iter().map(|it| it.fragmentation).fold(batch[0].fragmentation, Ord::max)
    }
}

/// A score prepared for one query.
pub(crate) trait Scorer {
    /// The exact score: finite, and higher for a better match. It is NaN for a peptidoform that is
    /// no candidate for this score.
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64;
}

/// A score that the trellis can search exactly, because a sum over ions bounds it from above.
pub(crate) trait Bounded: Scorer {
    /// Whether the bound is for the kernel's [two states](trellis_core::viterbi::IonLabels::shifted).
    const SHIFTS_IONS: bool = false;

    /// Overwrites `bound`, reusing its memory.
    fn bound(&self, bound: &mut LinearBound);
}

/// An upper bound on a score: `offset` plus one term for each ion of the theoretical spectrum
/// ([`Fragmenter::spectrum`]). The tighter it is, the fewer peptidoforms are scored exactly.
#[derive(Clone, Debug, Default)]
pub(crate) struct LinearBound {
    pub offset: f64,
    /// At most 0. At low resolution the score is at most the best sum from the lightest ion up to any
    /// other, with this for each ion that `terms` leaves out.
    pub deletion: f64,
    /// `(bin, fragment charge, term)` in any order, all positive. Several for one ion add up.
    pub terms: Vec<(u32, u8, f64)>,
    /// In place of `terms`, for a score with a term in most low-resolution bins: by fragment
    /// charge, the terms of the bins from 0. These may be negative.
    pub dense: [Vec<f32>; 2],
}

impl LinearBound {
    /// The highest fragment charge that has a term.
    pub fn max_charge(&self) -> u8 {
        1 + u8::from(!self.dense[1].is_empty() || self.terms.iter().any(|term| term.1 > 1))
    }
}
