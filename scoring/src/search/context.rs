//! What every thread of a search reads.

use search_settings::{EngineChoice, Score, SearchSettings};
use trellis_core::index::Index;
use trellis_core::viterbi::Simd;

use crate::model::Models;
use crate::scores::ResidueFrequencies;

/// An index, and how it is to be searched.
pub struct SearchContext<'a> {
    pub(super) index: &'a Index,
    pub(super) settings: &'a SearchSettings,
    pub(super) simd: Simd,
    /// Whether candidates get their rescoring features.
    pub(super) features: bool,
    pub(super) models: Models,
    pub(super) frequencies: ResidueFrequencies,
}

impl<'a> SearchContext<'a> {
    /// With `features`, candidates are described for rescoring.
    pub fn new(
        index: &'a Index,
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
        Self { index, settings, simd, features, models, frequencies }
    }

    /// The settings of the search.
    pub fn settings(&self) -> &'a SearchSettings {
        self.settings
    }

    /// Whether queries go through the kernel, and not the direct engine.
    pub fn uses_trellis(&self) -> bool {
        self.settings.engine != EngineChoice::Direct && self.settings.score != Score::XcorrPValue
    }
}
