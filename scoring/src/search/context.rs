//! What every thread of a search reads.

use std::sync::{Arc, Mutex};

use search_settings::{EngineChoice, Score, SearchSettings};
use spectra::{Peak, Precursor};
use trellis_core::chemistry::{Alphabet, Fragmentation, Peptidoform, Resolution};
use trellis_core::index::{Buffer, Index, IndexError};
use trellis_core::space::IndexSettings;
use trellis_core::viterbi::{CoarseEvidence, LANES, Simd, Table};

use super::common::Lacking;
use crate::engine::{SHORTLIST, Sweeps, Window};
use crate::features::Losses;
use crate::model::Models;
use crate::scores::{Bands, Drip, Query, ResidueFrequencies};
use crate::sites::VariableModifications;

/// An index, and how it is to be searched.
#[derive(Clone)]
pub struct SearchContext<'a> {
    pub(super) index: &'a Index,
    pub(super) settings: &'a SearchSettings,
    pub(super) simd: Simd,
    /// Whether candidates get their rescoring features.
    pub(super) features: bool,
    pub(super) models: Models,
    /// Those of each model's DRIP: at low, then at high resolution.
    bands: [Bands; 2],
    pub(super) frequencies: ResidueFrequencies,
    pub(super) losses: Losses,
    pub(super) modifications: VariableModifications,
    /// The common modifications that the index lacks.
    pub(super) lacking: Vec<Lacking>,
    clips_methionine: bool,
    /// What finished searches have left for the next.
    pub(super) spare_sweeps: Arc<Mutex<Vec<Sweeps>>>,
}

impl<'a> SearchContext<'a> {
    /// `space` is that of the index. With `features`, candidates are described for rescoring.
    pub fn new(
        index: &'a Index,
        space: &IndexSettings,
        settings: &'a SearchSettings,
        models: Models,
        simd: Simd,
        features: bool,
    ) -> Self {
        let mut counts = [[0; 256]; 3];
        for (code, places) in index.contents().code_counts.iter().take(256).enumerate() {
            (0..3).for_each(|place| counts[place][code] = places[place]);
        }
        let frequencies = ResidueFrequencies::from_counts(counts);
        Self {
            index,
            settings,
            simd,
            features,
            bands: [Resolution::Low, Resolution::High].map(|it| Bands::new(&models.of(it).drip)),
            models,
            frequencies,
            losses: Losses::new(index.alphabet()),
            modifications: VariableModifications::new(index.alphabet(), &space.variable_mod),
            lacking: Lacking::all(space, index.alphabet()),
            clips_methionine: space.clip_methionine,
            spare_sweeps: Arc::default(),
        }
    }

    /// The same index and models under other settings, with features.
    pub fn with_settings(&self, settings: &'a SearchSettings) -> Self {
        Self { settings, features: true, ..self.clone() }
    }

    /// The settings of the search.
    pub fn settings(&self) -> &'a SearchSettings {
        self.settings
    }

    /// A query at the SIMD level of the search. `peaks` are already prepared.
    pub fn query<'p>(
        &self,
        peaks: &'p [Peak],
        precursor: Precursor,
        fragmentation: Fragmentation,
    ) -> Query<'p> {
        Query { simd: self.simd, ..Query::new(peaks, precursor, fragmentation) }
    }

    /// The symbols that spell the candidates.
    pub fn alphabet(&self) -> &'a Alphabet {
        self.index.alphabet()
    }

    /// Whether queries go through the kernel, and not the direct engine.
    pub fn uses_trellis(&self) -> bool {
        self.settings.engine != EngineChoice::Direct && self.settings.score != Score::XcorrPValue
    }

    /// The most queries that one pass of the kernel may take. Those of similar mass share the most
    /// work.
    pub fn batch_size(&self) -> usize {
        if self.settings.precursor_tolerance.is_open() { CoarseEvidence::LANES } else { LANES }
    }

    /// DRIP, prepared for a query.
    pub(super) fn drip(&self, query: &Query) -> Drip<'_> {
        let resolution = query.fragmentation.resolution;
        let bands = &self.bands[usize::from(resolution == Resolution::High)];
        Drip::with_bands(&self.models.of(resolution).drip, bands, query)
    }

    /// The peptide masses that a query allows with these isotope errors.
    pub(super) fn window(&self, query: &Query, isotope_errors: &[i8]) -> Window {
        let (tolerance, offsets) = (self.settings.precursor_tolerance, self.settings.offsets());
        Window::at_offsets(query.mass, query.charge, tolerance, isotope_errors, offsets)
    }

    /// How many candidates a list keeps at least.
    pub(super) fn keep(&self) -> usize {
        let top = self.settings.top as usize;
        if top > SHORTLIST && self.settings.shifts_ions() {
            // Some will be superseded, and the rows must not run out before `--top`.
            2 * top
        } else if self.has_shortlist() {
            top.max(SHORTLIST)
        } else {
            top
        }
    }

    /// Whether a query keeps a shortlist to choose from, beyond the rows of `--top`.
    pub(super) fn has_shortlist(&self) -> bool {
        self.features || self.settings.shifts_ions()
    }

    /// Whether a peptidoform's peptide starts a protein, and whether it ends one.
    pub(super) fn protein_ends(&self, peptidoform: Peptidoform) -> Result<[bool; 2], IndexError> {
        let occurrences = self.index.parents(peptidoform, &mut Buffer::default())?.occurrences;
        let ids: Vec<u32> = occurrences.iter().map(|occurrence| occurrence.protein).collect();
        let (proteins, mut ends) = (self.index.proteins(&ids)?, [false; 2]);
        for occurrence in &occurrences {
            let Some(protein) = proteins.get(&occurrence.protein) else { continue };
            let (before, rest) =
                protein.sequence.split_at_checked(occurrence.start as usize).unzip();
            let is_start = |it: &[u8]| it.is_empty() || (self.clips_methionine && it == b"M");
            let after = rest.and_then(|rest| rest.get(peptidoform.residues().len()));
            ends[0] |= before.is_some_and(is_start);
            ends[1] |= after.is_none_or(|letter| !letter.is_ascii_uppercase());
        }
        Ok(ends)
    }
}
