//! The settings that are one of a few words.

use std::fmt;
use std::str::FromStr;

use trellis_core::chemistry::{Resolution, Series};
use trellis_core::viterbi::Width;
use trellis_core::{choices, serde_as_text};

choices! {
    /// The score that ranks the candidates of a spectrum.
    Score {
        Xcorr = "xcorr",
        Drip = "drip",
        XcorrPValue = "xcorr-pvalue",
        Tailor = "tailor",
        Hyperscore = "hyperscore",
        Morpheus = "morpheus",
        MatchedPeaks = "matched-peaks",
        Didea = "didea",
        Sgm = "sgm",
    }
}

choices! {
    /// The resolution of the fragments.
    Fragments {
        Auto = "auto",
        High = "high-res",
        Low = "low-res",
    }
}

choices! {
    /// The ion series to score.
    Ions {
        Auto = "auto",
        By = "by",
        Cz = "cz",
        Bycz = "bycz",
    }
}

choices! {
    /// How candidates are searched.
    EngineChoice {
        Auto = "auto",
        Trellis = "trellis",
        Direct = "direct",
    }
}

choices! {
    /// Whether fragments may carry the mass shift of their precursor.
    ShiftedIons {
        Auto = "auto",
        On = "on",
        Off = "off",
    }
}

choices! {
    /// A file to write beside the tables.
    Format {
        Pin = "pin",
        PepXml = "pepxml",
        MzIdentMl = "mzidentml",
        MzTab = "mztab",
        Parquet = "parquet",
    }
}

impl Score {
    /// Whether only the direct engine scores every candidate with it.
    #[doc(hidden)]
    pub fn rescores_shortlist(self) -> bool {
        matches!(self, Self::Hyperscore | Self::Didea | Self::Sgm)
    }

    /// Whether it is calibrated on the other candidates, which carry no shift.
    pub(crate) fn needs_unshifted_ions(self) -> bool {
        matches!(self, Self::XcorrPValue | Self::Tailor | Self::Sgm)
    }
}

impl Fragments {
    /// The resolution, unless it is left to the file.
    pub fn resolution(self) -> Option<Resolution> {
        match self {
            Self::Auto => None,
            Self::High => Some(Resolution::High),
            Self::Low => Some(Resolution::Low),
        }
    }
}

impl Ions {
    /// The series, unless it is left to the file.
    #[doc(hidden)]
    pub fn series(self) -> Option<Series> {
        match self {
            Self::Auto => None,
            Self::By => Some(Series::By),
            Self::Cz => Some(Series::Cz),
            Self::Bycz => Some(Series::Bycz),
        }
    }
}

/// The width of the beam: `exact`, `base`, `speed` or a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BeamWidth(#[doc(hidden)] pub Width);

impl FromStr for BeamWidth {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(Self(match text.trim().to_lowercase().as_str() {
            "exact" => Width::Exact,
            "base" => Width::Base,
            "speed" => Width::Speed,
            number => match number.parse() {
                Ok(width @ 1..) => Width::Fixed(width),
                _ => return Err(format!("{text:?} is not exact, base, speed or a number from 1")),
            },
        }))
    }
}

impl fmt::Display for BeamWidth {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            Width::Exact => f.write_str("exact"),
            Width::Base => f.write_str("base"),
            Width::Speed => f.write_str("speed"),
            Width::Fixed(width) => write!(f, "{width}"),
        }
    }
}

serde_as_text!(BeamWidth);
