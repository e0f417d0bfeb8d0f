//! Fragment ions and theoretical spectra.
//!
//! A theoretical spectrum has one ion per m/z bin, in ascending order. Where ions share a bin,
//! the lower charge keeps it, then the lower m/z.

use serde::{Deserialize, Serialize};

use super::mass::CLUSTER_SPACING;
use super::{Alphabet, IonKind, IonType, Peptidoform, Series, Shift};
use crate::taken::Taken;
use crate::vectors::{Cpu, Select, SimdBase, SimdFloat, SimdNarrow, SimdSplit, f64x8, u32x8};

/// The bins that tell the ions of a peptidoform apart are folded onto this many.
const FOLDED_BINS: usize = 1 << 13;

/// The width of fragment bins. Both have an offset of 0.4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Resolution {
    /// 1.0005079 Th, for ion traps.
    #[serde(rename = "low-res")]
    Low,
    /// 0.02 Th, for Orbitraps and time-of-flight analysers.
    #[serde(rename = "high-res")]
    High,
}

impl Resolution {
    /// What is added to an m/z in bins before it is rounded down.
    pub const OFFSET: f64 = 0.6;

    /// The bin width in Th.
    #[inline]
    pub fn width(self) -> f64 {
        match self {
            Self::Low => CLUSTER_SPACING,
            Self::High => 0.02,
        }
    }

    /// The bin of an m/z.
    #[inline]
    pub fn bin(self, mz: f64) -> u32 {
        (mz * (1.0 / self.width()) + Self::OFFSET) as u32
    }

    /// The lowest m/z of a bin.
    #[inline]
    pub fn bin_start(self, bin: u32) -> f64 {
        (f64::from(bin) - Self::OFFSET) * self.width()
    }

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Low => "low-res",
            Self::High => "high-res",
        }
    }
}

/// Everything but the peptide that decides a theoretical spectrum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fragmentation {
    /// The bins.
    pub resolution: Resolution,
    /// The kinds of ion.
    pub series: Series,
    /// The highest fragment charge: 1 or 2.
    pub max_charge: u8,
}

impl Fragmentation {
    /// Precursors of charge 3 and up also give doubly charged fragments.
    pub fn new(resolution: Resolution, series: Series, precursor_charge: u8) -> Self {
        Self { resolution, series, max_charge: if precursor_charge >= 3 { 2 } else { 1 } }
    }

    /// Queries of one kind can share a batch. Mixing charges brings its masses closer together.
    pub fn kind(self) -> (Resolution, Series) {
        (self.resolution, self.series)
    }
}

/// A fragment ion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ion {
    /// Its exact m/z.
    pub mz: f64,
    /// The bin of that m/z.
    pub bin: u32,
    /// Its series.
    pub kind: IonKind,
    /// How many residues it holds.
    pub ordinal: u8,
    /// 1 or 2.
    pub charge: u8,
}

/// Computes ions, reusing its buffers.
#[derive(Clone, Debug)]
pub struct Fragmenter<'a> {
    alphabet: &'a Alphabet,
    shift: Option<Shift>,
    ions: Vec<Ion>,
    merged: Vec<Ion>,
    /// The masses of the prefixes, then of the suffixes.
    sums: Vec<f64>,
    bins: Vec<u32>,
    taken: Box<Taken<FOLDED_BINS>>,
}

impl<'a> Fragmenter<'a> {
    /// A fragmenter for peptidoforms over `alphabet`.
    pub fn new(alphabet: &'a Alphabet) -> Self {
        let (ions, merged, sums, bins, taken) = Default::default();
        Self { alphabet, shift: None, ions, merged, sums, bins, taken }
    }

    /// Within `work`, the ions that hold the shifted residue carry its mass.
    #[inline]
    pub fn with_shift<T>(&mut self, shift: Option<Shift>, work: impl FnOnce(&mut Self) -> T) -> T {
        self.shift = shift;
        let result = work(self);
        self.shift = None;
        result
    }

