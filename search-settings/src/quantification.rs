//! The settings of quantification.

use trellis_core::choices;

use super::SearchSettings;

choices! {
    /// What is quantified.
    Quantify {
        Off = "off",
        Tmt6 = "tmt6",
        Tmt10 = "tmt10",
        Tmt11 = "tmt11",
        Tmt16 = "tmt16",
        Tmt18 = "tmt18",
        Itraq4 = "itraq4",
        Itraq8 = "itraq8",
        LabelFree = "label-free",
    }
}

impl Quantify {
    /// Whether nothing is.
    pub fn is_off(&self) -> bool {
        *self == Self::Off
    }
}

impl SearchSettings {
    /// Turns quantification off, with all its settings.
    pub fn without_quantification(self) -> Self {
        let Self {
            quantify,
            design,
            impurities,
            quantify_fdr,
            transfer_fdr,
            min_purity,
            normalise,
            ..
        } = Self::default();
        Self {
            quantify,
            design,
            impurities,
            quantify_fdr,
            transfer_fdr,
            min_purity,
            normalise,
            ..self
        }
    }

    /// Gives defaults to the settings that the method uses, and refuses the others.
    pub(super) fn resolve_quantification(&mut self) -> Result<(), String> {
        let (is_on, is_label_free) =
            (!self.quantify.is_off(), self.quantify == Quantify::LabelFree);
        let any = (is_on, "--quantify");
        let labels = (is_on && !is_label_free, "--quantify with isobaric labels, such as tmt10");
        let label_free = (is_label_free, "--quantify label-free");
        let given = [
            ("design", self.design.is_some(), any),
            ("impurities", self.impurities.is_some(), labels),
            ("normalise", self.normalise.is_some(), any),
        ];
        let shares = [
            ("quantify-fdr", &mut self.quantify_fdr, 0.01, any),
            ("transfer-fdr", &mut self.transfer_fdr, 0.01, label_free),
            ("min-purity", &mut self.min_purity, 0.5, labels),
        ];
        let given_shares = shares.each_ref().map(|share| (share.0, share.1.is_some(), share.3));
        for (key, is_given, (is_used, needed)) in given.into_iter().chain(given_shares) {
            if is_given && !is_used {
                return Err(format!("{key} has no effect without {needed}"));
            }
        }
        for (key, value, default, (is_used, _)) in shares {
            *value = value.or(is_used.then_some(default));
            if let Some(value) = value.filter(|value| !(0.0..=1.0).contains(value)) {
                return Err(format!("{key} is {value}, and must be from 0 to 1: 5% is 0.05"));
            }
        }
        self.normalise = self.normalise.or(is_on.then_some(true));
        Ok(())
    }
}
