//! XCorr's evidence at high resolution, computed on demand from the few occupied bins.

use trellis_core::viterbi::Simd;

use super::{ION_WEIGHT, OWN_WEIGHT, REACH, UNIT};
use crate::cells::Cells;

/// The number of bins in a cell of the look-up table.
const CELL: usize = 128;
/// Peaks are taken this many at a time, without a branch: the background of an ion seldom has more
/// than a few. With its losses it may, but only a vector that holds many takes them at no cost.
const FEW: usize = 8;
const MANY: usize = 16;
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
struct Heights<const N: usize> {
    own: [i32; N],
    around: [i32; N],
}

impl<const N: usize> Heights<N> {
    const NONE: Self = Self { own: [0; N], around: [0; N] };

    #[inline(always)]
    fn add(&mut self, centre: i32, bins: &[i32; N], heights: &[i32; N]) {
        for lane in 0..N {
            let gap = bins[lane].wrapping_sub(centre);
            self.own[lane] += heights[lane] & -i32::from(gap == 0);
            self.around[lane] += heights[lane] & -i32::from((-NEAR..=NEAR).contains(&gap));
        }
    }

    #[inline(always)]
    fn corrected(&self) -> i64 {
        let sum = |lanes: &[i32; N]| lanes.iter().map(|&it| i64::from(it)).sum::<i64>();
        i64::from(OWN_WEIGHT) * sum(&self.own) - sum(&self.around)
    }
}

impl Sparse {
    /// `peaks` are bins in ascending order, each with its height.
    pub fn new(peaks: &[(i32, i32)], losses: [u32; 2]) -> Self {
        Self {
            bins: peaks.iter().map(|peak| peak.0).chain([BEYOND; MANY]).collect(),
            heights: peaks.iter().map(|peak| peak.1).chain([0; MANY]).collect(),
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
        self.bins[..self.bins.len() - MANY].iter().copied().zip(self.heights.iter().copied())
    }

    /// Gives `visit` the peaks in the backgrounds of the bins from `low` to `high`, and a few others.
    #[inline(always)]
    fn each_run<'a, const N: usize>(
        &'a self,
        low: i32,
        high: i32,
        mut visit: impl FnMut(&[i32; N], &[i32; N]),
    ) {
        let (bins, heights) = (&self.bins[..], &self.heights[..self.bins.len()]);
        let mut at = self.cells.first(cell(low - NEAR));
        let run = |all: &'a [i32], at: usize| all.get(at..at + N)?.first_chunk();
        while let (Some(bins), Some(heights)) = (run(bins, at), run(heights, at)) {
            visit(bins, heights);
            if bins[N - 1] > high + NEAR {
                break;
            }
            at += N;
        }
    }

    /// Adds what an ion has without its losses.
    #[inline(always)]
    fn add_intact<const N: usize>(&self, bin: u32, sums: &mut Heights<N>) {
        let bin = signed(bin);
        self.each_run(
            bin,
            bin,
            #[inline(always)]
            |bins, heights| sums.add(bin, bins, heights),
        );
    }

    /// The evidence of an ion without its losses.
    pub fn intact(&self, bin: u32) -> i64 {
        let mut sums = Heights::<FEW>::NONE;
        self.add_intact(bin, &mut sums);
        i64::from(ION_WEIGHT) * sums.corrected()
    }

    /// Adds to each of `leads` the [`Self::intact`] of a prefix ion, less that of the suffix ion of its
    /// cleavage. Gives the sum over the suffix ions.
    #[inline(always)]
    pub fn add_leads(&self, prefixes: &[u32], suffixes: &[u32], leads: &mut [i64]) -> i64 {
        let (mut all, mut sum) = (Heights::<FEW>::NONE, 0);
        for (at, ((lead, &prefix), &suffix)) in
            leads.iter_mut().zip(prefixes).zip(suffixes.iter().rev()).enumerate()
        {
            if at == MOST_IONS {
                sum = std::mem::replace(&mut all, Heights::NONE).corrected();
            }
            let (mut gained, mut lost, mut difference) = (Heights::NONE, Heights::NONE, 0);
            self.add_intact::<FEW>(prefix, &mut gained);
            self.add_intact::<FEW>(suffix, &mut lost);
            for lane in 0..FEW {
                let (own, around) = (lost.own[lane], lost.around[lane]);
                difference +=
                    OWN_WEIGHT * (gained.own[lane] - own) - (gained.around[lane] - around);
                all.own[lane] += own;
                all.around[lane] += around;
            }
            *lead += i64::from(ION_WEIGHT) * i64::from(difference);
        }
        i64::from(ION_WEIGHT) * (sum + all.corrected())
    }

