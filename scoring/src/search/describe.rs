//! Gives the best candidates of a query their other scores and features, while its peaks are at
//! hand.

use std::cell::OnceCell;

use search_settings::Score;
use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Fragmenter, Peptidoform, Shift};
use trellis_core::index::IndexError;

use super::context::SearchContext;
use super::rank::List;
use crate::engine::{Hit, walk_shortlist};
use crate::features::{Contender, Describer, Features, PeakTable, Standard};
use crate::scores::{Alignment, Didea, MatchedIons, Query, Scorer, Xcorr};
use crate::sites::{self, Site};

/// A candidate with all that its spectrum says about it.
pub struct Scored {
    /// The peptidoform and its search score.
    pub hit: Hit,
    /// The search score, capped where that is needed to keep a filler in its place.
    pub rank_score: f64,
    /// Computed whichever score was searched with.
    pub xcorr: f64,
    /// DRIP's alignment, whichever score was searched with.
    pub drip: DripSummary,
    /// What the rescorer and the pin file need, if either was asked for.
    pub features: Option<Box<Features>>,
    /// With `features`: a value for each of [`gradient_names`].
    pub gradients: Box<[f32]>,
    /// Nothing if it has neither a variable modification nor a placed shift.
    pub localisation: Option<Box<Localisation>>,
}

/// Where the variable modifications and the mass shift of a candidate sit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Localisation {
    /// Each place that a variable modification of it may have, in order.
    pub sites: Box<[Site]>,
    /// The rest of the precursor's mass, if the fragments carry it.
    pub shift: Option<Shift>,
    /// The residues, from 1, that suit that shift best.
    pub shift_sites: Box<[u8]>,
}

impl Localisation {
    /// Whether it could be that of `peptidoform`. Records that come from a file must be.
    pub fn suits(&self, peptidoform: Peptidoform, symbols: usize) -> bool {
        let residues = 1..=peptidoform.residues().len();
        let mut shifted = self.shift_sites.iter().chain(self.shift.as_ref().map(|it| &it.residue));
        shifted.all(|&residue| residues.contains(&residue.into()))
            && self.sites.iter().all(|site| {
                usize::from(site.position) < peptidoform.0.len() && usize::from(site.code) < symbols
            })
    }
}

/// DRIP's view of a PSM. docs/outputs.md defines the fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DripSummary {
    /// The calibrated log-odds.
    pub score: f64,
    /// The published score: the log probability over the number of frames.
    pub per_frame: f32,
    /// Peaks that match no ion.
    pub insertions: u16,
    /// Ions that no peak matches.
    pub deletions: u16,
    /// Peaks that match an ion.
    pub scored_peaks: u16,
    /// Ions that a peak matches.
    pub used_ions: u16,
    /// The summed normalised intensity of the matched peaks.
    pub scored_intensity: f32,
    /// Their summed distance from their ions' means.
    pub scored_error_th: f32,
    /// Each matched ion, with the m/z of its peak.
    pub alignment: MatchedIons,
}

/// The columns of DRIP's gradient, then of Didea's if that is the score searched with.
pub fn gradient_names(score: Score) -> Vec<String> {
    let drip = Alignment::GRADIENTS.iter().map(|name| format!("drip_slope_{name}"));
    let didea = Didea::GRADIENTS.iter().filter(|_| score == Score::Didea);
    drip.chain(didea.map(|name| format!("didea_slope_{name}"))).collect()
}

/// A query, with what is prepared only if its candidates need it.
pub(super) struct Subject<'a> {
    pub context: &'a SearchContext<'a>,
    pub query: &'a Query<'a>,
    table: OnceCell<PeakTable>,
}

impl<'a> Subject<'a> {
    pub fn new(context: &'a SearchContext<'a>, query: &'a Query<'a>) -> Self {
        Self { context, query, table: OnceCell::new() }
    }