    /// The alphabet of the peptidoforms.
    pub fn alphabet(&self) -> &'a Alphabet {
        self.alphabet
    }

    /// Every ion of a peptidoform, shared bins included: by charge, then kind, then ordinal.
    #[inline]
    pub fn ions(&mut self, peptidoform: Peptidoform, fragmentation: Fragmentation) -> &[Ion] {
        self.ions.clear();
        let ([first, prefixes @ .., _, _], [_, _, suffixes @ .., last]) =
            (peptidoform.0, peptidoform.0)
        else {
            return &self.ions;
        };
        let alphabet = self.alphabet;
        for charge in 1..=fragmentation.max_charge {
            for &kind in fragmentation.series.kinds() {
                let ion_type = IonType::new(kind, charge);
                let mut sum = alphabet.code_mass(if kind.is_prefix() { *first } else { *last });
                let ion = |(before, &code): (usize, &u8)| {
                    sum += alphabet.code_mass(code);
                    let mz = ion_type.mz(sum);
                    Ion {
                        mz,
                        bin: fragmentation.resolution.bin(mz),
                        kind,
                        ordinal: before as u8 + 1,
                        charge,
                    }
                };
                if kind.is_prefix() {
                    self.ions.extend(prefixes.iter().enumerate().map(ion));
                } else {
                    self.ions.extend(suffixes.iter().rev().enumerate().map(ion));
                }
            }
        }
        if let Some(shift) = self.shift {
            self.move_ions(shift, peptidoform.residues().len(), fragmentation.resolution);
        }
        &self.ions
    }

    /// The bins of [`Self::ions`], in a fraction of their time.
    #[inline(always)]
    pub fn bins(
        &mut self,
        cpu: impl Cpu,
        peptidoform: Peptidoform,
        fragmentation: Fragmentation,
    ) -> &[u32] {
        let (codes, cleavages) = (peptidoform.0, peptidoform.0.len().saturating_sub(3));
        if cleavages == 0 {
            return &[];
        }
        let Self { alphabet, shift, sums, bins, .. } = self;
        // Ions are binned eight at a time. What goes beyond a series is overwritten or cut off.
        let padded = cleavages.next_multiple_of(8);
        if sums.len() < 2 * padded {
            sums.resize(2 * padded, 0.0);
            bins.resize(IonType::COUNT * padded, 0);
        }
        let (prefixes, suffixes) = sums[..2 * padded].split_at_mut(padded);
        let masses = alphabet.code_masses();
        let [mut prefix, mut suffix] =
            [codes[0], codes[cleavages + 2]].map(|it| masses[it as usize]);
        let inner = codes[1..=cleavages].iter().zip(codes[2..cleavages + 2].iter().rev());
        for (sums, (&forward, &backward)) in prefixes.iter_mut().zip(&mut *suffixes).zip(inner) {
            prefix += masses[usize::from(forward)];
            suffix += masses[usize::from(backward)];
            (*sums.0, *sums.1) = (prefix, suffix);
        }
        let (resolution, mut done) = (fragmentation.resolution, 0);
        let per_th = 1.0 / resolution.width();
        for charge in 0..fragmentation.max_charge {
            for &kind in fragmentation.series.kinds() {
                let (added, share) = IonType::new(kind, charge + 1).terms();
                let sums = if kind.is_prefix() { &*prefixes } else { &*suffixes };
                let own = &mut bins[done..done + padded];
                for (bins, sums) in own.as_chunks_mut().0.iter_mut().zip(sums.as_chunks().0) {
                    let mzs = (f64x8::load_array_ref(cpu, sums) + added) * share;
                    floor(mzs * per_th + Resolution::OFFSET).store_array(bins);
                }
                if let Some(Shift { residue, mass }) = *shift {
                    let (before, moved) = (usize::from(residue) - 1, mass / f64::from(charge + 1));
                    let plain = if kind.is_prefix() { before } else { cleavages - before };
                    for (own, sum) in own[plain..cleavages].iter_mut().zip(&sums[plain..]) {
                        *own = resolution.bin((sum + added) * share + moved);
                    }
                }
                done += cleavages;
            }
        }
        &bins[..done]
    }

    /// The bins of [`Self::spectrum`] in no order: of the singly charged ions, and of the others.
    #[inline(always)]
    pub fn distinct_bins(
        &mut self,
        cpu: impl Cpu,
        peptidoform: Peptidoform,
        fragmentation: Fragmentation,
    ) -> [&[u32]; 2] {
        let all = self.bins(cpu, peptidoform, fragmentation).len();
        let mut singly = if fragmentation.max_charge > 1 { all / 2 } else { all };
        let (bins, mut take, mut kept) = (&mut self.bins[..all], self.taken.start(), 0);
        let is_unfolded = || bins.iter().fold(0, |all, bin| all | bin) < FOLDED_BINS as u32;
        if fragmentation.resolution == Resolution::Low && is_unfolded() {
            // Ions share a bin too often for a branch.
            for own in [0..singly, singly..all] {
                singly = kept;
                for at in own {
                    bins[kept] = bins[at];
                    kept += usize::from(take(bins[kept] as usize));
                }
            }
            return bins[..kept].split_at(singly).into();
        }
        let mut bins = bins;
        while let Some(&bin) = bins.get(kept) {
            // Bins are folded, so one that is taken may still be another.
            if !take(bin as usize) && bins[..kept].contains(&bin) {
                bins.copy_within(kept + 1.., kept);
                bins.split_off_last_mut();
                singly -= usize::from(kept < singly);
            } else {
                kept += 1;
            }
        }
        bins.split_at(singly).into()
    }

    #[cold]
    fn move_ions(&mut self, Shift { residue, mass }: Shift, length: usize, bins: Resolution) {
        for ion in &mut self.ions {
            let holds = match ion.kind.is_prefix() {
                true => ion.ordinal >= residue,
                false => usize::from(ion.ordinal) + usize::from(residue) > length,
            };
            if holds {
                ion.mz += mass / f64::from(ion.charge);
                ion.bin = bins.bin(ion.mz);
            }
        }
    }

    /// The theoretical spectrum of a peptidoform.
    #[inline]
    pub fn spectrum(&mut self, peptidoform: Peptidoform, fragmentation: Fragmentation) -> &[Ion] {
        let total = self.ions(peptidoform, fragmentation).len();
        // The ions come as 2, 4 or 8 ascending series of one length.
        let mut length = peptidoform.residues().len().saturating_sub(1);
        if self.shift.is_some_and(|shift| shift.mass < 0.0) {
            // A loss can outweigh its residue, and leave a series out of order.
            self.ions.sort_by(|a, b| a.mz.total_cmp(&b.mz));
            length = total;
        }
        self.merged.clone_from(&self.ions);
        while length < total {
            let pairs = self.ions.chunks_exact(2 * length);
            for (pair, out) in pairs.zip(self.merged.chunks_exact_mut(2 * length)) {
                merge_halves(pair, out);
            }
            std::mem::swap(&mut self.ions, &mut self.merged);
            length *= 2;
        }
        self.ions.dedup_by(|next, kept| {
            let shared = next.bin == kept.bin;
            if shared && next.charge < kept.charge {
                *kept = *next;
            }
            shared
        });
        &self.ions
    }
}

