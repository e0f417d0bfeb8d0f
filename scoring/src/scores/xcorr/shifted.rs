//! XCorr with the precursor's mass shift on the residue where it scores best.
//!
//! The two ions of a cleavage add up to the precursor, whatever the shift. So the one that carries it
//! is found from the one that does not: its peak, mirrored about the precursor, falls in that ion's
//! bin. Evidence then depends on the peptidoform alone, and a pass with two states tries every
//! position. Unlike XCorr, it counts each of two ions that share a bin, and it leaves out the losses of
//! water and ammonia, which would triple the evidence that the kernel has to keep in its cache.

use trellis_core::chemistry::mass::{MAX_PEPTIDE_MASS, WATER};
use trellis_core::chemistry::{Fragmentation, Fragmenter, IonKind, IonType, Peptidoform, Shift};
use trellis_core::viterbi::Simd;

use super::sparse::{Heights, Sparse};
use super::{Table, UNIT};
use crate::scores::{Bounded, LinearBound, Query, Scorer};

/// The score, prepared for one query.
pub(crate) struct ShiftedXcorr {
    own: Table,
    fragmentation: Fragmentation,
    mass: f64,
    /// By charge, then pair of series.
    mirrors: Vec<Mirror>,
    simd: Simd,
}

/// The evidence for the complements of one pair of series at one charge.
struct Mirror {
    charge: u8,
    /// The bins of an ion and of its complement add up to this.
    sum: u32,
    table: Table,
    /// At high resolution, that and the ion's own in one look-up.
    both: Option<Sparse>,
}

impl Mirror {
    fn new(query: &Query, own: &Table, pair: &[IonKind], charge: u8) -> Self {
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
        let table = Table::new(query, bin);
        let both = match (own, &table) {
            (Table::Sparse(own), Table::Sparse(table)) => Some(own.with_mirrored(table, sum)),
            _ => None,
        };
        Self { charge, sum, table, both }
    }

    /// For the complement of an ion in this bin.
    #[inline]
    fn evidence(&self, bin: u32) -> i64 {
        self.sum.checked_sub(bin).map_or(0, |bin| self.table.intact(bin))
    }
}

impl ShiftedXcorr {
    /// A smaller shift is an error of the precursor, or moves no ion out of a low-resolution bin.
    pub const LEAST_SHIFT_DA: f64 = 0.5;

    /// The query's mass must be the monoisotopic one.
    pub fn new(query: &Query) -> Self {
        let pairs = query.fragmentation.series.kinds().chunks(2);
        let own = Table::new(query, |mz| query.fragmentation.resolution.bin(mz));
        let mirrors = (1..=query.fragmentation.max_charge)
            .flat_map(|charge| pairs.clone().map(move |pair| (pair, charge)))
            .map(|(pair, charge)| Mirror::new(query, &own, pair, charge))
            .collect();
        let Query { fragmentation, mass, simd, .. } = *query;
        Self { own, fragmentation, mass, mirrors, simd }
    }

    /// Lists each high-resolution bin that a peak feeds, directly or through a mirror.
    fn list_terms(&self, own: &Sparse, terms: &mut Vec<(u32, u8, f64)>) {
        terms.extend(own.gains().map(|(bin, term)| (bin, 1, term)));
        for Mirror { sum, table, .. } in &self.mirrors {
            let Table::Sparse(table) = table else { continue };
            terms.extend(table.gains().filter_map(|it| Some((sum.checked_sub(it.0)?, 1, it.1))));
        }
    }

    /// The best score with the shift on one of `residues`, a bit for each from 1, and the first place
    /// that has it. Nothing if there is no such residue, or no shift to speak of.
    #[inline]
    pub fn place_among(
        &self,
        fragmenter: &mut Fragmenter,
        peptidoform: Peptidoform,
        residues: u128,
    ) -> Option<(f64, Shift)> {
        let mass = self.mass - fragmenter.alphabet().mass(peptidoform);
        if residues == 0 || mass.abs() < Self::LEAST_SHIFT_DA {
            return None;
        }
        let ions = fragmenter.bins(peptidoform, self.fragmentation);
        let (score, residue) = self.simd.vectorised(
            #[inline(always)]
            || self.best(ions, residues),
        )?;
        Some((score, Shift { residue, mass }))
    }

