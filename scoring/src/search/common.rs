//! Looks for a few common modifications on their own sites. So small a search finds weak spectra that
//! an open one loses among its chance matches.

use trellis_core::chemistry::{Fragmenter, Peptidoform, Shift};
use trellis_core::index::IndexError;
use trellis_core::space::{IndexSettings, ModRule, Place};

use super::{BatchSearch, SearchContext};
use crate::engine::{Hit, Lane, Window};
use crate::scores::{Bounded, LinearBound, Query, Scorer, ShiftedXcorr, Xcorr};
use search_settings::{SearchSettings, Tolerance};

/// What samples have most often, or users most often forget.
const COMMON: [&str; 13] = [
    "Oxidation@M",
    "Deamidated@NQ",
    "Phospho@STY",
    "Carbamidomethyl@C",
    "Gln->pyro-Glu@nterm:Q",
    "Acetyl@protein-nterm",
    "Acetyl@nterm",
    "Acetyl@K",
    "Carbamyl@nterm",
    "Carbamyl@K",
    "GG@K",
    "TMT6plex@STY",
    "TMTpro@STY",
];

/// Those of them that a search space lacks.
pub(super) fn lacking(space: &IndexSettings) -> Vec<ModRule> {
    let is_lacking = |rule: &ModRule| {
        let mut own = space.fixed_mod.iter().chain(&space.variable_mod);
        !own.any(|own| own.weighs_as(rule) && own.overlaps(rule))
    };
    COMMON.iter().filter_map(|rule| rule.parse().ok()).filter(is_lacking).collect()
}

/// Shifted XCorr, with the shift only on a free site of a rule that has its mass.
pub(super) struct OnCommonSite<'a> {
    xcorr: &'a ShiftedXcorr,
    rules: &'a [ModRule],
    /// The peptide masses that each rule allows.
    masses: Vec<(f64, f64)>,
}

/// The window of a search, or the default one in an open search, which sets no accuracy.
fn accuracy(settings: &SearchSettings) -> Tolerance {
    let own = settings.precursor_tolerance;
    if own.is_open() { SearchSettings::default().precursor_tolerance } else { own }
}

impl<'a> OnCommonSite<'a> {
    pub fn new(context: &'a SearchContext, query: &Query, xcorr: &'a ShiftedXcorr) -> Self {
        let (low, high) = accuracy(context.settings).masses(query.mass, query.charge);
        let rules = &context.lacking;
        Self {
            xcorr,
            rules,
            masses: rules.iter().map(|it| (low - it.mass, high - it.mass)).collect(),
        }
    }

    pub fn window(&self) -> Window {
        Window::of(self.masses.clone())
    }

    /// The best score and site of a peptidoform, if it has any.
    pub fn place(
        &self,
        fragmenter: &mut Fragmenter,
        peptidoform: Peptidoform,
    ) -> Option<(f64, Shift)> {
        let sites = self.sites(fragmenter, peptidoform);
        self.xcorr.place_among(fragmenter, peptidoform, sites, f64::NEG_INFINITY)
    }

    /// A bit for each residue that is a site.
    fn sites(&self, fragmenter: &Fragmenter, peptidoform: Peptidoform) -> u128 {
        let mass = fragmenter.alphabet().mass(peptidoform);
        let fitting =
            self.masses.iter().zip(self.rules).filter(|(it, _)| (it.0..=it.1).contains(&mass));
        fitting.fold(0, |all, (_, rule)| all | sites(fragmenter, peptidoform, rule))
    }
}

/// A bit for each residue, from 1, that is free for a rule. The N-terminus goes with the first.
fn sites(fragmenter: &Fragmenter, peptidoform: Peptidoform, rule: &ModRule) -> u128 {
    let is_site = |&(position, &code): &(u32, &u8)| {
        let symbol = fragmenter.alphabet().symbol(code);
        let place = if position < 2 { Place::ProteinStart } else { Place::Inside };
        rule.covers(symbol.letter, place) && symbol.modifications.is_empty()
    };
    (0..)
        .zip(peptidoform.0)
        .filter(is_site)
        .fold(0, |bits, (position, _)| bits | 1 << position.max(1))
}

impl Scorer for OnCommonSite<'_> {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        self.score_from(fragmenter, peptidoform, f64::NEG_INFINITY)
    }

    fn score_from(
        &mut self,
        fragmenter: &mut Fragmenter,
        peptidoform: Peptidoform,
        least: f64,
    ) -> f64 {
        let sites = self.sites(fragmenter, peptidoform);
        self.xcorr
            .place_among(fragmenter, peptidoform, sites, least)
            .map_or(f64::NAN, |best| best.0)
    }
}

impl Bounded for OnCommonSite<'_> {
    const SHIFTS_IONS: bool = true;

    fn bound(&self, bound: &mut LinearBound) {
        self.xcorr.bound(bound);
    }
}

impl<'a> BatchSearch<'a> {
    /// For each query of a batch, its best candidate with a common modification that the index lacks,
    /// if it has one. The hit's score is its XCorr.
    pub fn find_lacking(
        &mut self,
        queries: &[Query],
    ) -> Result<Vec<Option<(&'a ModRule, Hit)>>, IndexError> {
        let Self { context, engine } = self;
        let xcorrs: Vec<ShiftedXcorr> = queries.iter().map(ShiftedXcorr::new).collect();
        let scorers: Vec<_> = queries
            .iter()
            .zip(&xcorrs)
            .map(|(query, xcorr)| OnCommonSite::new(context, query, xcorr))
            .collect();
        let windows: Vec<Window> = scorers.iter().map(OnCommonSite::window).collect();
        let mut lanes: Vec<_> = scorers
            .into_iter()
            .zip(&windows)
            .map(|(scorer, window)| Lane::new(scorer, window, 1))
            .collect();
        engine.trellis(queries[0].fragmentation, &mut lanes)?;
        let mut found = Vec::with_capacity(queries.len());
        for (query, Lane { scorer, mut top, .. }) in queries.iter().zip(lanes) {
            let fragmenter = &mut engine.fragmenter;
            let placed = |hit: Hit| Some((scorer.place(fragmenter, hit.peptidoform())?.1, hit));
            // The search has had its chance with a deamidated peptide that passes as an isotope error.
            let searched = context.window(query, &context.settings.isotope_errors);
            let is_new = |hit: &Hit| !searched.holds(hit.mass);
            let Some((shift, hit)) = top.hits.pop().filter(is_new).and_then(placed) else {
                found.push(None);
                continue;
            };
            let peptidoform = hit.peptidoform();
            let starts_protein = shift.residue == 1 && context.protein_ends(peptidoform)?[0];
            let fits = |rule: &&ModRule| {
                sites(fragmenter, peptidoform, rule) >> shift.residue & 1 == 1
                    && (starts_protein || !rule.is_protein_terminal())
            };
            let error = |rule: &ModRule| (rule.mass - shift.mass).abs();
            let rule =
                context.lacking.iter().filter(fits).min_by(|a, b| error(a).total_cmp(&error(b)));
            let score =
                fragmenter.with_shift(Some(shift), |it| Xcorr::new(query).score(it, peptidoform));
            found.push(rule.map(|rule| (rule, Hit { score, shift: Some(shift), ..hit })));
        }
        Ok(found)
    }
}
