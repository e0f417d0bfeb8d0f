//! XCorr with the precursor's mass shift on the residue where it scores best.
//!
//! The two ions of a cleavage add up to the precursor, whatever the shift. So the one that carries it
//! is found from the one that does not: its peak, mirrored about the precursor, falls in that ion's
//! bin. Evidence then depends on the peptidoform alone, and a pass with two states tries every
//! position. Unlike XCorr, it counts each of two ions that share a bin, and it leaves out the losses of
//! water and ammonia, which would triple the evidence that the kernel has to keep in its cache.

use trellis_core::chemistry::mass::{MAX_PEPTIDE_LENGTH, MAX_PEPTIDE_MASS, WATER};
use trellis_core::chemistry::{Fragmentation, Fragmenter, IonKind, IonType, Peptidoform, Shift};

use super::{Table, UNIT};
use crate::scores::{Bounded, LinearBound, Query, Scorer};

/// Bins are folded onto this many words of bits, which span 2,621 Th.
const FED_WORDS: usize = 2048;

/// The score, prepared for one query.
pub(crate) struct ShiftedXcorr {
    own: Table,
    fragmentation: Fragmentation,
    mass: f64,
    /// By charge, then pair of series.
    mirrors: Vec<Mirror>,
    /// At high resolution, a bit for each bin that a peak feeds. The kernel folds bins far more.
    fed: Vec<u64>,
}

/// The evidence for the complements of one pair of series at one charge.
struct Mirror {
    charge: u8,
    /// The bins of an ion and of its complement add up to this.
    sum: u32,
    table: Table,
}

impl Mirror {
    fn new(query: &Query, pair: &[IonKind], charge: u8) -> Self {
        let bins = query.fragmentation.resolution;
        let residues = query.mass.min(2.0 * MAX_PEPTIDE_MASS) - WATER;
        let sum_mz =
            IonType::new(pair[0], charge).mz(residues) + IonType::new(pair[1], charge).mz(0.0);
        let sum = bins.bin(sum_mz) + 1;
        // Heavier peaks are the complement of no ion, and take their usual bins.
        let bin = |mz: f64| match mz < sum_mz {
            true => sum.saturating_sub(bins.bin(sum_mz - mz)),
            false => bins.bin(mz).max(sum),
        };
        Self { charge, sum, table: Table::new(query, bin) }
    }

    /// For the complement of an ion in this bin.
    #[inline]
    fn evidence(&self, bin: u32) -> i32 {
        self.sum.checked_sub(bin).map_or(0, |bin| self.table.intact(bin))
    }
}

impl ShiftedXcorr {
    /// A smaller shift is an error of the precursor, or moves no ion out of a low-resolution bin.
    pub const LEAST_SHIFT_DA: f64 = 0.5;

    /// The query's mass must be the monoisotopic one.
    pub fn new(query: &Query) -> Self {
        let pairs = query.fragmentation.series.kinds().chunks(2);
        let mirrors = (1..=query.fragmentation.max_charge)
            .flat_map(|charge| pairs.clone().map(move |pair| Mirror::new(query, pair, charge)))
            .collect();
        let mut xcorr = Self {
            own: Table::new(query, |mz| query.fragmentation.resolution.bin(mz)),
            fragmentation: query.fragmentation,
            mass: query.mass,
            mirrors,
            fed: Vec::new(),
        };
        if let Table::Sparse(_) = xcorr.own {
            let mut fed = vec![0; FED_WORDS];
            xcorr.each_term(|bin, _| fed[bin as usize / 64 % FED_WORDS] |= 1 << (bin % 64));
            xcorr.fed = fed;
        }
        xcorr
    }

    /// Gives `visit` each high-resolution bin that a peak feeds, directly or through a mirror.
    #[inline]
    fn each_term(&self, mut visit: impl FnMut(u32, f64)) {
        let Table::Sparse(own) = &self.own else { return };
        own.each_peak(&mut visit);
        for Mirror { sum, table, .. } in &self.mirrors {
            let Table::Sparse(table) = table else { continue };
            table.each_peak(|bin, term| {
                sum.checked_sub(bin).into_iter().for_each(|bin| visit(bin, term))
            });
        }
    }

