//! High-resolution evidence in four bits, for four times the spectra.
//!
//! An open search spends its time waiting for rows of evidence, and hardly any on exact scores. So
//! it pays to put 128 spectra on a cache line, though rounding then lets more candidates through.

use bytemuck::Zeroable;

use super::backward::Pass;
use super::labels::HIGH_LABELS;
use super::lanes::{Instructions, TALLIED};
use super::{Evidence, Lanes, Table};
use crate::chemistry::Resolution;
use crate::sections::Malformed;

/// The bytes of a row. Lanes below this take their low halves, and the others their high halves.
const ROW: usize = size_of::<Lanes>();

/// The evidence of a batch of spectra, transposed to `[label][lane]`. Sums have eight bits.
#[derive(Debug)]
pub struct CoarseEvidence {
    rows: Box<[Lanes; HIGH_LABELS]>,
}

impl Default for CoarseEvidence {
    fn default() -> Self {
        Self { rows: bytemuck::zeroed_box() }
    }
}

impl CoarseEvidence {
    /// The most that a label can gain.
    pub const MOST: u8 = 15;
    /// Every label is below this.
    pub const LABELS: usize = HIGH_LABELS;

    /// Gives every label the value 0.
    pub fn reset(&mut self) {
        self.rows.fill(Lanes::zeroed());
    }

    /// Gives its value to a label that has none yet in this lane. A value of 0 changes nothing.
    #[inline]
    pub fn set(&mut self, label: u32, lane: usize, gain: u8) {
        assert!(gain <= Self::MOST && lane < Self::LANES);
        let row = bytemuck::bytes_of_mut(&mut self.rows[label as usize % HIGH_LABELS]);
        row[lane % ROW] |= gain << (4 * (lane / ROW));
    }
}

impl Table for CoarseEvidence {
    const LANES: usize = 2 * ROW;
    const CEILING: i16 = u8::MAX as i16;
    const TAKES_LOW: bool = false;
    const TALLIED: usize = TALLIED;
    type Rows<'a> = &'a [Lanes; HIGH_LABELS];
    type Sums = [Lanes; 2];
    type Vector<I: Instructions> = [I::Vector; 2];

    #[inline(never)]
    fn run(pass: Pass<Self>) -> Result<(), Malformed> {
        pass.dispatch()
    }

    #[inline(always)]
    fn resolution(&self) -> Resolution {
        Resolution::High
    }

    #[inline(always)]
    fn fine(&self) -> Option<&Evidence> {
        None
    }

    fn pack(value: impl Fn(usize) -> i16) -> Self::Sums {
        let byte = |lane| value(lane).clamp(0, Self::CEILING) as u8;
        bytemuck::cast::<[u8; Self::LANES], _>(std::array::from_fn(byte))
    }

    #[inline(always)]
    fn lane(sums: &Self::Sums, lane: usize) -> i16 {
        bytemuck::bytes_of(sums)[lane].into()
    }

    #[inline(always)]
    fn set(sums: &mut Self::Sums, lane: usize, value: i16) {
        bytemuck::bytes_of_mut(sums)[lane] = value.clamp(0, Self::CEILING) as u8;
    }

    #[inline(always)]
    fn least(a: &Self::Sums, b: &Self::Sums) -> Self::Sums {
        let [mut least, b]: [[u8; Self::LANES]; 2] = bytemuck::cast([*a, *b]);
        for lane in 0..Self::LANES {
            least[lane] = least[lane].min(b[lane]);
        }
        bytemuck::cast(least)
    }

    #[inline(always)]
    fn rows(&self) -> Self::Rows<'_> {
        &self.rows
    }

    #[inline(always)]
    fn gains<I: Instructions, const LOW: bool>(
        rows: Self::Rows<'_>,
        cpu: I,
        label: u32,
    ) -> Self::Vector<I> {
        cpu.nibbles(cpu.load(&rows[label as usize % HIGH_LABELS]))
    }

    #[inline(always)]
    fn tally<I: Instructions>(
        rows: Self::Rows<'_>,
        cpu: I,
        tally: Self::Vector<I>,
        label: u32,
    ) -> Self::Vector<I> {
        cpu.tally(tally, cpu.load(&rows[label as usize % HIGH_LABELS]))
    }

    #[inline(always)]
    fn settle<I: Instructions>(cpu: I, tally: Self::Vector<I>) -> Self::Vector<I> {
        cpu.settle(tally)
    }

    #[inline(always)]
    fn load<I: Instructions>(cpu: I, sums: &Self::Sums) -> Self::Vector<I> {
        [cpu.load(&sums[0]), cpu.load(&sums[1])]
    }

    #[inline(always)]
    fn store<I: Instructions>(cpu: I, vector: Self::Vector<I>) -> Self::Sums {
        [cpu.store(vector[0]), cpu.store(vector[1])]
    }

    #[inline(always)]
    fn add<I: Instructions>(cpu: I, a: Self::Vector<I>, b: Self::Vector<I>) -> Self::Vector<I> {
        [cpu.saturating_add_bytes(a[0], b[0]), cpu.saturating_add_bytes(a[1], b[1])]
    }

    #[inline(always)]
    fn max<I: Instructions>(cpu: I, a: Self::Vector<I>, b: Self::Vector<I>) -> Self::Vector<I> {
        [cpu.max_bytes(a[0], b[0]), cpu.max_bytes(a[1], b[1])]
    }

    #[inline(always)]
    fn at_least<I: Instructions>(cpu: I, a: Self::Vector<I>, b: Self::Vector<I>) -> u128 {
        u128::from(cpu.bytes_at_least(a[0], b[0]))
            | u128::from(cpu.bytes_at_least(a[1], b[1])) << ROW
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::viterbi::Simd;
    use crate::viterbi::simd::Job;

    struct Tally<'a>(&'a CoarseEvidence);

    impl Job for Tally<'_> {
        type Output = [Lanes; 2];

        fn run<I: Instructions>(self, cpu: I) -> [Lanes; 2] {
            let zero = CoarseEvidence::load(cpu, &Zeroable::zeroed());
            let add = |tally, label| CoarseEvidence::tally(self.0.rows(), cpu, tally, label);
            CoarseEvidence::store(cpu, cpu.settle((0..TALLIED as u32).fold(zero, add)))
        }
    }

    #[test]
    fn a_full_tally_has_the_plain_sum_of_each_lane() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut evidence = CoarseEvidence::default();
        for least in 0..=CoarseEvidence::MOST {
            evidence.reset();
            let mut plain = [0; CoarseEvidence::LANES];
            for (lane, sum) in plain.iter_mut().enumerate() {
                for label in 0..TALLIED as u32 {
                    let gain = rng.random_range(least..=CoarseEvidence::MOST);
                    evidence.set(label, lane, gain);
                    *sum += gain;
                }
            }
            for simd in Simd::available() {
                assert_eq!(bytemuck::bytes_of(&simd.run(Tally(&evidence))), plain, "{simd:?}");
            }
        }
    }
}
