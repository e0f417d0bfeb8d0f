//! The settings that give a spectrum more precursors than its file does, or more than one peptide.

use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::choices;

use crate::SearchSettings;

const MAX_PEPTIDES: u8 = 10;
/// The accuracy that a precursor may prove to have, where the window in Da or Th states none.
const USUAL_ACCURACY: f64 = 25e-6;

choices! {
    /// Where precursor masses come from.
    Precursors {
        Auto = "auto",
        File = "file",
        Window = "window",
    }
}

impl SearchSettings {
    pub(super) fn check_precursors(&self) -> Result<(), String> {
        let peptides = self.peptides_per_spectrum;
        if !(1..=MAX_PEPTIDES).contains(&peptides) {
            Err(format!(
                "peptides-per-spectrum is {peptides}, and must be from 1 to {MAX_PEPTIDES}"
            ))
        } else if peptides > 1 && !self.rescore {
            Err("further peptides are judged by the rescorer: leave out either \
                 peptides-per-spectrum or no-rescore"
                .into())
        } else if self.precursors == Precursors::Window && self.has_mass_shifts() {
            Err("a mass shift needs a known precursor mass: leave out either precursors window, or \
                 mass-offsets and an open precursor-tolerance"
                .into())
        } else {
            Ok(())
        }
    }

    /// Whether a peptide has the observed mass, as accurately as the settings expect and at one of
    /// their isotope errors. A window in Da or Th holds the next isotope peak without listing it.
    #[doc(hidden)]
    pub fn is_accurate(&self, observed: f64, charge: u8, mass: f64) -> bool {
        let window = self.precursor_tolerance;
        let fits = |&isotope: &i8| {
            let monoisotopic = observed - f64::from(isotope) * ISOTOPE_STEP;
            let (low, high) = window.masses(monoisotopic, charge);
            match window.is_ppm() {
                true => (low..=high).contains(&mass),
                false => (monoisotopic - mass).abs() < USUAL_ACCURACY * observed,
            }
        };
        self.isotope_errors.iter().any(fits) || !window.is_ppm() && [0, 1].iter().any(fits)
    }

    /// Whether the envelopes of MS1 scans are searched. An open window holds their peptides already.
    #[doc(hidden)]
    pub fn searches_envelopes(&self) -> bool {
        self.precursors == Precursors::Auto && !self.precursor_tolerance.is_open()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accuracy_follows_the_window_and_the_isotope_errors() {
        let accurate = |window: &str, isotope_errors: &[i8]| {
            let (precursor_tolerance, isotope_errors) =
                (window.parse().unwrap(), isotope_errors.into());
            let settings =
                SearchSettings { precursor_tolerance, isotope_errors, ..Default::default() };
            [0.0, 0.04, ISOTOPE_STEP, 2.0 * ISOTOPE_STEP]
                .map(|error| settings.is_accurate(1000.0 + error, 2, 1000.0))
        };
        assert_eq!(accurate("20ppm", &[0, 1]), [true, false, true, false]);
        assert_eq!(accurate("50ppm", &[0, 2]), [true, true, false, true]);
        assert_eq!(accurate("3Da", &[0]), [true, false, true, false]);
    }

    #[test]
    fn what_cannot_be_meant_is_refused() {
        let error = |settings: SearchSettings| settings.resolve().unwrap_err();
        let peptides =
            |count| SearchSettings { peptides_per_spectrum: count, ..Default::default() };
        assert!(error(peptides(0)).contains("from 1 to 10"));
        assert!(error(SearchSettings { rescore: false, ..peptides(2) }).contains("no-rescore"));
        let window = SearchSettings { precursors: Precursors::Window, ..peptides(3) };
        assert!(window.clone().resolve().is_ok());
        assert!(error(SearchSettings { mass_offsets: vec![16.0], ..window }).contains("known"));
    }
}
