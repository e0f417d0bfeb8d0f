//! XCorr's evidence at high resolution, computed on demand from the few occupied bins.

use trellis_core::vectors::{Cpu, SimdBase, SimdMask, base, i32x8};

use super::{ION_WEIGHT, OWN_WEIGHT, REACH, UNIT};
use crate::cells::Cells;

/// The number of bins in a cell of the look-up table.
const CELL: usize = 128;
/// Peaks are taken this many at a time, without a branch: an ion and its losses seldom have more in
/// their backgrounds.
const RUN: usize = 8;
/// The bin of the padding, which no ion is near.
const BEYOND: i32 = 1 << 30;
/// A lane meets at most 38 peaks for each ion, and has room for 2,621 of the greatest height. So sums
/// leave the lanes after this many ions of a charge, which is half of the longest series.
const MOST_IONS: usize = 64;
const NEAR: i32 = REACH as i32;
/// Cells start this many bins below the first, which is further than any ion looks.
const MARGIN: i32 = 1024;

pub(super) struct Sparse {
    /// The occupied bins in ascending order, then padding.
    bins: Vec<i32>,
    heights: Vec<i32>,
    cells: Cells,
    /// The bins of ammonia and water.
    losses: [i32; 2],
}

/// The heights in some bins, and those of their backgrounds. Each lane adds up its own peaks.
#[derive(Clone, Copy)]
struct Heights<C: Cpu> {
    own: i32x8<C>,
    around: i32x8<C>,
}

impl<C: Cpu> Heights<C> {
    #[inline(always)]
    fn none(cpu: C) -> Self {
        Self { own: i32x8::splat(cpu, 0), around: i32x8::splat(cpu, 0) }
    }

    /// For the bin that lies `lost` bins below the one from which the peaks have these `gaps`.
    #[inline(always)]
    fn add(&mut self, gaps: i32x8<C>, lost: i32, heights: i32x8<C>) {
        self.own += heights & gaps.simd_eq(-lost).to_vector();
        // Counted from the least number there is, a range takes one comparison.
        let counted = gaps + i32::MIN.wrapping_add(lost + NEAR);
        self.around += heights & counted.simd_lt(i32::MIN + 2 * NEAR + 1).to_vector();
    }

    #[inline(always)]
    fn corrected(self) -> i64 {
        i64::from(OWN_WEIGHT) * total(self.own) - total(self.around)
    }
}

/// The sum of lanes that are not negative, which may take more than 32 bits.
#[inline(always)]
fn total<C: Cpu>(lanes: i32x8<C>) -> i64 {
    (i64::from((lanes >> 8).reduce_sum()) << 8) + i64::from((lanes & 0xff).reduce_sum())
}

impl Sparse {
    /// `peaks` are bins in ascending order, each with its height.
    pub fn new(peaks: &[(i32, i32)], losses: [u32; 2]) -> Self {
        Self {
            bins: peaks.iter().map(|peak| peak.0).chain([BEYOND; RUN]).collect(),
            heights: peaks.iter().map(|peak| peak.1).chain([0; RUN]).collect(),
            cells: Cells::new(peaks.iter().map(|peak| cell(peak.0.max(-MARGIN)))),
            losses: losses.map(|loss| loss as i32),
        }
    }

    /// The same with the peaks of `other` too, each in the bin that adds up to `sum` with its own.
    pub fn with_mirrored(&self, other: &Self, sum: u32) -> Self {
        let mirrored = other.peaks().rev().map(|(bin, height)| (sum as i32 - bin, height));
        let mut peaks = Vec::from_iter(self.peaks().chain(mirrored));
        peaks.sort_by_key(|peak| peak.0);
        Self::new(&peaks, [0; 2])
    }

    fn peaks(&self) -> impl DoubleEndedIterator<Item = (i32, i32)> {
        self.bins[..self.bins.len() - RUN].iter().copied().zip(self.heights.iter().copied())
    }

