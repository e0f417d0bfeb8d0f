//! XCorr as Tide computes it by default: neutral losses on, flanking peaks off.
//!
//! Heights are integers, so a score does not depend on the order of its sum, and ties are exact.

mod dense;
mod shifted;
mod sparse;
#[cfg(test)]
mod tests;

use trellis_core::chemistry::mass::{AMMONIA, PROTON, WATER};
use trellis_core::chemistry::{Fragmentation, Fragmenter, Peptidoform, Resolution};
use trellis_core::vectors;
use trellis_core::viterbi::Simd;

use self::dense::Dense;
pub(crate) use self::shifted::ShiftedXcorr;
use self::sparse::Sparse;
use super::regions::region_scaled_by;
use super::{Bounded, LinearBound, Query, Scorer};

/// The background of a bin is taken from this many bins on each side.
const REACH: u32 = 75;
/// What a bin's own height weighs against a neighbour's, once it is also counted as one of them.
const OWN_WEIGHT: i32 = 2 * REACH as i32 + 1;
/// What an ion weighs against each of its neutral losses.
const ION_WEIGHT: i32 = 5;
/// Tide's table ends this far above the last peak. An ion beyond it scores 0, though its losses
/// may still lie in that peak's background. At high resolution no evidence reaches so far.
const TABLE_MARGIN_TH: f64 = 76.0;
/// The integer height of 1. With heights up to 50, the evidence of a bin fits 32 bits.
const HEIGHT_UNIT: f64 = 16_384.0;
/// The score of one unit of evidence.
const UNIT: f64 = 0.005 / (HEIGHT_UNIT * (2 * REACH) as f64 * ION_WEIGHT as f64);

/// XCorr, prepared for one query.
pub(crate) struct Xcorr {
    fragmentation: Fragmentation,
    simd: Simd,
    table: Table,
}

enum Table {
    Dense(Dense),
    Sparse(Sparse),
}

impl Xcorr {
    pub fn new(query: &Query) -> Self {
        let Query { fragmentation, simd, .. } = *query;
        Self {
            fragmentation,
            simd,
            table: Table::new(query, |mz| fragmentation.resolution.bin(mz)),
        }
    }
}

impl Table {
    /// The evidence in bins of the query's width, whose edges `bin` sets.
    fn new(query: &Query, bin: impl Fn(f64) -> u32) -> Self {
        let resolution = query.fragmentation.resolution;
        let scaled = region_scaled_by(query.peaks, bin, query.mass + PROTON + 50.0);
        let heights: Vec<(i32, i32)> = scaled
            .into_iter()
            .map(|(bin, x)| (bin as i32, (x * HEIGHT_UNIT + 0.5) as i32))
            .collect();
        let losses = [AMMONIA, WATER].map(|loss| resolution.bin(loss));
        match resolution {
            Resolution::Low => {
                let last_mz = query.peaks.last().map_or(0.0, |peak| peak.mz.into());
                let end = resolution.bin(last_mz + TABLE_MARGIN_TH);
                Self::Dense(vectors!(query.simd, |cpu| Dense::new(
                    cpu,
                    &heights,
                    losses,
                    end as usize
                )))
            }
            Resolution::High => Self::Sparse(Sparse::new(&heights, losses)),
        }
    }

    /// The evidence of an ion without its losses, which is all that a doubly charged one has.
    #[inline]
    fn intact(&self, bin: u32) -> i64 {
        match self {
            Self::Dense(table) => table.intact(bin),
            Self::Sparse(table) => table.intact(bin),
        }
    }
}

impl Scorer for Xcorr {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        let sum = vectors!(self.simd, |cpu| {
            let [singly, doubly] = fragmenter.distinct_bins(cpu, peptidoform, self.fragmentation);
            match &self.table {
                Table::Dense(table) => table.sum(singly, doubly),
                Table::Sparse(table) => table.sum(cpu, singly, doubly),
            }
        });
        sum as f64 * UNIT
    }
}

impl Bounded for Xcorr {
    fn bound(&self, bound: &mut LinearBound) {
        (bound.offset, bound.deletion) = (0.0, 0.0);
        bound.terms.clear();
        bound.dense.iter_mut().for_each(Vec::clear);
        match &self.table {
            Table::Dense(table) => self.simd.vectorised(
                #[inline(always)]
                || table.list_terms(&mut bound.dense[..self.fragmentation.max_charge.into()]),
            ),
            Table::Sparse(table) => {
                table.list_terms(self.fragmentation.max_charge, &mut bound.terms)
            }
        }
    }
}