/// A stable merge of two ascending halves. Working from both ends needs no test for a spent half.
#[inline]
fn merge_halves(pair: &[Ion], out: &mut [Ion]) {
    let half = pair.len() / 2;
    let (mut left, mut right) = (0, half);
    let (mut left_end, mut right_end) = (half, pair.len());
    for step in 0..half {
        let take_left = pair[left].mz <= pair[right].mz;
        out[step] = pair[std::hint::select_unpredictable(take_left, left, right)];
        left += usize::from(take_left);
        right += usize::from(!take_left);

        let take_left = pair[left_end - 1].mz > pair[right_end - 1].mz;
        out[2 * half - 1 - step] =
            pair[std::hint::select_unpredictable(take_left, left_end, right_end) - 1];
        left_end -= usize::from(take_left);
        right_end -= usize::from(!take_left);
    }
}

/// `value as u32`, for values below 2^32. Adding 2^52 leaves the nearest integer in the low bits.
#[inline(always)]
fn floor<C: Cpu>(values: f64x8<C>) -> u32x8<C> {
    const SHIFT: f64 = (1u64 << 52) as f64;
    let values = values.max(0.0);
    let nearest = values + SHIFT;
    let below = (nearest - SHIFT).simd_gt(values).select(nearest - 1.0, nearest);
    let (low, high) = below.to_bits().split();
    low.narrow(high)
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::vectors;
    use crate::vectors::base;
    use crate::viterbi::Simd;

    #[test]
    fn ions_have_their_textbook_masses() {
        let alphabet = Alphabet::unmodified();
        let codes = alphabet.encode("PEK").unwrap();
        let fragmentation = Fragmentation::new(Resolution::High, Series::Bycz, 2);
        let found: Vec<f64> = Fragmenter::new(&alphabet)
            .ions(Peptidoform(&codes), fragmentation)
            .iter()
            .map(|ion| ion.mz)
            .collect();
        let expected =
            [98.0600, 227.1026, 147.1128, 276.1554, 115.0866, 244.1292, 131.0941, 260.1367];
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            assert!((found - expected).abs() < 1e-4, "{found} is not {expected}");
        }
    }

    #[test]
    fn a_shift_gives_the_ions_of_a_residue_that_is_so_much_heavier() {
        let alphabet = Alphabet::unmodified();
        let mut fragmenter = Fragmenter::new(&alphabet);
        let fragmentation = Fragmentation::new(Resolution::High, Series::Bycz, 3);
        let [plain, mass] = ["GGGG", "WGGG"].map(|it| alphabet.encode(it).unwrap());
        let mass = alphabet.mass(Peptidoform(&mass)) - alphabet.mass(Peptidoform(&plain));
        for (residue, heavier) in (1..).zip(["WGGG", "GWGG", "GGWG", "GGGW"]) {
            let (heavier, shift) =
                (alphabet.encode(heavier).unwrap(), Some(Shift { residue, mass }));
            let expected = fragmenter.ions(Peptidoform(&heavier), fragmentation).to_vec();
            let found = fragmenter
                .with_shift(shift, |it| it.ions(Peptidoform(&plain), fragmentation).to_vec());
            assert!(found.iter().map(|ion| ion.bin).eq(expected.iter().map(|ion| ion.bin)));

            let (mut found, mut expected) = (Vec::new(), Vec::new());
            assert_eq!(
                alphabet.cleavages(Peptidoform(&plain), shift, &mut found),
                alphabet.cleavages(Peptidoform(&heavier), None, &mut expected)
            );
            assert_eq!(found, expected);
        }
    }

    #[test]
    fn bins_agree_with_ions_and_merging_with_sorting() {
        let alphabet = Alphabet::unmodified();
        let mut fragmenter = Fragmenter::new(&alphabet);
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..3000 {
            let length = rng.random_range(1..30);
            let sequence: String =
                (0..length).map(|_| b"GANQKLDEFM"[rng.random_range(0..10)] as char).collect();
            let codes = alphabet.encode(&sequence).unwrap();
            let fragmentation = Fragmentation::new(
                [Resolution::Low, Resolution::High][rng.random_range(0..2)],
                [Series::By, Series::Cz, Series::Bycz][rng.random_range(0..3)],
                rng.random_range(1..5),
            );
            let (residue, mass) = (rng.random_range(1..=length), rng.random_range(-150.0..300.0));
            fragmenter.shift = rng.random_bool(0.3).then_some(Shift { residue, mass });
            let mut plain = fragmenter.ions(Peptidoform(&codes), fragmentation).to_vec();
            let simd = *Simd::available().choose(&mut rng).unwrap();
            let bins = vectors!(simd, |cpu| {
                fragmenter.bins(cpu, Peptidoform(&codes), fragmentation).to_vec()
            });
            assert!(plain.iter().map(|ion| ion.bin).eq(bins), "{sequence}");
            plain.sort_by(|a, b| {
                (a.bin, a.charge).cmp(&(b.bin, b.charge)).then(a.mz.total_cmp(&b.mz))
            });
            plain.dedup_by_key(|ion| ion.bin);
            for (charge, bins) in
                (1..).zip(fragmenter.distinct_bins(base(), Peptidoform(&codes), fragmentation))
            {
                let mut bins = bins.to_vec();
                bins.sort_unstable();
                let own = plain.iter().filter(|ion| ion.charge == charge);
                assert!(own.map(|ion| ion.bin).eq(bins), "{sequence}");
            }
            assert_eq!(
                fragmenter.spectrum(Peptidoform(&codes), fragmentation),
                plain,
                "{sequence}"
            );
        }
    }
}
