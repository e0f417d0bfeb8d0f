//! A query's peaks, prepared for look-up by m/z, each with what its neighbours say about it.

use trellis_core::chemistry::mass::{MAX_PEPTIDE_MASS, PROTON};
use trellis_core::chemistry::{IonType, Resolution};
use trellis_core::vectors;
use trellis_core::vectors::{Cpu, SimdBase, f32x8};
use trellis_core::viterbi::Simd;

use super::depth::{DEPTH_GAINS, depths};
use super::reach::Reach;
use crate::cells::Cells;
use crate::scores::Query;
use search_settings::FragmentTolerance;
use spectra::{Peak, intensity_ranks, isotope_pairs};

pub(super) const MOST_PEAKS: usize = 400;
/// Reporter and immonium ions lie below this m/z, and say little about the sequence.
const LEAST_SEQUENCE_MZ: f32 = 140.0;

/// What lies beside a peak, if it is an ion of a given charge.
pub mod flag {
    /// A peak one isotope step above, of a height that an isotope could have.
    pub const HAS_ISOTOPE: u8 = 1;
    /// The reverse: it looks like the isotope of another peak.
    pub const IS_ISOTOPE: u8 = 2;
    /// Its neighbours are spaced for the other charge.
    pub const OTHER_CHARGE: u8 = 4;
    /// A peak for the loss of water or ammonia.
    pub const HAS_LOSS: u8 = 8;
    /// A peak for the loss of CO: the a ion of a b ion.
    pub const HAS_A_ION: u8 = 16;
    /// It is within the precursor's isolation window.
    pub const NEAR_PRECURSOR: u8 = 32;
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TablePeak {
    pub mz: f32,
    /// The root of its intensity, as a share of the strongest peak's.
    pub height: f32,
    /// The log-odds that an ion that lands here is the cause, by fragment charge.
    pub gain: [f32; 2],
    /// How many peaks are stronger, up to 255.
    pub rank: u8,
    /// How many of those are nearby.
    pub depth: u8,
    /// [`flag`]s by fragment charge.
    pub flags: [u8; 2],
}

impl TablePeak {
    fn telling_height(&self) -> f32 {
        let aside = (self.flags[0] | self.flags[1]) & (flag::IS_ISOTOPE | flag::NEAR_PRECURSOR);
        let tells = (self.mz > LEAST_SEQUENCE_MZ) & (aside == 0);
        f32::from_bits(self.height.to_bits() * u32::from(tells))
    }
}

/// Some of the peaks of a table.
#[derive(Clone, Copy, Default)]
pub(crate) struct PeakSet([u64; MOST_PEAKS.div_ceil(64)]);

impl PeakSet {
    #[inline]
    pub fn insert(&mut self, peak: usize) {
        self.0[peak / 64] |= 1 << (peak % 64);
    }

    #[inline]
    pub fn has(&self, peak: usize) -> bool {
        self.0[peak / 64] >> (peak % 64) & 1 == 1
    }

    /// In ascending order.
    #[inline]
    pub fn each(&self, mut visit: impl FnMut(usize)) {
        for (first, &word) in (0..).step_by(64).zip(&self.0) {
            ones(word.into()).for_each(|bit| visit(first + bit));
        }
    }
}

/// The positions of the bits that are set.
#[inline(always)]
fn ones(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let at = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        at
    })
}

/// The nearest whole m/z, or 0. Adding 2^23 leaves it in the low bits, for less than a cast takes.
#[inline(always)]
fn whole(mz: f32) -> usize {
    const SHIFT: f32 = (1 << 23) as f32;
    ((if mz > 0.0 { mz } else { 0.0 } + SHIFT).to_bits() - SHIFT.to_bits()) as usize
}

#[inline(always)]
fn tolerance_at(mz: f32, (share, least_th): (f32, f32)) -> f32 {
    if mz * share > least_th { mz * share } else { least_th }
}

/// The strongest peaks of a query.
pub struct PeakTable {
    /// Ascending, and closed by a peak at infinity.
    peaks: Vec<TablePeak>,
    /// The heights of those that a peptide should explain, and 0 for the others.
    pub(super) telling: Vec<f32>,
    /// By whole m/z.
    cells: Cells,
    /// Where an ion may have a peak.
    reach: Reach,
    resolution: Resolution,
    /// A peak may lie this share of its m/z from its ion, or this many Th if that is more.
    tolerance: (f32, f32),
}

impl PeakTable {
    /// Prepares them, with the tolerance of their resolution.
    pub fn new(query: &Query) -> Self {
        Self::with_tolerance(query, FragmentTolerance::Auto)
    }

