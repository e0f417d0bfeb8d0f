//! Which identifications the summaries count.

use std::cmp::Reverse;

use crate::Identifications;

/// The targets that pass an FDR at each level.
#[derive(Clone, Copy, Debug)]
pub struct Accepted {
    /// Winners of spectra.
    pub psms: usize,
    /// Distinct peptidoforms.
    pub peptides: usize,
    /// Distinct sequences, however modified.
    pub sequences: usize,
    /// Parsimonious groups.
    pub protein_groups: usize,
}

impl Accepted {
    /// Nothing if there are no q-values.
    pub fn at(fdr: f64, found: &Identifications) -> Option<Self> {
        let Identifications { winners, peptides, proteins, .. } = found;
        let targets = || peptides.iter().filter(|row| !row.is_decoy);
        (found.has_fdr && !winners.is_empty()).then(|| Self {
            psms: winners.iter().filter(|winner| winner.is_accepted(fdr)).count(),
            peptides: targets().filter(|row| row.q_value <= fdr).count(),
            sequences: targets()
                .filter(|it| it.leads_sequence && it.sequence_q_value <= fdr)
                .count(),
            protein_groups: proteins.iter().filter(|it| it.q_value <= fdr && !it.is_decoy).count(),
        })
    }
}

/// What passes an FDR in one class.
#[derive(Clone, Copy, Debug, Default)]
pub struct AcceptedInClass<'a> {
    /// As in the `fdr_class` column.
    pub name: &'a str,
    /// The spectra that its targets and decoys won, at any q-value.
    pub spectra: usize,
    /// Target winners.
    pub psms: usize,
    /// The decoys that pass with them.
    pub decoy_psms: usize,
    /// Target peptidoforms.
    pub peptides: usize,
}

impl<'a> AcceptedInClass<'a> {
    /// Every class, from the most PSMs to the fewest. There are none without q-values.
    pub fn at(fdr: f64, found: &'a Identifications) -> Vec<Self> {
        let mut classes: Vec<Self> =
            found.classes.iter().map(|name| Self { name, ..Self::default() }).collect();
        for winner in found.winners.iter().filter(|_| found.has_fdr) {
            let class = &mut classes[winner.fdr_class as usize];
            class.spectra += 1;
            class.psms += usize::from(winner.is_accepted(fdr));
            class.decoy_psms += usize::from(winner.q_value <= fdr && winner.is_decoy);
        }
        for row in found.peptides.iter().filter(|row| row.q_value <= fdr && !row.is_decoy) {
            classes[found.winners[row.winner].fdr_class as usize].peptides += 1;
        }
        classes.sort_by_key(|class| Reverse(class.psms));
        classes
    }
}
