//! The modified sites of proteins, each with its best probability and a false localisation rate.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use psms::{Match, Psm, Results};
use scoring::Site;
use trellis_core::chemistry::{Alphabet, C_TERM, Modification, N_TERM};

use crate::thresholds::{FDR, is_accepted};

/// A place that a PSM does not give its modification is listed from this probability on.
const LEAST_PROBABILITY: f32 = 0.1;
/// In an open or an offset search, a PSM with a larger mass shift gives no site.
const LEAST_SHIFT_DA: f64 = 0.1;

/// A variable modification at one position of one protein.
#[derive(Clone, Debug, PartialEq)]
pub struct SiteRow {
    /// A key of [`Results::proteins`].
    pub protein: u32,
    /// Of the residue, from 1. A terminus has that of the residue beside it.
    pub position: u32,
    /// The accepted PSM that gives it its best probability.
    pub best: Arc<Match>,
    /// The site in that PSM.
    pub site: Site,
    /// How many accepted PSMs have the modification there.
    pub spectra: u32,
    /// The expected share of wrong sites among those of its modification that are at least as
    /// probable, or the least of any longer list. A site is also wrong if its PSM is.
    pub false_localisation_rate: f64,
}

/// What makes two sites of a protein the same: their place, and their modification's mass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SiteKey {
    /// As in [`SiteRow`].
    pub position: u32,
    terminus: Option<u8>,
    kind: i64,
}

impl SiteKey {
    /// That of a PSM's site, where its peptide has `start` residues of the protein before it.
    pub fn of(alphabet: &Alphabet, psm: &Psm, site: &Site, start: u32) -> Self {
        let letter = alphabet.symbol(site.code).letter;
        let residue = u32::from(site.position).min(psm.peptidoform().residues().len() as u32);
        Self {
            position: start.saturating_add(residue.max(1)),
            terminus: matches!(letter, N_TERM | C_TERM).then_some(letter),
            kind: kind(alphabet, site.code),
        }
    }
}

/// The variable modification of a site.
pub fn site_modification<'a>(alphabet: &'a Alphabet, site: &Site) -> Option<&'a Modification> {
    alphabet.symbol(site.code).modifications.last()
}

/// The same for modifications whose masses differ only in the digits typed.
fn kind(alphabet: &Alphabet, code: u8) -> i64 {
    let variable = alphabet.symbol(code).modifications.last().filter(|it| !it.fixed);
    variable.map_or(0, |it| (it.mass * 1e3).round() as i64)
}

/// Whether the peptidoform of a PSM has the modification at this site.
pub fn is_own_site(alphabet: &Alphabet, psm: &Psm, site: &Site) -> bool {
    let own = psm.codes[usize::from(site.position)];
    own == site.code || kind(alphabet, own) == kind(alphabet, site.code)
}

/// The sites of the accepted PSMs, most probable first.
pub(super) fn sites(results: &Results) -> io::Result<Vec<SiteRow>> {
    let alphabet = &results.search.index.alphabet;
    let mut rows: BTreeMap<(u32, SiteKey), SiteRow> = BTreeMap::new();
    // What is left of the precursor's mass could sit on any site, and make another thing of it.
    let has_shifts = results.search.settings.has_mass_shifts();
    let counts = |psm: &Psm| {
        is_accepted(psm, FDR) && !(has_shifts && psm.mass_shift().abs() > LEAST_SHIFT_DA)
    };
    let mut add = |best: Arc<Match>| {
        let psm = &best.psm;
        for &site in psm.sites() {
            // Probabilities that the table shows as equal are ties, which the better PSM wins.
            let site = Site { probability: (site.probability * 1e4).round() / 1e4, ..site };
            let is_own = is_own_site(alphabet, psm, &site);
            for origin in
                psm.origins.iter().filter(|_| is_own || site.probability >= LEAST_PROBABILITY)
            {
                let (protein, key) =
                    (origin.protein, SiteKey::of(alphabet, psm, &site, origin.start));
                let new = SiteRow {
                    protein,
                    position: key.position,
                    best: best.clone(),
                    site,
                    spectra: 0,
                    false_localisation_rate: 0.0,
                };
                let row = rows.entry((protein, key)).or_insert(new);
                row.spectra += u32::from(is_own);
                if (site.probability, psm.score) > (row.site.probability, row.best.psm.score) {
                    (row.best, row.site) = (best.clone(), site);
                }
            }
        }
    };
    results.matches.each(results.matches.blocks(), |block| {
        let with_sites = block.psms.iter().filter(|psm| counts(psm) && !psm.sites().is_empty());
        with_sites.for_each(|psm| add(block.detach(psm).into()));
        Ok(())
    })?;
    let mut rows: Vec<SiteRow> = rows.into_values().collect();
    rows.sort_by(|a, b| b.site.probability.total_cmp(&a.site.probability));
    set_rates(results, &mut rows);
    Ok(rows)
}

/// A site that several proteins share is counted once. `rows` are most probable first.
fn set_rates(results: &Results, rows: &mut [SiteRow]) {
    let alphabet = &results.search.index.alphabet;
    let mut seen = std::collections::BTreeSet::new();
    // For each modification, the expected wrong sites so far, and all of them.
    let mut sums: BTreeMap<i64, (f64, f64)> = BTreeMap::new();
    for tied in rows.chunk_by_mut(|a, b| a.site.probability == b.site.probability) {
        for row in tied
            .iter()
            .filter(|row| seen.insert((Arc::as_ptr(&row.best), row.site.position, row.site.code)))
        {
            let psm_is_right = 1.0 - row.best.psm.error_probability.unwrap_or(0.0);
            let (wrong, all) = sums.entry(kind(alphabet, row.site.code)).or_default();
            *wrong += 1.0 - f64::from(row.site.probability) * psm_is_right;
            *all += 1.0;
        }
        for row in tied {
            let (wrong, all) = sums[&kind(alphabet, row.site.code)];
            row.false_localisation_rate = wrong / all;
        }
    }
    let mut lowest: BTreeMap<i64, f64> = BTreeMap::new();
    for row in rows.iter_mut().rev() {
        let lowest = lowest.entry(kind(alphabet, row.site.code)).or_insert(1.0);
        *lowest = lowest.min(row.false_localisation_rate);
        row.false_localisation_rate = *lowest;
    }
}

/// The bonds, counted by the residues before them, whose ions tell each site of a PSM from its
/// likeliest rival.
pub fn deciding_bonds(alphabet: &Alphabet, psm: &Psm) -> Vec<u8> {
    let (own, others): (Vec<&Site>, Vec<&Site>) =
        psm.sites().iter().partition(|site| is_own_site(alphabet, psm, site));
    let mut bonds = Vec::new();
    for site in own {
        let rivals =
            others.iter().filter(|it| kind(alphabet, it.code) == kind(alphabet, site.code));
        let distance = |rival: &Site| rival.position.abs_diff(site.position);
        let likelier = |a: &&&Site, b: &&&Site| {
            a.probability.total_cmp(&b.probability).then(distance(b).cmp(&distance(a)))
        };
        if let Some(rival) = rivals.max_by(likelier) {
            bonds.extend(site.position.min(rival.position)..site.position.max(rival.position));
        }
    }
    bonds.sort_unstable();
    bonds.dedup();
    bonds
}