    /// Prepares them for any tolerance.
    pub fn with_tolerance(query: &Query, tolerance: FragmentTolerance) -> Self {
        let resolution = query.fragmentation.resolution;
        let tolerance = match (tolerance, resolution) {
            (FragmentTolerance::Ppm(ppm), _) => (ppm * 1e-6, f32::MIN_POSITIVE),
            (FragmentTolerance::Da(da), _) => (0.0, da),
            (_, Resolution::Low) => (0.0, 0.55),
            (_, Resolution::High) => (30e-6, 0.02),
        };
        let limit = (query.mass.min(MAX_PEPTIDE_MASS) + 5.0) as f32;
        let too_heavy = query.peaks.iter().rev().take_while(|peak| peak.mz >= limit).count();
        let mut peaks = ranked_peaks(&query.peaks[..query.peaks.len() - too_heavy], query.simd);
        // The tolerance is taken at the ion, or for a loss at the ion that had it.
        let reach = Reach::new(peaks.iter().map(|peak| {
            let margin = tolerance_at(peak.mz + 100.0, tolerance) + 0.005;
            (peak.mz - margin, peak.mz + margin)
        }));
        let cells = Cells::new(peaks.iter().map(|peak| whole(peak.mz)));
        peaks.push(TablePeak { mz: f32::INFINITY, ..TablePeak::default() });
        let mut table = Self { peaks, telling: Vec::new(), cells, reach, resolution, tolerance };
        table.set_flags((query.mass / f64::from(query.charge) + PROTON) as f32);
        table.set_gains(query.simd);
        table.telling = table.peaks().iter().map(TablePeak::telling_height).collect();
        table
    }

    pub(crate) fn peaks(&self) -> &[TablePeak] {
        &self.peaks[..self.peaks.len() - 1]
    }

    /// How far from an ion its peak may lie, in Th.
    #[inline]
    pub(crate) fn tolerance(&self, mz: f32) -> f32 {
        tolerance_at(mz, self.tolerance)
    }

    /// The peaks within the tolerance of `mz`, with their positions.
    #[inline]
    pub(crate) fn near(&self, mz: f32) -> impl Iterator<Item = (usize, &TablePeak)> {
        self.within(mz, self.tolerance(mz))
    }

    /// The likeliest peak of an ion at `mz`, of those that are free, after its log-odds.
    #[inline]
    pub(crate) fn best_peak(
        &self,
        ion_type: IonType,
        mz: f32,
        is_taken: impl Fn(usize) -> bool,
    ) -> Option<(f32, usize)> {
        if self.may_have(mz) { self.best_near(ion_type, mz, is_taken) } else { None }
    }

    /// The same for an ion that is [`Self::likely`] to have one.
    #[inline(always)]
    pub(super) fn best_near(
        &self,
        ion_type: IonType,
        mz: f32,
        is_taken: impl Fn(usize) -> bool,
    ) -> Option<(f32, usize)> {
        // What a match at the edge of the tolerance loses against an exact one.
        let edge_cost = if self.resolution == Resolution::Low { 2.5 } else { 3.0 };
        let mut best = None;
        for (at, peak) in self.near(mz).filter(|(at, _)| !is_taken(*at)) {
            let error = (peak.mz - mz) / self.tolerance(mz);
            let gain =
                peak.gain[usize::from(ion_type.is_doubly_charged())] - edge_cost * error * error;
            if best.is_none_or(|(most, _)| gain > most) {
                best = Some((gain, at));
            }
        }
        best
    }

    /// A peak that lies `shift` Th from the peak at `mz`, which is less than 99.
    #[inline]
    pub(crate) fn beside(&self, mz: f32, shift: f32) -> Option<usize> {
        if !self.may_have(mz + shift) {
            return None;
        }
        self.within(mz + shift, self.pair_tolerance(mz)).next().map(|(at, _)| at)
    }

    /// Two peaks share most of their error, so their distance is the more exact.
    #[inline]
    pub(super) fn pair_tolerance(&self, mz: f32) -> f32 {
        if self.resolution == Resolution::Low {
            self.tolerance(mz).min(0.2)
        } else {
            0.6 * self.tolerance(mz)
        }
    }

    /// True if a peak is [`Self::near`], and seldom otherwise.
    #[inline(always)]
    pub(crate) fn may_have(&self, mz: f32) -> bool {
        self.reach.may_hold(mz)
    }

