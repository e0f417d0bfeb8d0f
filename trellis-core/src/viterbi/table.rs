//! What the backward pass and the beam ask of a table of evidence.

use std::fmt::Debug;

use bytemuck::Pod;

use super::Evidence;
use super::backward::Pass;
use super::lanes::Instructions;
use crate::chemistry::Resolution;
use crate::sections::Malformed;

/// A gain for each label in each lane, and the arithmetic on sums of them. Sums saturate.
pub trait Table: Sized {
    /// The number of spectra in a pass, at every SIMD level.
    const LANES: usize;
    /// The sum that stands for itself and any greater one.
    const CEILING: i16;
    /// Whether it can hold low-resolution evidence.
    const TAKES_LOW: bool;
    /// The most labels in a tally. By default a tally is a plain sum, and takes any number.
    const TALLIED: usize = usize::MAX;
    /// A sum for each lane, in memory.
    type Sums: Pod + Debug;
    /// Where its rows are. A pass keeps that in registers, which it cannot do for the table's fields.
    type Rows<'a>: Copy
    where
        Self: 'a;
    /// Sums in registers.
    type Vector<I: Instructions>: Copy;

    /// Runs a pass. Each table does so itself, so that the kernels are compiled once, in this crate.
    fn run(pass: Pass<Self>) -> Result<(), Malformed>;
    /// That of its labels.
    fn resolution(&self) -> Resolution;
    /// Itself, if its gains are fine enough for a second look at a path to tighten the bound.
    fn fine(&self) -> Option<&Evidence>;
    /// Sums from a value for each lane. One that does not fit becomes the nearest that does.
    fn pack(value: impl Fn(usize) -> i16) -> Self::Sums;
    /// The sum of one lane.
    fn lane(sums: &Self::Sums, lane: usize) -> i16;
    /// Replaces it, as [`Self::pack`] would.
    fn set(sums: &mut Self::Sums, lane: usize, value: i16);
    /// The lesser sum in each lane.
    fn least(a: &Self::Sums, b: &Self::Sums) -> Self::Sums;

    /// For [`Self::gains`].
    fn rows(&self) -> Self::Rows<'_>;
    /// The gains of a label. `LOW` says whether the resolution is low.
    fn gains<I: Instructions, const LOW: bool>(
        rows: Self::Rows<'_>,
        cpu: I,
        label: u32,
    ) -> Self::Vector<I>;
    /// Adds the gains of a high-resolution label to a tally, which starts as zeros and takes at most
    /// [`Self::TALLIED`] labels.
    #[inline(always)]
    fn tally<I: Instructions>(
        rows: Self::Rows<'_>,
        cpu: I,
        tally: Self::Vector<I>,
        label: u32,
    ) -> Self::Vector<I> {
        Self::add(cpu, tally, Self::gains::<I, false>(rows, cpu, label))
    }
    /// The sums of a tally.
    #[inline(always)]
    fn settle<I: Instructions>(_: I, tally: Self::Vector<I>) -> Self::Vector<I> {
        tally
    }
    /// From memory.
    fn load<I: Instructions>(cpu: I, sums: &Self::Sums) -> Self::Vector<I>;
    /// To memory.
    fn store<I: Instructions>(cpu: I, vector: Self::Vector<I>) -> Self::Sums;
    /// Lane by lane.
    fn add<I: Instructions>(cpu: I, a: Self::Vector<I>, b: Self::Vector<I>) -> Self::Vector<I>;
    /// Lane by lane.
    fn max<I: Instructions>(cpu: I, a: Self::Vector<I>, b: Self::Vector<I>) -> Self::Vector<I>;
    /// A bit for each lane in which `a` is at least `b`.
    fn at_least<I: Instructions>(cpu: I, a: Self::Vector<I>, b: Self::Vector<I>) -> u128;
}
