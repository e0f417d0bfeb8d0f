//! The neutral losses of modifications, such as H3PO4 from pS and pT, as Unimod gives them.

use std::sync::OnceLock;

use trellis_core::chemistry::mass::PROTON;
use trellis_core::chemistry::{Alphabet, Modification, Symbol};
use trellis_core::space::{Place, unimod};

use super::ladder::Ladder;
use super::peaks::PeakTable;
use super::{Contender, Describer, Features};
use crate::scores::Query;

/// What the modified residues of an alphabet may lose.
#[derive(Clone, Debug)]
pub struct Losses {
    /// In Da, by code.
    of_codes: Vec<Option<f32>>,
    distinct: Vec<f32>,
    /// The mass, letter and loss of each common site in Unimod that has a loss. Only a search with
    /// shifted ions lists them.
    of_shifts: OnceLock<Vec<(f64, u8, f32)>>,
}

/// A mass shift this near to a modification may lose what that does.
const SHIFT_TOLERANCE_DA: f64 = 0.02;

/// Nothing if Unimod does not know the modification on this letter. Of several, the lightest.
fn known_loss(letter: u8, modification: &Modification) -> Option<Option<f32>> {
    let entry = unimod::by_accession(modification.unimod.as_ref()?.1)?;
    let site = Place::ALL.into_iter().find_map(|place| entry.site(letter, place))?;
    Some(site.neutral_losses.first().map(|&loss| loss as f32))
}

impl Losses {
    /// A residue on which Unimod lacks a modification loses what the others with that mass do. So a
    /// decoy site, such as phosphoalanine, is no less likely to be chosen than a wrong serine.
    pub fn new(alphabet: &Alphabet) -> Self {
        let outermost = |symbol: &Symbol| symbol.modifications.last().map(|it| it.mass);
        let own = |symbol: &Symbol| known_loss(symbol.letter, symbol.modifications.last()?);
        let loss = |symbol: &Symbol| {
            let mass = outermost(symbol)?;
            let is_alike =
                |other: &&Symbol| outermost(other).is_some_and(|it| (it - mass).abs() < 5e-4);
            let borrowed = || alphabet.symbols().iter().filter(is_alike).find_map(|it| own(it)?);
            own(symbol).unwrap_or_else(borrowed)
        };
        let of_codes: Vec<Option<f32>> = alphabet.symbols().iter().map(loss).collect();
        let mut distinct: Vec<f32> = of_codes.iter().flatten().copied().collect();
        distinct.sort_unstable_by(f32::total_cmp);
        distinct.dedup();
        Self { of_codes, distinct, of_shifts: OnceLock::new() }
    }

    #[inline]
    pub(crate) fn of(&self, code: u8) -> Option<f32> {
        self.of_codes[usize::from(code)]
    }

    /// What a residue may lose if its mass shift is a common modification of it.
    pub(crate) fn of_shift(&self, letter: u8, mass: f64) -> Option<f32> {
        let known = self.of_shifts.get_or_init(|| {
            let all = unimod::near(0.0, f64::INFINITY)
                .flat_map(|entry| entry.sites().map(|site| (entry.mass, site)));
            let common = all.filter(|(_, site)| !site.is_rare);
            common
                .filter_map(|(mass, it)| {
                    Some((mass, it.letter, *it.neutral_losses.first()? as f32))
                })
                .collect()
        });
        known
            .iter()
            .find(|it| it.1 == letter && (it.0 - mass).abs() <= SHIFT_TOLERANCE_DA)
            .map(|it| it.2)
    }

    /// Finds the fragments and the precursor that have lost what a peptidoform can lose, and the
    /// precursor's losses that it cannot explain.
    pub(super) fn explain(
        &self,
        Describer { table, query, alphabet, .. }: Describer,
        Contender { peptidoform, shift, .. }: Contender,
        (prefixes, total): (&[f32], f32),
        ladder: &mut Ladder,
        features: &mut Features,
    ) {
        let shifted = shift.map(|it| usize::from(it.residue));
        let of_shift = shift
            .zip(shifted)
            .and_then(|(it, at)| self.of_shift(alphabet.symbol(peptidoform.0[at]).letter, it.mass));
        for &loss in
            self.distinct.iter().chain(of_shift.iter().filter(|it| !self.distinct.contains(it)))
        {
            let loses = |&at: &usize| {
                self.of(peptidoform.0[at]) == Some(loss)
                    || (shifted, of_shift) == (Some(at), Some(loss))
            };
            let losing = (0..peptidoform.0.len()).filter(loses);
            let ends = losing.clone().next().zip(losing.clone().next_back());
            let of_precursor = precursor_loss(table, query, loss);
            let height = of_precursor.map_or(0.0, |at| table.peaks()[at].height);
            let Some((first, last)) = ends else {
                let is_free = of_precursor.is_some_and(|at| !ladder.has(at));
                features.precursor_loss_foreign += if is_free { height } else { 0.0 };
                continue;
            };
            features.precursor_loss_own += height;
            of_precursor.into_iter().for_each(|at| ladder.take(at));
            for ion_type in query.ion_types().filter(|it| it.kind().is_by_collision()) {
                let lost = if ion_type.is_doubly_charged() { 0.5 * loss } else { loss };
                for (before, &prefix) in (1..).zip(prefixes) {
                    let holds =
                        if ion_type.kind().is_prefix() { first <= before } else { last > before };
                    let mz = ion_type.mz_at(prefix, total) - lost;
                    let found = || table.best_peak(ion_type, mz, |at| ladder.has(at));
                    if let Some((gain, at)) = holds.then(found).flatten() {
                        ladder.take(at);
                        features.loss_gain += (gain + query.ion_odds(ion_type).0).max(0.0);
                    }
                }
            }
        }
    }
}

/// The peak of the precursor without `loss`.
pub(crate) fn precursor_loss(table: &PeakTable, query: &Query, loss: f32) -> Option<usize> {
    let mz = ((query.mass - f64::from(loss)) / f64::from(query.charge) + PROTON) as f32;
    table.near(mz).max_by(|a, b| a.1.height.total_cmp(&b.1.height)).map(|(at, _)| at)
}