    /// The cleavages whose ion has a peak [`Self::near`], and a few others. Most ions have none,
    /// and this way cost no branch.
    #[inline(always)]
    pub(super) fn likely(
        &self,
        cpu: impl Cpu,
        ion_type: IonType,
        prefixes: &[[f32; 8]],
        total: f32,
    ) -> impl Iterator<Item = usize> {
        let mut bits = 0;
        for some in prefixes.iter().rev() {
            let mzs = ion_type.mz_at(f32x8::load_array_ref(cpu, some), f32x8::splat(cpu, total));
            bits = bits << 8 | u128::from(self.reach.may_hold_each(mzs));
        }
        ones(bits)
    }

    #[inline]
    fn within(&self, mz: f32, tolerance: f32) -> impl Iterator<Item = (usize, &TablePeak)> {
        let (low, high) = (mz - tolerance, mz + tolerance);
        let mut at = self.cells.first(whole(low));
        at += usize::from(self.peaks[at].mz < low);
        while self.peaks[at].mz < low {
            at += 1;
        }
        (at..).zip(&self.peaks[at..]).take_while(move |(_, peak)| peak.mz <= high)
    }

    /// Sets the flags that tell of isotopes and of the precursor.
    fn set_flags(&mut self, precursor_mz: f32) {
        let mut peaks = std::mem::take(&mut self.peaks);
        let real = peaks.len() - 1;
        for peak in peaks.iter_mut().filter(|peak| (peak.mz - precursor_mz).abs() < 1.6) {
            peak.flags = [flag::NEAR_PRECURSOR; 2];
        }
        let mark = |peaks: &mut [TablePeak], lighter: usize, heavier: usize, charge: u8| {
            let (TablePeak { mz, height, .. }, slot) = (peaks[lighter], usize::from(charge > 1));
            // The first isotope grows with the mass, and matches its parent near 1800 Da.
            if peaks[heavier].height < height * (0.7 + mz * f32::from(charge) / 1800.0) {
                peaks[lighter].flags[slot] |= flag::HAS_ISOTOPE;
                peaks[lighter].flags[0] |= if slot == 1 { flag::OTHER_CHARGE } else { 0 };
                peaks[heavier].flags[slot] |= flag::IS_ISOTOPE;
                peaks[heavier].flags[1 - slot] |= flag::OTHER_CHARGE;
            }
        };
        isotope_pairs(&mut peaks[..real], |peak| peak.mz, 2, |mz| self.pair_tolerance(mz), mark);
        self.peaks = peaks;
    }

    fn set_gains(&mut self, simd: Simd) {
        let (by_depth, trust) = match self.resolution {
            Resolution::Low => (&DEPTH_GAINS[0], 0.4),
            Resolution::High => (&DEPTH_GAINS[1], 1.0),
        };
        let by_isotopes: [f32; 8] = std::array::from_fn(|flags| {
            let is = |flag: u8| f32::from(u8::from(flags as u8 & flag != 0));
            let isotopes = 0.7 * is(flag::HAS_ISOTOPE) - 2.0 * is(flag::IS_ISOTOPE);
            trust * (isotopes - 1.5 * is(flag::OTHER_CHARGE))
        });
        let (depths, real) =
            (vectors!(simd, |cpu| depths(cpu, self.peaks())), self.peaks.len() - 1);
        for (peak, &depth) in self.peaks[..real].iter_mut().zip(depths.as_flattened()) {
            let [singly, doubly] = peak.flags;
            // A conversion takes no branch.
            let near = f32::from(u8::from(singly & flag::NEAR_PRECURSOR != 0));
            let gain = |flags: u8| by_depth[depth as usize] + by_isotopes[usize::from(flags % 8)];
            peak.gain = [gain(singly) - near, gain(doubly) - near];
            peak.depth = depth.min(255) as u8;
        }
    }
}

/// The strongest peaks, ranked, in ascending m/z.
fn ranked_peaks(peaks: &[Peak], simd: Simd) -> Vec<TablePeak> {
    let tallest = peaks.iter().fold(0, |most, peak| peak.intensity.to_bits().max(most));
    let tallest = f32::from_bits(tallest).sqrt();
    let ranked = |(peak, rank): (&Peak, u32)| {
        let (height, rank) = (peak.intensity.sqrt() / tallest, rank.min(255) as u8);
        TablePeak { mz: peak.mz, height, rank, ..TablePeak::default() }
    };
    let (mut kept, ranks) =
        (Vec::with_capacity(peaks.len().min(MOST_PEAKS) + 1), intensity_ranks(peaks, simd));
    let all = peaks.iter().zip(ranks.iter().copied());
    match peaks.len() <= MOST_PEAKS {
        true => kept.extend(all.map(ranked)),
        false => kept.extend(all.filter(|&(_, rank)| (rank as usize) < MOST_PEAKS).map(ranked)),
    }
    kept
}
