//! The settings that give a spectrum more precursors than its file does, or more than one peptide.

use trellis_core::choices;

use crate::SearchSettings;

const MAX_PEPTIDES: u8 = 10;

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