    /// Gives `visit` the peaks in the backgrounds of `bin` and of so many bins `below`, and a few others:
    /// how far each lies above `bin`, and its height.
    #[inline(always)]
    fn each_run<C: Cpu>(
        &self,
        cpu: C,
        bin: u32,
        below: i32,
        mut visit: impl FnMut(i32x8<C>, i32x8<C>),
    ) {
        let (bins, heights) = (&self.bins[..], &self.heights[..self.bins.len()]);
        let bin = bin.min(BEYOND as u32 / 2) as i32;
        let mut at = self.cells.first(cell(bin - below - NEAR));
        loop {
            let (bins, heights) = (&bins[at..at + RUN], &heights[at..at + RUN]);
            visit(i32x8::from_slice(cpu, bins) - bin, i32x8::from_slice(cpu, heights));
            if bins[RUN - 1] > bin + NEAR {
                break;
            }
            at += RUN;
        }
    }

    /// Adds what an ion has without its losses.
    #[inline(always)]
    fn add_intact<C: Cpu>(&self, cpu: C, bin: u32, sums: &mut Heights<C>) {
        self.each_run(
            cpu,
            bin,
            0,
            #[inline(always)]
            |gaps, heights| sums.add(gaps, 0, heights),
        );
    }

    /// The evidence of an ion without its losses.
    pub fn intact(&self, bin: u32) -> i64 {
        let mut sums = Heights::none(base());
        self.add_intact(base(), bin, &mut sums);
        i64::from(ION_WEIGHT) * sums.corrected()
    }

    /// Adds to each of `leads` the [`Self::intact`] of a prefix ion, less that of the suffix ion of its
    /// cleavage. Gives the sum over the suffix ions.
    #[inline(always)]
    pub fn add_leads(
        &self,
        cpu: impl Cpu,
        prefixes: &[u32],
        suffixes: &[u32],
        leads: &mut [i64],
    ) -> i64 {
        let (mut all, mut sum) = (Heights::none(cpu), 0);
        for (at, ((lead, &prefix), &suffix)) in
            leads.iter_mut().zip(prefixes).zip(suffixes.iter().rev()).enumerate()
        {
            if at == MOST_IONS {
                sum = std::mem::replace(&mut all, Heights::none(cpu)).corrected();
            }
            let (mut gained, mut lost) = (Heights::none(cpu), Heights::none(cpu));
            self.add_intact(cpu, prefix, &mut gained);
            self.add_intact(cpu, suffix, &mut lost);
            let difference = (gained.own - lost.own) * OWN_WEIGHT - (gained.around - lost.around);
            *lead += i64::from(ION_WEIGHT) * i64::from(difference.reduce_sum());
            all.own += lost.own;
            all.around += lost.around;
        }
        i64::from(ION_WEIGHT) * (sum + all.corrected())
    }

    /// The summed evidence of the ions of one peptidoform, by their charge.
    #[inline(always)]
    pub fn sum(&self, cpu: impl Cpu, mut singly: &[u32], mut doubly: &[u32]) -> i64 {
        let mut sum = 0;
        while !singly.is_empty() || !doubly.is_empty() {
            let (some, more);
            (some, singly) = singly.split_at(singly.len().min(MOST_IONS));
            (more, doubly) = doubly.split_at(doubly.len().min(MOST_IONS));
            sum += self.sum_of_few(cpu, some, more);
        }
        sum
    }

    #[inline(always)]
    fn sum_of_few(&self, cpu: impl Cpu, singly: &[u32], doubly: &[u32]) -> i64 {
        let (mut intact, mut lost) = (Heights::none(cpu), Heights::none(cpu));
        let ([ammonia, water], mut lightest) = (self.losses, u32::MAX);
        for &bin in singly {
            lightest = lightest.min(bin);
            self.each_run(
                cpu,
                bin,
                water,
                #[inline(always)]
                |gaps, heights| {
                    intact.add(gaps, 0, heights);
                    lost.add(gaps, ammonia, heights);
                    lost.add(gaps, water, heights);
                },
            );
        }
        for &bin in doubly {
            self.add_intact(cpu, bin, &mut intact);
        }
        let sum = i64::from(ION_WEIGHT) * intact.corrected() + lost.corrected();
        if lightest < water as u32 { sum - self.below_the_first_bin(singly) } else { sum }
    }

    /// What was summed for the losses that lie below the first bin. They have no evidence, though a
    /// background may reach them.
    #[cold]
    fn below_the_first_bin(&self, singly: &[u32]) -> i64 {
        let lost = singly.iter().flat_map(|&bin| self.losses.map(|it| i64::from(bin) - it as i64));
        let background = |centre: i64| {
            let near = self.peaks().filter(|it| (i64::from(it.0) - centre).abs() <= NEAR.into());
            near.map(|it| i64::from(it.1)).sum::<i64>()
        };
        -lost.filter(|&bin| bin < 0).map(background).sum::<i64>()
    }

