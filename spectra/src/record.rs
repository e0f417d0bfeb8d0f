//! What a reader gives for each spectrum record of a file.

use super::Spectrum;

/// One spectrum record.
#[derive(Clone, Debug, PartialEq)]
pub enum Record {
    /// One that can be searched.
    Spectrum(Spectrum),
    /// `index` counts like [`Spectrum::index`].
    Skipped {
        /// Its position in the file.
        index: u64,
        /// Why it cannot be searched.
        reason: Skip,
    },
}

/// Why a record cannot be searched. Where several reasons apply, the first is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Skip {
    /// Has neither an MS level nor a precursor, as with the spectra of a UV detector.
    NoMsLevel,
    /// A survey scan.
    Ms1,
    /// A scan of a fragment's fragments.
    Ms3OrHigher,
    /// Negative ion mode.
    NegativeCharge,
    /// Not centroided.
    Profile,
    /// A peak or the precursor is NaN or infinite.
    NotFinite,
    /// Has no selected m/z.
    NoPrecursor,
    /// Has no peak of positive intensity.
    NoPeaks,
}

impl Skip {
    /// The key under `skipped` in `summary.json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::NoMsLevel => "no_ms_level",
            Self::Ms1 => "ms1",
            Self::Ms3OrHigher => "ms3_or_higher",
            Self::NegativeCharge => "negative_charge",
            Self::Profile => "profile",
            Self::NotFinite => "not_finite",
            Self::NoPrecursor => "no_precursor",
            Self::NoPeaks => "no_peaks",
        }
    }

    /// Whether the record counts among the MS2 records met.
    pub fn is_ms2(self) -> bool {
        !matches!(self, Self::NoMsLevel | Self::Ms1 | Self::Ms3OrHigher)
    }
}
