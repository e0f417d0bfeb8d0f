//! Precursor tolerances: `20ppm`, `3Da`, `3Th`, `-150..500Da`.

use std::fmt;
use std::str::FromStr;

use trellis_core::serde_as_text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Unit {
    Ppm,
    Da,
    Th,
}

/// The limits on observed mass minus peptide mass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    low: f64,
    high: f64,
    unit: Unit,
}

impl Tolerance {
    pub(super) const DEFAULT: Self = Self { low: -20.0, high: 20.0, unit: Unit::Ppm };
    /// A window wider than this is meant to find unknown modifications.
    pub const OPEN_DA: f64 = 20.0;

    /// The least and the greatest peptide mass for an observed one.
    #[doc(hidden)]
    pub fn masses(self, observed: f64, charge: u8) -> (f64, f64) {
        let da = match self.unit {
            Unit::Ppm => observed.abs() * 1e-6,
            Unit::Da => 1.0,
            Unit::Th => f64::from(charge),
        };
        (observed - self.high * da, observed - self.low * da)
    }

    /// Whether the window grows with the mass.
    #[doc(hidden)]
    pub fn is_ppm(self) -> bool {
        self.unit == Unit::Ppm
    }

    /// A window in ppm is too narrow to hold the next isotope peak by itself.
    pub fn default_isotope_errors(self) -> &'static [i8] {
        if self.is_ppm() { &[0, 1] } else { &[0] }
    }

    /// Whether this is an open search.
    #[doc(hidden)]
    pub fn is_open(self) -> bool {
        let (low, high) = self.masses(2000.0, 2);
        high - low > Self::OPEN_DA
    }
}

impl FromStr for Tolerance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let compact: String = text.split_whitespace().collect::<String>().to_lowercase();
        let units = [("ppm", Unit::Ppm), ("da", Unit::Da), ("th", Unit::Th)];
        let split =
            units.iter().find_map(|&(name, unit)| Some((compact.strip_suffix(name)?, unit)));
        let limits = |numbers: &str| {
            let number = |text: &str| text.parse::<f64>().ok().filter(|number| number.abs() <= 1e6);
            match numbers.split_once("..") {
                Some((low, high)) => number(low).zip(number(high)),
                None => number(numbers).map(|width| (0.0 - width, width)),
            }
        };
        match split.map(|(numbers, unit)| (limits(numbers), unit)) {
            Some((Some((low, high)), unit)) if low <= high => Ok(Self { low, high, unit }),
            Some((Some(_), _)) => {
                Err(format!("{text:?} is an empty window: write 3Da or -150..500Da"))
            }
            None if limits(&compact).is_some() => {
                let likely =
                    if limits(&compact).is_some_and(|(low, high)| low == -high && high >= 5.0) {
                        "ppm"
                    } else {
                        "Da"
                    };
                Err(format!(
                    "{text:?} has no unit (ppm, Da or Th): did you mean {compact}{likely}?"
                ))
            }
            _ => {
                Err(format!("{text:?} is not a tolerance such as 20ppm, 0.5Da, 3Th or -150..500Da"))
            }
        }
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.low != -self.high {
            write!(f, "{}..", self.low)?;
        }
        let unit = match self.unit {
            Unit::Ppm => "ppm",
            Unit::Da => "Da",
            Unit::Th => "Th",
        };
        write!(f, "{}{unit}", self.high)
    }
}

serde_as_text!(Tolerance);

#[cfg(test)]
mod tests {
    use super::*;

    fn masses(text: &str) -> (f64, f64) {
        let tolerance: Tolerance = text.parse().unwrap();
        assert_eq!(tolerance.to_string().parse(), Ok(tolerance));
        tolerance.masses(1000.0, 3)
    }

    #[test]
    fn a_window_is_observed_minus_peptide_mass() {
        assert_eq!(masses("20 PPM"), (999.98, 1000.02));
        assert_eq!(masses("3Da"), (997.0, 1003.0));
        assert_eq!(masses("2Th"), (994.0, 1006.0));
        assert_eq!(masses("-150..+500Da"), (500.0, 1150.0));
    }

    #[test]
    fn mistakes_get_the_likely_intent() {
        let error = |text: &str| text.parse::<Tolerance>().unwrap_err();
        assert!(error("20").contains("did you mean 20ppm"));
        assert!(error("0.5").contains("did you mean 0.5Da"));
        assert!(error("-3Da").contains("empty window"));
        for text in ["nanDa", "infppm", "0,5Da", "", "Da"] {
            assert!(error(text).contains("not a tolerance"), "{text}");
        }
    }
}