    /// The best score with the shift on one of `residues`, a bit for each from 1, and the first place
    /// that has it. Nothing if there is no such residue, no shift to speak of, or if a quick look
    /// shows that the score is below `least`.
    #[inline]
    pub fn place_among(
        &self,
        fragmenter: &mut Fragmenter,
        peptidoform: Peptidoform,
        residues: u128,
        least: f64,
    ) -> Option<(f64, Shift)> {
        let mass = self.mass - fragmenter.alphabet().mass(peptidoform);
        if residues == 0 || mass.abs() < Self::LEAST_SHIFT_DA {
            return None;
        }
        let ions = fragmenter.bins(peptidoform, self.fragmentation);
        // In a bin that no peak feeds there is only background, which is never positive.
        let is_fed = |bin: u32| self.fed[bin as usize / 64 % FED_WORDS] >> (bin % 64) & 1 == 1;
        if !self.fed.is_empty() && least > 0.0 && self.best(ions, residues, is_fed)?.0 < least {
            return None;
        }
        let (score, residue) = self.best(ions, residues, |_| true)?;
        Some((score, Shift { residue, mass }))
    }

    /// The same from the bins of the ions, of which only some count.
    #[inline(always)]
    fn best(
        &self,
        ions: &[u32],
        residues: u128,
        counts: impl Fn(u32) -> bool,
    ) -> Option<(f64, u8)> {
        let cleavages = ions.len() / (2 * self.mirrors.len());
        // With the shift on the first residue, every cleavage is read from its suffix. Moving it on
        // by one hands a cleavage over to its prefix.
        let (mut score, mut gains) = (0, [0i64; MAX_PEPTIDE_LENGTH]);
        for (mirror, pair) in self.mirrors.iter().zip(ions.chunks_exact(2 * cleavages)) {
            let evidence = |&bin: &u32| match counts(bin) {
                true => i64::from(self.own.intact(bin)) + i64::from(mirror.evidence(bin)),
                false => 0,
            };
            let (prefixes, suffixes) = pair.split_at(cleavages);
            for ((gain, prefix), suffix) in
                gains.iter_mut().zip(prefixes).zip(suffixes.iter().rev())
            {
                let of_suffix = evidence(suffix);
                score += of_suffix;
                *gain += evidence(prefix) - of_suffix;
            }
        }
        let mut best = None;
        for (residue, gain) in (1..).zip(&gains[..=cleavages]) {
            if residues >> residue & 1 == 1 && best.is_none_or(|(most, _)| score > most) {
                best = Some((score, residue));
            }
            score += gain;
        }
        best.map(|(score, residue)| (score as f64 * UNIT, residue))
    }

    /// The best score and place among all residues.
    pub fn place(
        &self,
        fragmenter: &mut Fragmenter,
        peptidoform: Peptidoform,
    ) -> Option<(f64, Shift)> {
        self.place_among(fragmenter, peptidoform, u128::MAX, f64::NEG_INFINITY)
    }
}

impl Scorer for &ShiftedXcorr {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        self.score_from(fragmenter, peptidoform, f64::NEG_INFINITY)
    }

    #[inline]
    fn score_from(
        &mut self,
        fragmenter: &mut Fragmenter,
        peptidoform: Peptidoform,
        least: f64,
    ) -> f64 {
        self.place_among(fragmenter, peptidoform, u128::MAX, least).map_or(f64::NAN, |best| best.0)
    }
}

impl Bounded for &ShiftedXcorr {
    const SHIFTS_IONS: bool = true;

    fn bound(&self, bound: &mut LinearBound) {
        (bound.offset, bound.deletion) = (0.0, 0.0);
        bound.terms.clear();
        bound.dense.iter_mut().for_each(Vec::clear);
        self.each_term(|bin, term| bound.terms.push((bin, 1, term)));
        let Table::Dense(own) = &self.own else { return };
        let by_charge = self.mirrors.chunk_by(|a, b| a.charge == b.charge);
        for (mirrors, terms) in by_charge.zip(&mut bound.dense) {
            let end = mirrors.iter().map(|mirror| mirror.sum + 1).fold(own.bins(), u32::max);
            terms.extend((0..end).map(|bin| {
                // A label does not say which pair of series its ion is of, so it takes the better.
                let mirrored = mirrors.iter().map(|mirror| mirror.evidence(bin)).max().unwrap_or(0);
                (self.own.intact(bin) as f32 + mirrored as f32) * UNIT as f32
            }));
        }
    }
}