    /// The same from the bins of the ions.
    #[inline(always)]
    fn best(&self, ions: &[u32], residues: u128) -> Option<(f64, u8)> {
        let cleavages = ions.len() / (2 * self.mirrors.len());
        let ions_of = |cleavage: usize, mirror: usize| {
            let pair = &ions[2 * cleavages * mirror..][..2 * cleavages];
            [pair[cleavage], pair[2 * cleavages - 1 - cleavage]]
        };
        let (mut first, mut sums) = (0, Heights::NONE);
        let (lead, residue) = match &self.own {
            Table::Dense(own) => best_lead(cleavages, residues, |cleavage| {
                let of_mirror = |(at, mirror): (usize, &Mirror)| {
                    let [prefix, suffix] =
                        ions_of(cleavage, at).map(|bin| own.intact(bin) + mirror.evidence(bin));
                    first += suffix;
                    prefix - suffix
                };
                self.mirrors.iter().enumerate().map(of_mirror).sum()
            }),
            Table::Sparse(own) => best_lead(
                cleavages,
                residues,
                #[inline(always)]
                |cleavage| {
                    let (mut prefixes, mut suffixes) = (Heights::NONE, Heights::NONE);
                    for (at, Mirror { sum, both, .. }) in self.mirrors.iter().enumerate() {
                        // An ion beyond the sum has no complement.
                        let table = |bin: u32| both.as_ref().filter(|_| bin <= *sum).unwrap_or(own);
                        let [prefix, suffix] = ions_of(cleavage, at);
                        table(prefix).add_intact(prefix, &mut prefixes);
                        table(suffix).add_intact(suffix, &mut suffixes);
                    }
                    prefixes.lead_over(&suffixes, &mut sums)
                },
            ),
        }?;
        Some(((first + sums.intact() + lead) as f64 * UNIT, residue))
    }

    /// The best score and place among all residues.
    pub fn place(
        &self,
        fragmenter: &mut Fragmenter,
        peptidoform: Peptidoform,
    ) -> Option<(f64, Shift)> {
        self.place_among(fragmenter, peptidoform, u128::MAX)
    }
}

/// The best of `residues` for the shift, after its lead over the first residue. With the shift on the
/// first, every cleavage is read from its suffix. Moving it on by one hands a cleavage over to its
/// prefix, for a `gain`.
#[inline(always)]
fn best_lead(
    cleavages: usize,
    mut residues: u128,
    mut gain: impl FnMut(usize) -> i64,
) -> Option<(i64, u8)> {
    let (mut lead, mut best) = (0, if residues & 2 == 0 { (i64::MIN, 0) } else { (0, 1) });
    for cleavage in 0..cleavages {
        (lead, residues) = (lead + gain(cleavage), residues >> 1);
        let is_better = (residues & 2 != 0) & (lead > best.0);
        best = std::hint::select_unpredictable(is_better, (lead, cleavage as u8 + 2), best);
    }
    (best.1 > 0).then_some(best)
}

impl Scorer for &ShiftedXcorr {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        self.place(fragmenter, peptidoform).map_or(f64::NAN, |best| best.0)
    }
}

impl Bounded for &ShiftedXcorr {
    const SHIFTS_IONS: bool = true;

    fn bound(&self, bound: &mut LinearBound) {
        (bound.offset, bound.deletion) = (0.0, 0.0);
        bound.terms.clear();
        bound.dense.iter_mut().for_each(Vec::clear);
        let own = match &self.own {
            Table::Dense(own) => own,
            Table::Sparse(own) => return self.list_terms(own, &mut bound.terms),
        };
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
