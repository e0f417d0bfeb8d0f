//! The features that the ranker weighs, and their values for one candidate.

/// Declares each feature with its name in `summary.json` and in the file of starting weights.
macro_rules! features {
    ($($(#[$doc:meta])* $variant:ident = $name:literal;)*) => {
        #[derive(Clone, Copy, Debug)]
        pub(super) enum Feature {
            $($(#[$doc])* $variant,)*
        }

        /// In the order of [`Feature`].
        pub(super) const NAMES: &[&str] = &[$($name),*];
    };
}

features! {
    /// Always 1.
    Intercept = "intercept";
    /// XCorr.
    Xcorr = "xcorr";
    /// XCorr less the mean of the shortlist's worse half.
    XcorrLead = "xcorr_lead";
    /// The log-odds of the backbone ions under a fixed model.
    IonOdds = "ion_odds";
    /// The root of their lead over the same half.
    IonOddsLead = "ion_odds_lead";
    /// The fixed score less that of the spectrum's top candidate.
    FixedScoreDeficit = "fixed_score_deficit";
    /// ln of the number of candidates in the precursor window.
    LnCandidates = "ln_candidates";
    /// ln of the number of the spectrum's peaks.
    LnPeaks = "ln_peaks";
    /// The share of the peak heights that any ion explains.
    ExplainedIntensity = "explained_intensity";
    /// The root of the summed log-odds of the peaks that are internal fragments.
    InternalFragments = "internal_fragments";
    /// Immonium ions of residues that the peptide has.
    ImmoniumOwn = "immonium_own";
    /// Those of residues that it lacks.
    ImmoniumForeign = "immonium_foreign";
    /// ln of the number of residues.
    LnLength = "ln_length";
    /// ln of the peptide's mass in kDa.
    LnMass = "ln_mass";
    /// Whether the precursor is 1+.
    Charge1 = "charge_1";
    /// Whether it is 3+.
    Charge3 = "charge_3";
    /// Whether it is 4+ or more.
    Charge4Up = "charge_4_up";
    /// Lysines before the last residue, up to 3.
    InnerLysines = "inner_lysines";
    /// The same for arginines.
    InnerArginines = "inner_arginines";
    /// Whether the last residue is K.
    EndsInLysine = "ends_in_lysine";
    /// Whether it is R.
    EndsInArginine = "ends_in_arginine";
    /// Protons beyond the basic sites, up to 3.
    SpareProtons = "spare_protons";
    /// Basic sites without a proton, down to -3.
    MissingProtons = "missing_protons";
    /// The number of variable modifications.
    VariableModifications = "variable_modifications";
    /// The root of the summed positive log-odds that the matched peaks are real.
    PeakSupport = "peak_support";
    /// The sum of all those log-odds.
    PeakLogOdds = "peak_log_odds";
    /// The root of the expected number of real 1+ b or c ions.
    PrefixIons = "prefix_ions";
    /// The same for y or z.
    SuffixIons = "suffix_ions";
    /// The same for 2+ ions.
    DoublyChargedIons = "doubly_charged_ions";
    /// ln of the cosine distance from the predicted heights, with ions weighted by their probability.
    LnWeightedCosineDistance = "ln_weighted_cosine_distance";
    /// The same, unweighted.
    LnCosineDistance = "ln_cosine_distance";
    /// The share of the predicted spectrum that is there.
    PredictedShareFound = "predicted_share_found";
    /// The norm of the predicted peaks that are not.
    PredictedMissing = "predicted_missing";
    /// The share of cleavages with an ion.
    CleavageCoverage = "cleavage_coverage";
    /// The root of the cleavages seen from both sides.
    ComplementaryPairs = "complementary_pairs";
    /// The root of the neighbouring cleavages seen in one series.
    ConsecutiveIons = "consecutive_ions";
    /// ln of the longest stretch of cleavages without an ion.
    LnLongestGap = "ln_longest_gap";
    /// The log-odds of the precursor error or mass shift, correct against wrong.
    PrecursorErrorOdds = "precursor_error_odds";
    /// ln of the precursor error after recalibration, in typical errors.
    LnPrecursorError = "ln_precursor_error";
    /// Whether the precursor is monoisotopic.
    Isotope0 = "isotope_0";
    /// Whether it is the next isotope.
    Isotope1 = "isotope_1";
    /// The log-odds of the error in predicted retention time.
    RetentionOdds = "retention_odds";
    /// The log-odds of this composition at this time in this file.
    CompositionOdds = "composition_odds";
    /// DRIP's score.
    Drip = "drip";
    /// The root of the summed log-odds of the fragments that show a modification's neutral loss.
    NeutralLosses = "neutral_losses";
    /// The height of the precursor after such a loss.
    PrecursorLossOwn = "precursor_loss_own";
    /// The same for a modification that the peptide lacks.
    PrecursorLossForeign = "precursor_loss_foreign";
    /// Whether the fragments carry a mass shift.
    ShiftedIons = "shifted_ions";
    /// Whether the precursor is not the file's.
    OtherPrecursor = "other_precursor";
    /// The root of the cosine distance of its MS1 envelope from an average peptide's.
    EnvelopeMisfit = "envelope_misfit";
    /// The same in the MS1 scans before.
    EarlierEnvelopeMisfit = "earlier_envelope_misfit";
    /// ln of its share of the isolation window.
    LnPurity = "ln_purity";
    /// ln of the error of its monoisotopic MS1 peak.
    LnMs1Error = "ln_ms1_error";
    /// Whether it is judged on the peaks that an earlier peptide left.
    FurtherPeptide = "further_peptide";
    /// The root of the summed log-odds of the backbone ions of charge 3 and up.
    HighlyChargedIons = "highly_charged_ions";
    /// The chance that its ions would fit a peptide that is too short for the index just as well.
    MayBeTooShort = "may_be_too_short";
    /// 1 at the index's least length, 1/2 at the next, and so on.
    Shortness = "shortness";
}

/// Rounded up, so that inner products vectorise.
pub(super) const WIDTH: usize = NAMES.len().next_multiple_of(4);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Row {
    /// In the order of [`Feature`].
    pub values: [f32; WIDTH],
}

impl Row {
    /// A row with only its intercept.
    pub fn new() -> Self {
        let mut row = Self { values: [0.0; WIDTH] };
        row.set(Feature::Intercept, 1.0);
        row
    }

    #[inline]
    pub fn set(&mut self, feature: Feature, value: f32) {
        self.values[feature as usize] = value;
    }

    #[inline]
    pub fn flag(&mut self, feature: Feature, value: bool) {
        self.set(feature, f32::from(u8::from(value)));
    }
}