    /// The summed evidence of the ions of one peptidoform, by their charge.
    #[inline]
    pub fn sum(&self, simd: Simd, singly: &[u32], doubly: &[u32]) -> i64 {
        match simd.bytes() >= size_of::<[i32; MANY]>() {
            true => simd.vectorised(
                #[inline(always)]
                || self.sum_by::<MANY>(singly, doubly),
            ),
            false => simd.vectorised(
                #[inline(always)]
                || self.sum_by::<FEW>(singly, doubly),
            ),
        }
    }

    #[inline(always)]
    fn sum_by<const N: usize>(&self, mut singly: &[u32], mut doubly: &[u32]) -> i64 {
        let mut sum = 0;
        while !singly.is_empty() || !doubly.is_empty() {
            let (some, more);
            (some, singly) = singly.split_at(singly.len().min(MOST_IONS));
            (more, doubly) = doubly.split_at(doubly.len().min(MOST_IONS));
            sum += self.sum_of_few::<N>(some, more);
        }
        sum
    }

    #[inline(always)]
    fn sum_of_few<const N: usize>(&self, singly: &[u32], doubly: &[u32]) -> i64 {
        let (mut intact, mut lost) = (Heights::<N>::NONE, Heights::<N>::NONE);
        for &bin in singly {
            let bin = signed(bin);
            // A bin below the first has no evidence, though a background may reach there.
            let [ammonia, water] = self.losses.map(|it| if it > bin { -BEYOND } else { bin - it });
            self.each_run(
                bin - self.losses[1],
                bin,
                #[inline(always)]
                |bins, heights| {
                    intact.add(bin, bins, heights);
                    lost.add(ammonia, bins, heights);
                    lost.add(water, bins, heights);
                },
            );
        }
        for &bin in doubly {
            self.add_intact(bin, &mut intact);
        }
        i64::from(ION_WEIGHT) * intact.corrected() + lost.corrected()
    }

    /// Each occupied bin, and what an ion gains there with the background left out: that is never
    /// positive.
    #[inline]
    pub fn gains(&self) -> impl Iterator<Item = (u32, f64)> {
        let unit = f64::from(ION_WEIGHT * (OWN_WEIGHT - 1)) * UNIT;
        self.peaks().map(move |(bin, height)| (bin as u32, f64::from(height) * unit))
    }

    /// Lists each bin that a peak feeds, likewise.
    pub fn list_terms(&self, terms: &mut Vec<(u32, u8, f64)>) {
        let [ammonia, water] = self.losses.map(|loss| loss as u32);
        for (bin, own) in self.gains() {
            let loss = own * (1.0 / f64::from(ION_WEIGHT));
            terms.extend([(bin, 1, own), (bin + ammonia, 1, loss), (bin + water, 1, loss)]);
        }
    }
}

#[inline(always)]
fn signed(bin: u32) -> i32 {
    bin.min(BEYOND as u32 / 2) as i32
}

#[inline(always)]
fn cell(bin: i32) -> usize {
    (bin + MARGIN) as u32 as usize / CELL
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use trellis_core::chemistry::mass::MAX_PEPTIDE_LENGTH;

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
                let sums = simd.vectorised(
                    #[inline(always)]
                    || {
                        [
                            table.sum_by::<FEW>(&some, &others),
                            table.sum_by::<MANY>(&some, &others),
                            table.add_leads(&some, &others, &mut leads),
                        ]
                    },
                );
                let all = total(&some) + some.iter().map(lost).sum::<i64>() + total(&others);
                assert_eq!(sums, [all, all, total(&others)]);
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
        assert_eq!([own.sum_by::<FEW>(&ions, &ions), own.sum_by::<MANY>(&ions, &ions)], [0, 0]);
        let (series, mut leads) = (&ions[..MAX_PEPTIDE_LENGTH], [0; MAX_PEPTIDE_LENGTH]);
        assert_eq!(own.with_mirrored(&own, 60_000).add_leads(series, series, &mut leads), 0);
        assert_eq!(leads, [0; MAX_PEPTIDE_LENGTH]);
    }
}
