//! The features that the ranker weighs, and their values for one candidate.
//!
//! Each has a built-in weight, from which the ranker departs as far as a search's own data warrant.
//! `docs/confidence.md` says where those weights come from.

/// Declares each feature with its name in `summary.json` and its built-in weight.
macro_rules! features {
    ($($(#[$doc:meta])* $variant:ident = $name:literal, $weight:literal;)*) => {
        #[derive(Clone, Copy, Debug)]
        pub(super) enum Feature {
            $($(#[$doc])* $variant,)*
        }

        /// In the order of [`Feature`].
        pub(super) const BUILT_IN: &[(&str, f32)] = &[$(($name, $weight)),*];
    };
}

features! {
    /// Always 1.
    Intercept = "intercept", -6.0;
    /// XCorr.
    Xcorr = "xcorr", 0.0;
    /// XCorr less the mean of the shortlist's worse half.
    XcorrLead = "xcorr_lead", 1.53;
    /// The log-odds of the backbone ions under a fixed model.
    IonOdds = "ion_odds", 0.0;
    /// The root of their lead over the same half.
    IonOddsLead = "ion_odds_lead", 0.64;
    /// The fixed score less that of the spectrum's top candidate.
    FixedScoreDeficit = "fixed_score_deficit", 0.2;
    /// ln of the number of candidates in the precursor window.
    LnCandidates = "ln_candidates", 0.2;
    /// ln of the number of the spectrum's peaks.
    LnPeaks = "ln_peaks", -1.15;
    /// The share of the peak heights that any ion explains.
    ExplainedIntensity = "explained_intensity", 2.3;
    /// The root of the summed log-odds of the peaks that are internal fragments.
    InternalFragments = "internal_fragments", 0.13;
    /// Immonium ions of residues that the peptide has.
    ImmoniumOwn = "immonium_own", 0.53;
    /// Those of residues that it lacks.
    ImmoniumForeign = "immonium_foreign", -0.24;
    /// ln of the number of residues.
    LnLength = "ln_length", 1.95;
    /// ln of the peptide's mass in kDa.
    LnMass = "ln_mass", 0.82;
    /// Whether the precursor is 1+.
    Charge1 = "charge_1", 0.0;
    /// Whether it is 3+.
    Charge3 = "charge_3", 0.0;
    /// Whether it is 4+ or more.
    Charge4Up = "charge_4_up", 0.0;
    /// Lysines before the last residue, up to 3.
    InnerLysines = "inner_lysines", 0.0;
    /// The same for arginines.
    InnerArginines = "inner_arginines", -0.6;
    /// Whether the last residue is K.
    EndsInLysine = "ends_in_lysine", -0.05;
    /// Whether it is R.
    EndsInArginine = "ends_in_arginine", 0.0;
    /// Protons beyond the basic sites, up to 3.
    SpareProtons = "spare_protons", -1.08;
    /// Basic sites without a proton, down to -3.
    MissingProtons = "missing_protons", 0.24;
    /// The number of variable modifications.
    VariableModifications = "variable_modifications", 0.0;
    /// The root of the summed positive log-odds that the matched peaks are real.
    PeakSupport = "peak_support", 0.0;
    /// The sum of all those log-odds.
    PeakLogOdds = "peak_log_odds", 0.02;
    /// The root of the expected number of real 1+ b or c ions.
    PrefixIons = "prefix_ions", 0.0;
    /// The same for y or z.
    SuffixIons = "suffix_ions", 0.0;
    /// The same for 2+ ions.
    DoublyChargedIons = "doubly_charged_ions", 0.44;
    /// ln of the cosine distance from the predicted heights, with ions weighted by their probability.
    LnWeightedCosineDistance = "ln_weighted_cosine_distance", 0.0;
    /// The same, unweighted.
    LnCosineDistance = "ln_cosine_distance", -1.05;
    /// The share of the predicted spectrum that is there.
    PredictedShareFound = "predicted_share_found", 1.46;
    /// The norm of the predicted peaks that are not.
    PredictedMissing = "predicted_missing", -0.82;
    /// The share of cleavages with an ion.
    CleavageCoverage = "cleavage_coverage", 1.04;
    /// The root of the cleavages seen from both sides.
    ComplementaryPairs = "complementary_pairs", -0.81;
    /// The root of the neighbouring cleavages seen in one series.
    ConsecutiveIons = "consecutive_ions", 0.39;
    /// ln of the longest stretch of cleavages without an ion.
    LnLongestGap = "ln_longest_gap", -0.54;
    /// The log-odds of the precursor error or mass shift, correct against wrong.
    PrecursorErrorOdds = "precursor_error_odds", 0.39;
    /// ln of the precursor error after recalibration, in typical errors.
    LnPrecursorError = "ln_precursor_error", 0.0;
    /// Whether the precursor is monoisotopic.
    Isotope0 = "isotope_0", 0.0;
    /// Whether it is the next isotope.
    Isotope1 = "isotope_1", 0.67;
    /// The log-odds of the error in predicted retention time.
    RetentionOdds = "retention_odds", 0.4;
    /// The log-odds of this composition at this time in this file.
    CompositionOdds = "composition_odds", 0.24;
    /// DRIP's score.
    Drip = "drip", 0.0;
    /// The root of the summed log-odds of the fragments that show a modification's neutral loss.
    NeutralLosses = "neutral_losses", 0.0;
    /// The height of the precursor after such a loss.
    PrecursorLossOwn = "precursor_loss_own", 0.0;
    /// The same for a modification that the peptide lacks.
    PrecursorLossForeign = "precursor_loss_foreign", 0.0;
    /// Whether the fragments carry a mass shift.
    ShiftedIons = "shifted_ions", 0.0;
}

/// Rounded up, so that inner products vectorise.
pub(super) const WIDTH: usize = BUILT_IN.len().next_multiple_of(4);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Row {
    /// In the order of [`Feature`].
    pub values: [f32; WIDTH],
    /// The log-odds that the candidate is correct, by the built-in weights.
    pub built_in: f32,
}

impl Row {
    /// A row with only its intercept.
    pub fn new() -> Self {
        let mut row = Self { values: [0.0; WIDTH], built_in: 0.0 };
        row.set(Feature::Intercept, 1.0);
        row
    }

    /// Sets a feature, once.
    #[inline]
    pub fn set(&mut self, feature: Feature, value: f32) {
        self.values[feature as usize] = value;
        self.built_in += value * BUILT_IN[feature as usize].1;
    }

    #[inline]
    pub fn flag(&mut self, feature: Feature, value: bool) {
        self.set(feature, f32::from(u8::from(value)));
    }
}
