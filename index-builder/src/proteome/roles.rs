//! Decides which entries are decoys, and which targets still need one.
//!
//! Afterwards each target has a supplied decoy of its own or is marked for generated ones, and the
//! supplied decoys that remain look like their targets.

use trellis_core::space::{Counts, Decoys, IndexSettings, SettingsError};

use super::pairing::{self, Pair};
use super::permutations::Permutations;
use super::{Proteome, Role, fairness};

/// Compared in any letter case. `rev_` covers MaxQuant's `REV__` too.
const DECOY_PREFIXES: [&str; 8] =
    ["rev_", "reverse_", "reversed_", "decoy_", "decoy-", "xxx_", "shuffled_", "###rev###"];

/// Looks at the start of the accession, and at the identifier in `sp|identifier|name`. The name
/// is left out because real ones start with `REV_`.
pub(super) fn is_decoy(accession: &str) -> bool {
    let accession = accession.to_ascii_lowercase();
    accession.split('|').take(2).any(|field| {
        DECOY_PREFIXES.iter().any(|prefix| field.starts_with(prefix))
            || field.ends_with("_reversed")
    })
}

impl Proteome {
    /// Takes over from the reader, which has marked the decoys that their accessions give away.
    pub(super) fn assign_roles(&mut self, settings: &IndexSettings) -> Result<(), SettingsError> {
        if let Some(tag) = &settings.decoy_tag {
            self.mark_tagged(tag)?;
        }
        let permutations = Permutations::of(self);
        let reversed = permutations.reversed(self);
        self.set_role(reversed.iter().copied(), Role::Decoy);
        self.note("entries that are other entries reversed, and are used as decoys", &reversed);
        self.note(
            "entries that are other entries permuted, and are used as targets (if they are decoys, \
             give --decoy-tag)",
            &permutations.shuffled(self),
        );

        let pairs = pairing::pairs(self, &permutations);
        let (fair, unfair) = fairness::sift(self, pairs, settings);
        self.set_role(fair.iter().map(|pair| pair.target), Role::PairedTarget);
        let generates = settings.decoys != Decoys::None;
        let mut dropped = vec![false; self.slots.len()];
        for (pairs, sign) in unfair {
            let decoys: Vec<u32> = pairs.iter().map(|&Pair { decoy, .. }| decoy).collect();
            let fate = if generates { "replaced by generated ones" } else { "left out" };
            let what = "supplied decoys that can be told from their targets without a spectrum";
            self.note(&format!("{what} ({sign}), and are {fate}"), &decoys);
            decoys.iter().for_each(|&decoy| dropped[decoy as usize] = true);
        }
        let mut dropped = dropped.into_iter();
        self.slots.retain(|_| dropped.next() == Some(false));

        if self.with_role(Role::Decoy).next().is_some() {
            let fate = if generates { "get generated ones" } else { "get none with --decoys none" };
            let plain: Vec<u32> = self.with_role(Role::Target).collect();
            self.note(&format!("targets that came without a decoy, and {fate}"), &plain);
        }
        Ok(())
    }

    /// Whether an index with these counts, of the same files and settings, has other decoys than a
    /// build would give it now. An earlier release recognised fewer, and paired whole files.
    pub(crate) fn has_other_decoys(&self, settings: &IndexSettings, counts: &Counts) -> bool {
        let supplied = self.with_role(Role::Decoy).count() as u64;
        let generates =
            settings.decoys != Decoys::None && self.with_role(Role::Target).next().is_some();
        let served = counts.decoy_peptides + counts.targets_without_decoy;
        supplied != counts.decoy_proteins
            || (generates && Counts { decoy_peptides: served, ..*counts }.lacks_decoys())
    }

    fn mark_tagged(&mut self, tag: &str) -> Result<(), SettingsError> {
        let tagged: Vec<u32> =
            (0..self.len()).filter(|&protein| self.header(protein).contains(tag)).collect();
        if tagged.is_empty() {
            return Err(SettingsError::Invalid(format!(
                "no FASTA header has the decoy tag `{tag}`; check its letter case, or leave \
                 --decoy-tag out to have decoys generated"
            )));
        }
        self.set_role(tagged.iter().copied(), Role::Decoy);
        self.note("entries that have the decoy tag, and are used as decoys", &tagged);
        Ok(())
    }

    pub(super) fn with_role(&self, role: Role) -> impl Iterator<Item = u32> {
        (0..self.len()).filter(move |&protein| self.role(protein) == role)
    }

    fn set_role(&mut self, proteins: impl Iterator<Item = u32>, role: Role) {
        proteins.for_each(|protein| self.slots[protein as usize].role = role);
    }

    fn note(&mut self, what: &str, proteins: &[u32]) {
        if let Some(&first) = proteins.iter().min() {
            let first: String = self.accession(first).chars().take(80).collect();
            self.notes.push(format!("{what}: {} (first: {first})", proteins.len()));
        }
    }
}
