//! XCorr with the precursor's mass shift on the residue where it scores best.
//!
//! The two ions of a cleavage add up to the precursor, whatever the shift. So the one that carries it
//! is found from the one that does not: its peak, mirrored about the precursor, falls in that ion's
//! bin. Evidence then depends on the peptidoform alone, and a pass with two states tries every
//! position. Unlike XCorr, it counts each of two ions that share a bin, and it leaves out the losses of
//! water and ammonia, which would triple the evidence that the kernel has to keep in its cache.

use trellis_core::chemistry::mass::{MAX_PEPTIDE_LENGTH, MAX_PEPTIDE_MASS, WATER};
use trellis_core::chemistry::{Fragmentation, Fragmenter, IonKind, IonType, Peptidoform, Shift};
use trellis_core::vectors;
use trellis_core::vectors::Cpu;
use trellis_core::viterbi::Simd;

use super::{Sparse, Table, UNIT};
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
        for charge in 1..=self.fragmentation.max_charge {
            terms.extend(own.gains().map(|(bin, term)| (bin, charge, term)));
        }
        for Mirror { charge, sum, table, .. } in &self.mirrors {
            let Table::Sparse(table) = table else { continue };
            terms.extend(
                table.gains().filter_map(|it| Some((sum.checked_sub(it.0)?, *charge, it.1))),
            );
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
        let (score, residue) = vectors!(self.simd, |cpu| {
            self.best(cpu, fragmenter.bins(cpu, peptidoform, self.fragmentation), residues)
        })?;
        Some((score, Shift { residue, mass }))
    }

    /// The same from the bins of the ions.
    #[inline(always)]
    fn best(&self, cpu: impl Cpu, ions: &[u32], mut residues: u128) -> Option<(f64, u8)> {
        let cleavages = ions.len() / (2 * self.mirrors.len());
        // With the shift on the first residue, every cleavage is read from its suffix. Moving it on
        // by one hands a cleavage over to its prefix.
        let (mut score, mut leads) = (0, [0i64; MAX_PEPTIDE_LENGTH]);
        for (mirror, pair) in self.mirrors.iter().zip(ions.chunks_exact(2 * cleavages)) {
            let (prefixes, suffixes) = pair.split_at(cleavages);
            if let Some(both) = &mirror.both {
                score += both.add_leads(cpu, prefixes, suffixes, &mut leads);
                continue;
            }
            let evidence = |&bin: &u32| self.own.intact(bin) + mirror.evidence(bin);
            for ((lead, prefix), suffix) in
                leads.iter_mut().zip(prefixes).zip(suffixes.iter().rev())
            {
                let of_suffix = evidence(suffix);
                score += of_suffix;
                *lead += evidence(prefix) - of_suffix;
            }
        }
        let mut best = (i64::MIN, 0);
        for (residue, lead) in (1..).zip(&leads[..=cleavages]) {
            residues >>= 1;
            let is_better = (residues & 1 == 1) & (score > best.0);
            best = std::hint::select_unpredictable(is_better, (score, residue), best);
            score += lead;
        }
        (best.1 > 0).then_some((best.0 as f64 * UNIT, best.1))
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
