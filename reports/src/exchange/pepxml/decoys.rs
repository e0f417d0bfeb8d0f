//! pepXML has no mark for a decoy. Readers tell one by a prefix that the search declares, so every
//! decoy's accession must have that one prefix, and no target's.

use std::borrow::Cow;
use std::collections::BTreeSet;

use crate::names::accession;
use psms::{ProteinInfo, Results};

const GENERATED: &str = "decoy_";

pub(super) struct DecoyPrefix(String);

impl DecoyPrefix {
    /// The prefix that the decoys have, or else one to put before them.
    pub fn of(results: &Results, named: &BTreeSet<(u32, bool)>) -> Self {
        let [targets, decoys] = [false, true].map(|is_decoy| {
            let chosen = named.iter().filter(|named| named.1 == is_decoy);
            chosen.map(|(id, _)| accession(&results.proteins[id], is_decoy)).collect::<Vec<_>>()
        });
        let is_free = |prefix: &str| !targets.iter().any(|name| name.starts_with(prefix));
        let first = decoys.first().map_or(GENERATED, |name| name);
        // Up to the end of the first word and its signs, as in `rev_`, `REV__` or `###REV###`.
        let word = first.trim_start_matches(|it: char| !it.is_alphanumeric());
        let signs = word.trim_start_matches(char::is_alphanumeric);
        let rest = signs.trim_start_matches(|it: char| !it.is_alphanumeric());
        let own = &first[..first.len() - rest.len()];
        if rest != signs && is_free(own) && decoys.iter().all(|name| name.starts_with(own)) {
            return Self(own.to_owned());
        }
        let mut added = GENERATED.to_owned();
        while !is_free(&added) {
            added += GENERATED;
        }
        Self(added)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The accession of a protein as the source of a target or a decoy peptide.
    pub fn accession<'a>(&self, protein: &'a ProteinInfo, is_decoy: bool) -> Cow<'a, str> {
        match accession(protein, is_decoy) {
            name if is_decoy && !name.starts_with(&self.0) => format!("{}{name}", self.0).into(),
            name => name,
        }
    }
}
