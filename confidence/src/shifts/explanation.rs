//! What most PSMs with about one shift have in common.

use std::cmp::Reverse;

use serde::Serialize;
use trellis_core::chemistry::{C_TERM, N_TERM};

use super::causes::{Cause, Kind};

/// A cause, or a site of it, is named if one PSM in so many has it.
const ONE_IN: usize = 3;
const SITES_ONE_IN: usize = 5;

/// The commonest cause among some PSMs.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Explanation {
    /// Such as `Oxidation@M` or `missed cleavage`, if it holds for a third of them.
    #[serde(rename = "explanation")]
    pub name: Option<String>,
    /// Unimod's record number, if it is a modification.
    pub unimod_accession: Option<u32>,
    /// How many it holds for.
    pub explained_psms: usize,
}

/// Each distinct item with its count, commonest first.
fn tally<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<(T, usize)> {
    let mut counts: Vec<(T, usize)> = Vec::new();
    for item in items {
        match counts.iter_mut().find(|known| known.0 == item) {
            Some(known) => known.1 += 1,
            None => counts.push((item, 1)),
        }
    }
    counts.sort_by_key(|it| Reverse(it.1));
    counts
}

impl Explanation {
    /// From the cause of each PSM.
    pub(super) fn of(causes: &[Option<Cause>]) -> Self {
        let anywhere = |cause: &Cause| Cause { letter: None, ..*cause };
        let commonest = tally(causes.iter().flatten().map(anywhere)).into_iter().next();
        let Some((cause, count)) = commonest.filter(|it| it.1 * ONE_IN >= causes.len()) else {
            return Self::default();
        };
        let letters =
            causes.iter().flatten().filter(|it| anywhere(it) == cause).filter_map(|it| it.letter);
        let usual = tally(letters).into_iter().filter(|it| it.1 * SITES_ONE_IN >= count);
        let spell = |(letter, _)| match letter {
            N_TERM => "nterm".to_owned(),
            C_TERM => "cterm".to_owned(),
            letter => char::from(letter).into(),
        };
        let sites = usual.map(spell).collect::<Vec<_>>().join(",");
        let (kind, at) = (cause.kind, if sites.is_empty() { "" } else { "@" });
        let isotope = if cause.with_isotope { " and isotope error" } else { "" };
        let instead =
            if let Kind::Replacing(_) = kind { " in place of its modification" } else { "" };
        let name = Some(format!("{kind}{at}{sites}{instead}{isotope}"));
        Self { name, unimod_accession: cause.accession(), explained_psms: count }
    }
}
