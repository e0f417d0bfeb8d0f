//! Fragment tolerances: `auto`, `20ppm`, `0.4Da`.

use std::fmt;
use std::str::FromStr;

use trellis_core::serde_as_text;

/// A match records its error up to about this.
const MOST_DA: f32 = 0.65;
const MOST_PPM: f32 = 200.0;

/// How near a peak must be to an ion, for rescoring and sites.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum FragmentTolerance {
    /// Learned from each file, or else by the resolution of each spectrum.
    Auto,
    /// To each side, relative to the ion's m/z.
    Ppm(f32),
    /// To each side, in m/z at any charge.
    Da(f32),
}

impl FragmentTolerance {
    /// Refuses one that is out of range.
    #[doc(hidden)]
    pub fn check(self) -> Result<Self, String> {
        match self {
            Self::Auto => Ok(self),
            Self::Ppm(ppm) if ppm > 0.0 && ppm <= MOST_PPM => Ok(self),
            Self::Da(da) if da > 0.0 && da <= MOST_DA => Ok(self),
            _ => Err(format!(
                "fragment-tolerance is {self}, and must be above 0 and at most {MOST_PPM}ppm or {MOST_DA}Da"
            )),
        }
    }
}

impl FromStr for FragmentTolerance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let compact = text.split_whitespace().collect::<String>().to_lowercase();
        let number = |unit: &str| compact.strip_suffix(unit)?.parse::<f32>().ok();
        let parsed = (compact == "auto").then_some(Self::Auto);
        let parsed =
            parsed.or(number("ppm").map(Self::Ppm)).or(number("da").or(number("th")).map(Self::Da));
        parsed
            .ok_or_else(|| format!("{text:?} is not auto, or a tolerance such as 20ppm or 0.4Da"))?
            .check()
    }
}

impl fmt::Display for FragmentTolerance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Ppm(ppm) => write!(f, "{ppm}ppm"),
            Self::Da(da) => write!(f, "{da}Da"),
        }
    }
}

serde_as_text!(FragmentTolerance);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tolerance_reads_back_and_mistakes_are_refused() {
        use FragmentTolerance::{Auto, Da, Ppm};
        for (text, tolerance) in [("AUTO", Auto), ("20 PPM", Ppm(20.0)), ("0.4Th", Da(0.4))] {
            assert_eq!(
                [text, &tolerance.to_string()].map(str::parse),
                [Ok(tolerance), Ok(tolerance)]
            );
        }
        let error = |text: &str| text.parse::<FragmentTolerance>().unwrap_err();
        assert!(error("20").contains("such as 20ppm"));
        for text in ["0ppm", "-1Da", "1Da", "nanppm"] {
            assert!(error(text).contains("at most"), "{text}");
        }
    }
}
