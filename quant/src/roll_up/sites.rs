//! Which peptidoforms count for each modified site.

use std::collections::BTreeMap;
use std::io;

use confidence::{Identifications, SiteKey, is_own_site};
use scoring::Site;

use crate::admitted::Admitted;

/// A peptidoform counts for a site if one of its PSMs gives the site this probability.
const LEAST_PROBABILITY: f32 = 0.75;

/// A variable modification at one position of a protein group.
#[derive(Debug)]
pub struct SiteQuantity {
    /// A position in [`Identifications::proteins`].
    pub group: usize,
    /// Of the residue in the group's first protein, from 1.
    pub position: u32,
    /// As the PSM with its best probability has it.
    pub site: Site,
    /// The positions in [`Identifications::peptides`] of the peptidoforms that count for it.
    pub peptides: Vec<usize>,
}

/// By group and position. `group_of` gives the only group of each peptidoform that may count.
pub(super) fn localised(
    found: &Identifications,
    admitted: &Admitted,
    group_of: impl Fn(usize) -> Option<usize> + Sync,
) -> io::Result<Vec<SiteQuantity>> {
    let (alphabet, mut sites) = (&found.results.search.index.alphabet, BTreeMap::new());
    admitted.each(|psms::Match { ref psm, .. }, peptide| {
        let Some(group) = group_of(peptide) else { return };
        let is_sure =
            |it: &&Site| it.probability >= LEAST_PROBABILITY && is_own_site(alphabet, psm, it);
        for &site in psm.sites().iter().filter(is_sure) {
            for origin in
                psm.origins.iter().filter(|it| it.protein == found.proteins[group].proteins[0])
            {
                let key = SiteKey::of(alphabet, psm, &site, origin.start);
                let new =
                    SiteQuantity { group, position: key.position, site, peptides: Vec::new() };
                let row = sites.entry((group, key)).or_insert(new);
                if site.probability > row.site.probability {
                    row.site = site;
                }
                if !row.peptides.contains(&peptide) {
                    row.peptides.push(peptide);
                }
            }
        }
    })?;
    Ok(sites.into_values().collect())
}
