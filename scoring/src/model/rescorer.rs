//! The fixed score and the ranker's starting weights, and the file that holds them.
//!
//! `built_in/fit-rescorer.sh` writes the file.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::LazyLock;

use serde::Deserialize;

use crate::features::Features;

/// The weights of [`Self::terms`], whose sum is roughly the log-odds that a match is correct.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct FixedScore(pub [f32; 4]);

impl FixedScore {
    /// 1, the leads by XCorr and by the ions, and the explained intensity.
    pub fn terms(features: &Features) -> [f32; 4] {
        let ions = features.ion_odds_lead / (1.0 + features.ion_odds_lead.abs()).sqrt();
        [1.0, features.xcorr_lead, ions, features.explained]
    }

    /// The score of one match.
    pub fn of(self, features: &Features) -> f32 {
        self.0.iter().zip(Self::terms(features)).map(|(weight, term)| weight * term).sum()
    }
}

/// What the rescorer knows before it has seen a search. It displays as the text of its file.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RescorerModel {
    /// No search changes it.
    pub fixed_score: FixedScore,
    /// The ranker's starting weights, by the name of the feature.
    pub ranker: BTreeMap<String, f32>,
}

impl RescorerModel {
    /// The model of every search.
    pub fn built_in() -> &'static Self {
        static MODEL: LazyLock<RescorerModel> = LazyLock::new(|| {
            toml::from_str(include_str!("built_in/rescorer.toml")).expect("a test reads the file")
        });
        &MODEL
    }
}

impl fmt::Display for RescorerModel {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "# Written by fit-rescorer.sh. Weights are in log-odds per unit.\n")?;
        writeln!(
            out,
            "# The intercept, XCorr's lead, the ions' lead and the explained intensity."
        )?;
        writeln!(out, "fixed_score = {:.3?}\n", self.fixed_score.0)?;
        writeln!(out, "# A feature that is not named starts from 0.\n[ranker]")?;
        self.ranker.iter().try_for_each(|(name, weight)| writeln!(out, "{name} = {weight:.3}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_file_is_written_as_it_is_read() {
        assert_eq!(RescorerModel::built_in().to_string(), include_str!("built_in/rescorer.toml"));
    }
}