    pub fn describer(&self) -> Describer<'_> {
        let Self { context, query, table } = self;
        let tolerance =
            query.limits.fragment_tolerance.unwrap_or(context.settings.fragment_tolerance);
        let table = table.get_or_init(|| PeakTable::with_tolerance(query, tolerance));
        Describer { query, table, alphabet: context.index.alphabet(), losses: &context.losses }
    }

    /// Describes each candidate that may be reported.
    pub fn describe(
        &self,
        fragmenter: &mut Fragmenter,
        mut lists: Vec<List>,
    ) -> Result<Vec<Scored>, IndexError> {
        lists.retain(|list| !list.hits.is_empty());
        if lists.is_empty() {
            return Ok(Vec::new());
        }
        let Self { context, query, .. } = *self;
        let model = context.models.of(query.fragmentation.resolution);
        let mut drip = None;
        let didea = (context.features && context.settings.score == Score::Didea)
            .then(|| Didea::new(&model.didea, query));
        let mut xcorr = (context.settings.score != Score::Xcorr).then(|| Xcorr::new(query));
        let (mut all, mut standard) = (Vec::new(), Standard::default());
        for list in lists {
            let mut xcorr = |hit: &Hit| match &mut xcorr {
                Some(xcorr) => {
                    fragmenter.with_shift(hit.shift, |it| xcorr.score(it, hit.peptidoform()))
                }
                None => hit.score,
            };
            let xcorrs: Vec<f64> = list.hits.iter().map(&mut xcorr).collect();
            let mut known_sites = vec![None; list.hits.len()];
            let features = match context.features {
                true => self.features(&list, &xcorrs, &mut standard, &mut known_sites)?,
                false => vec![None; list.hits.len()],
            };
            let described = xcorrs.into_iter().zip(features).zip(known_sites);
            for ((hit, row), ((xcorr, features), sites)) in
                list.hits.into_iter().zip(list.rows).zip(described)
            {
                let is_wanted = match query.limits.least_fixed_score {
                    Some(least) => (features.as_ref())
                        .is_some_and(|it| it.is_eligible && it.fixed_score() >= least),
                    None => row.is_listed || features.is_some(),
                };
                if !is_wanted {
                    continue;
                }
                let drip = drip.get_or_insert_with(|| context.drip(query));
                let (alignment, didea) = fragmenter.with_shift(hit.shift, |fragmenter| {
                    let didea = didea.as_ref().map(|it| it.gradient(fragmenter, hit.peptidoform()));
                    (drip.align(fragmenter, hit.peptidoform()), didea)
                });
                let gradients = alignment.gradient.iter().chain(didea.iter().flatten());
                let sites = sites.map_or_else(|| self.sites(&hit), Ok)?;
                let shift_sites =
                    hit.shift.map(|it| sites::shift_sites(self.describer(), hit.peptidoform(), it));
                let localisation = (!sites.is_empty() || hit.shift.is_some()).then(|| {
                    Box::new(Localisation {
                        sites,
                        shift: hit.shift,
                        shift_sites: shift_sites.unwrap_or_default(),
                    })
                });
                all.push(Scored {
                    hit,
                    rank_score: row.rank_score,
                    xcorr,
                    drip: summarise(&alignment),
                    features: features.map(Box::new),
                    gradients: gradients
                        .filter(|_| context.features)
                        .map(|&it| it as f32)
                        .collect(),
                    localisation,
                });
            }
        }
        // Ties between lists go as they did for `--top`, or a larger one would reorder the rows.
        all.sort_by(|a, b| {
            let tie = || Hit::best_first(&a.hit, &b.hit);
            (b.rank_score + 0.0).total_cmp(&(a.rank_score + 0.0)).then_with(tie)
        });
        Ok(all)
    }

    /// A peptide competes with the one of its isomers whose sites are likeliest. The sites that this
    /// takes are left in `known_sites`.
    fn features(
        &self,
        List { hits, rows }: &List,
        xcorrs: &[f64],
        standard: &mut Standard,
        known_sites: &mut [Option<Box<[Site]>>],
    ) -> Result<Vec<Option<Features>>, IndexError> {
        let (mut leaders, mut has_place) = (vec![None; hits.len()], vec![false; hits.len()]);
        walk_shortlist(hits, |it| {
            (leaders[it.at], has_place[it.at]) = (Some(it.leader), it.has_place)
        });
        let contender = |at: usize| Contender {
            peptidoform: hits[at].peptidoform(),
            shift: hits[at].shift,
            xcorr: xcorrs[at],
            is_on_shortlist: has_place[at],
            leader: leaders[at].unwrap_or(at),
            is_listed: rows[at].is_listed,
            has_accurate_precursor: self.context.settings.is_accurate(
                self.query.mass,
                self.query.charge,
                hits[at].mass,
            ),
        };
        let contenders: Vec<Contender> = (0..hits.len()).map(contender).collect();
        let mut outcome = Ok(());
        let features = self.describer().describe_after(standard, &contenders, |leader| {
            let is_isomer = |&at: &usize| leaders[at] == Some(leader) && !rows[at].is_superseded;
            let first = (leader..hits.len()).find(is_isomer)?;
            let sites = self.sites(&hits[first]).map_err(|error| outcome = Err(error)).ok()?;
            let support =
                |at: usize| self.context.modifications.support(&sites, hits[at].peptidoform());
            let isomers = (first..hits.len()).filter(is_isomer);
            let alike = isomers.filter(|&at| hits[at].shift == hits[first].shift);
            let best =
                alike.fold(first, |best, at| if support(at) > support(best) { at } else { best });
            known_sites[best] = Some(sites);
            Some(best)
        });
        outcome.map(|()| features)
    }

    fn sites(&self, hit: &Hit) -> Result<Box<[Site]>, IndexError> {
        let ends = || self.context.protein_ends(hit.peptidoform());
        let isomers = self.context.modifications.isomers(hit.peptidoform(), ends)?;
        Ok(isomers.map(|it| sites::sites(&it, hit.shift, || self.describer())).unwrap_or_default())
    }
}

fn summarise(alignment: &Alignment) -> DripSummary {
    DripSummary {
        score: alignment.score,
        per_frame: alignment.per_frame as f32,
        insertions: alignment.insertions as u16,
        deletions: alignment.deletions as u16,
        scored_peaks: alignment.scored_peaks as u16,
        used_ions: alignment.used_ions as u16,
        scored_intensity: alignment.scored_intensity as f32,
        scored_error_th: alignment.scored_error_th as f32,
        alignment: MatchedIons::of(alignment),
    }
}
