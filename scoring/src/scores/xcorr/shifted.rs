//! XCorr with the precursor's mass shift on the residue where it scores best.
//!
//! The two ions of a cleavage add up to the precursor, whatever the shift. So the one that carries it
//! is found from the one that does not: its peak, mirrored about the precursor, falls in that ion's
//! bin. Evidence then depends on the peptidoform alone, and a pass with two states tries every
//! position. Unlike XCorr, it counts each of two ions that share a bin.

use trellis_core::chemistry::mass::{MAX_PEPTIDE_LENGTH, MAX_PEPTIDE_MASS, WATER};
use trellis_core::chemistry::{Fragmenter, Ion, IonKind, IonType, Peptidoform, Shift};

use super::{Table, UNIT, Xcorr};
use crate::scores::{Bounded, LinearBound, Query, Scorer};

/// A smaller shift is an error of the precursor, or moves no ion out of a low-resolution bin.
const LEAST_SHIFT_DA: f64 = 0.5;

/// The score, prepared for one query.
pub(crate) struct ShiftedXcorr {
    own: Xcorr,
    mass: f64,
    /// By charge, then pair of series.
    mirrors: Vec<Mirror>,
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
        self.sum.checked_sub(bin).map_or(0, |bin| self.table.evidence(bin, self.charge))
    }
}

impl ShiftedXcorr {
    /// The query's mass must be the monoisotopic one.
    pub fn new(query: &Query) -> Self {
        let pairs = query.fragmentation.series.kinds().chunks(2);
        let mirrors = (1..=query.fragmentation.max_charge)
            .flat_map(|charge| pairs.clone().map(move |pair| Mirror::new(query, pair, charge)))
            .collect();
        Self { own: Xcorr::new(query), mass: query.mass, mirrors }
    }

    /// The best score with the shift on one of `residues`, a bit for each from 1, and the first place
    /// that has it. Nothing if there is no such residue, or no shift to speak of.
    #[inline]
    pub fn place_among(&self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform, residues: u128) -> Option<(f64, Shift)> {
        let mass = self.mass - fragmenter.alphabet().mass(peptidoform);
        if residues == 0 || mass.abs() < LEAST_SHIFT_DA {
            return None;
        }
        let cleavages = peptidoform.residues().len() - 1;
        // With the shift on the first residue, every cleavage is read from its suffix. Moving it on
        // by one hands a cleavage over to its prefix.
        let (mut score, mut gains) = (0, [0i64; MAX_PEPTIDE_LENGTH]);
        let ions = fragmenter.ions(peptidoform, self.own.fragmentation);
        for (mirror, pair) in self.mirrors.iter().zip(ions.chunks_exact(2 * cleavages)) {
            let evidence = |ion: &Ion| {
                i64::from(self.own.table.evidence(ion.bin, ion.charge))
                    + i64::from(mirror.evidence(ion.bin))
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
        best.map(|(score, residue)| (score as f64 * UNIT, Shift { residue, mass }))
    }
}

impl Scorer for &ShiftedXcorr {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        self.place_among(fragmenter, peptidoform, u128::MAX).map_or(f64::NAN, |best| best.0)
    }
}

impl Bounded for &ShiftedXcorr {
    const SHIFTS_IONS: bool = true;

    fn bound(&self, bound: &mut LinearBound) {
        self.own.bound(bound);
        for same_charge in self.mirrors.chunk_by(|a, b| a.charge == b.charge) {
            let charge = same_charge[0].charge;
            for mirror in same_charge {
                if let Table::Sparse(table) = &mirror.table {
                    table.each_term(charge, |bin, term| {
                        bound.terms.extend(mirror.sum.checked_sub(bin).map(|bin| (bin, 1, term)));
                    });
                }
            }
            if let Table::Dense(_) = self.own.table {
                // A label does not say which pair of series its ion is of, so it takes the better.
                let terms = &mut bound.dense[usize::from(charge) - 1];
                let sums = same_charge.iter().map(|mirror| mirror.sum as usize + 1);
                terms.resize(sums.fold(terms.len(), usize::max), 0.0);
                for (bin, term) in (0..).zip(terms) {
                    let best = same_charge.iter().map(|mirror| mirror.evidence(bin)).max();
                    *term += best.unwrap_or(0) as f32 * UNIT as f32;
                }
            }
        }
    }
}
