//! Looks for a few common modifications on their own sites. So small a search finds weak spectra that
//! an open one loses among its chance matches.

use trellis_core::chemistry::{Alphabet, Fragmenter, Peptidoform, Shift, Symbol};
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

/// A common modification that a search space lacks.
#[derive(Clone)]
pub(super) struct Lacking {
    rule: ModRule,
    /// Whether a code is free for it: up to a peptide's first residue, and further on.
    is_site: [[bool; 256]; 2],
}

impl Lacking {
    pub fn all(space: &IndexSettings, alphabet: &Alphabet) -> Vec<Self> {
        let is_lacking = |rule: &ModRule| {
            let mut own = space.fixed_mod.iter().chain(&space.variable_mod);
            !own.any(|own| own.weighs_as(rule) && own.overlaps(rule))
        };
        let with_sites = |rule: ModRule| {
            let is_site = [Place::ProteinStart, Place::Inside].map(|place| {
                let is_free =
                    |it: &Symbol| rule.covers(it.letter, place) && it.modifications.is_empty();
                std::array::from_fn(|code| alphabet.symbols().get(code).is_some_and(is_free))
            });
            Self { rule, is_site }
        };
        COMMON
            .iter()
            .filter_map(|rule| rule.parse().ok())
            .filter(is_lacking)
            .map(with_sites)
            // Where every lysine has a label, say, none can be acetylated.
            .filter(|it| it.is_site.as_flattened().contains(&true))
            .collect()
    }

    /// A bit for each residue, from 1, that is free for it. The N-terminus goes with the first.
    fn sites(&self, peptidoform: Peptidoform) -> u128 {
        let (start, rest) = peptidoform.0.split_at(2);
        let bit = |place: usize, code: u8| u128::from(self.is_site[place][usize::from(code)]);
        let later = rest.iter().rfold(0, |bits, &code| bits << 1 | bit(1, code));
        later << 2 | (bit(0, start[0]) | bit(0, start[1])) << 1
    }
}

/// Shifted XCorr, with the shift only on a free site of a rule that has its mass.
pub(super) struct OnCommonSite<'a> {
    xcorr: &'a ShiftedXcorr,
    rules: &'a [Lacking],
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
            masses: rules.iter().map(|it| (low - it.rule.mass, high - it.rule.mass)).collect(),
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
        self.xcorr.place_among(fragmenter, peptidoform, sites)
    }

    /// A bit for each residue that is a site.
    fn sites(&self, fragmenter: &Fragmenter, peptidoform: Peptidoform) -> u128 {
        let mass = fragmenter.alphabet().mass(peptidoform);
        let fitting =
            self.masses.iter().zip(self.rules).filter(|(it, _)| (it.0..=it.1).contains(&mass));
        fitting.fold(0, |all, (_, rule)| all | rule.sites(peptidoform))
    }
}

impl Scorer for OnCommonSite<'_> {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        self.place(fragmenter, peptidoform).map_or(f64::NAN, |best| best.0)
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
        engine.trellis(Query::widest(queries), &mut lanes)?;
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
            let has_site = |it: &Lacking| it.sites(peptidoform) >> shift.residue & 1 == 1;
            let starts_protein = shift.residue == 1
                && context.lacking.iter().any(|it| it.rule.is_protein_terminal() && has_site(it))
                && context.protein_ends(peptidoform)?[0];
            let fits =
                |it: &&Lacking| has_site(it) && (starts_protein || !it.rule.is_protein_terminal());
            let error = |rule: &ModRule| (rule.mass - shift.mass).abs();
            let rule = context
                .lacking
                .iter()
                .filter(fits)
                .map(|it| &it.rule)
                .min_by(|a, b| error(a).total_cmp(&error(b)));
            let score =
                fragmenter.with_shift(Some(shift), |it| Xcorr::new(query).score(it, peptidoform));
            found.push(rule.map(|rule| (rule, Hit { score, shift: Some(shift), ..hit })));
        }
        Ok(found)
    }
}