    /// Each occupied bin, and what an ion gains there with the background left out: that is never
    /// positive.
    #[inline]
    pub fn gains(&self) -> impl Iterator<Item = (u32, f64)> {
        let unit = f64::from(ION_WEIGHT * (OWN_WEIGHT - 1)) * UNIT;
        self.peaks().map(move |(bin, height)| (bin as u32, f64::from(height) * unit))
    }

    /// Lists each bin that a peak feeds, likewise.
    pub fn list_terms(&self, max_charge: u8, terms: &mut Vec<(u32, u8, f64)>) {
        let [ammonia, water] = self.losses.map(|loss| loss as u32);
        for (bin, own) in self.gains() {
            let loss = own * (1.0 / f64::from(ION_WEIGHT));
            terms.extend([(bin, 1, own), (bin + ammonia, 1, loss), (bin + water, 1, loss)]);
        }
        if max_charge > 1 {
            terms.extend(self.gains().map(|(bin, own)| (bin, 2, own)));
        }
    }
}

#[inline(always)]
fn cell(bin: i32) -> usize {
    (bin + MARGIN) as u32 as usize / CELL
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use trellis_core::chemistry::mass::MAX_PEPTIDE_LENGTH;
    use trellis_core::vectors;
    use trellis_core::viterbi::Simd;

    use super::*;
    use crate::scores::xcorr::HEIGHT_UNIT;

    #[test]
    fn sums_over_long_series_in_crowded_spectra_are_the_plain_ones() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for share in [0.001, 0.05, 0.9] {
            let mut peaks =
                Vec::from_iter((0..9000).map(|bin| (bin, rng.random_range(1..800_000))));
            peaks.retain(|_| rng.random_bool(share));
            let plain = |bin: i32| {
                let near = peaks.iter().filter(|it| bin >= 0 && (it.0 - bin).abs() <= NEAR);
                let weight = |at| if at == bin { OWN_WEIGHT - 1 } else { -1 };
                near.map(|&(at, height)| i64::from(weight(at) * height)).sum::<i64>()
            };
            let intact = |&bin: &u32| i64::from(ION_WEIGHT) * plain(bin as i32);
            let lost = |&bin: &u32| plain(bin as i32 - 851) + plain(bin as i32 - 901);
            let total = |ions: &[u32]| ions.iter().map(intact).sum::<i64>();
            let [some, others]: [[u32; MAX_PEPTIDE_LENGTH]; 2] =
                [(); 2].map(|()| std::array::from_fn(|_| rng.random_range(0..11_000)));
            let table = Sparse::new(&peaks, [851, 901]);
            for simd in Simd::available() {
                let mut leads = [0; MAX_PEPTIDE_LENGTH];
                let sums = vectors!(simd, |cpu| {
                    [
                        table.sum(cpu, &some, &others),
                        table.add_leads(cpu, &some, &others, &mut leads),
                    ]
                });
                let all = total(&some) + some.iter().map(lost).sum::<i64>() + total(&others);
                assert_eq!(sums, [all, total(&others)]);
                let pairs = some.iter().zip(others.iter().rev());
                assert!(pairs.map(|(a, b)| intact(a) - intact(b)).eq(leads));
            }
        }
    }

    #[test]
    fn no_lane_overflows_with_the_tallest_peak_in_every_bin() {
        let height = (50.0 * HEIGHT_UNIT) as i32;
        let own = Sparse::new(&Vec::from_iter((0..60_000).map(|bin| (bin, height))), [851, 901]);
        let ions = Vec::from_iter((0..4 * MAX_PEPTIDE_LENGTH as u32).map(|at| 2000 + 100 * at));
        // Each peak equals its background, so there is no evidence anywhere.
        assert_eq!(own.sum(base(), &ions, &ions), 0);
        let (series, mut leads) = (&ions[..MAX_PEPTIDE_LENGTH], [0; MAX_PEPTIDE_LENGTH]);
        assert_eq!(
            own.with_mirrored(&own, 60_000).add_leads(base(), series, series, &mut leads),
            0
        );
        assert_eq!(leads, [0; MAX_PEPTIDE_LENGTH]);
    }
}
