//! The settings that let a precursor differ from its peptide by an unknown or a listed mass.

use trellis_core::chemistry::mass::{ISOTOPE_STEP, MAX_PEPTIDE_MASS};

use crate::{SearchSettings, ShiftedIons};

impl SearchSettings {
    pub(super) fn resolve_shifts(mut self) -> Result<Self, String> {
        let limit = MAX_PEPTIDE_MASS;
        if let Some(offset) = self.mass_offsets.iter().find(|it| !(-limit..=limit).contains(*it)) {
            return Err(format!(
                "mass-offsets has {offset}, and takes up to {limit} Da either way"
            ));
        }
        self.mass_offsets.iter_mut().for_each(|offset| *offset += 0.0);
        self.mass_offsets.sort_unstable_by(f64::total_cmp);
        self.mass_offsets.dedup();
        if self.has_offsets() && self.precursor_tolerance.is_open() {
            return Err(
                "mass-offsets lists the shifts that an open precursor-tolerance would find \
                        by itself: leave out one of the two"
                    .into(),
            );
        }
        if self.shifted_ions == ShiftedIons::On && !self.has_mass_shifts() {
            return Err("shifted-ions needs shifts: give mass-offsets, or an open \
                        precursor-tolerance such as -150..500Da"
                .into());
        }
        if self.shifted_ions == ShiftedIons::On && self.score.needs_unshifted_ions() {
            let score = self.score;
            return Err(format!("{score} cannot score shifted ions: choose xcorr or drip"));
        }
        Ok(self)
    }

    /// Whether a shift other than 0 is listed.
    #[doc(hidden)]
    pub fn has_offsets(&self) -> bool {
        self.mass_offsets.iter().any(|&offset| offset != 0.0)
    }

    /// Whether this is an open or an offset search.
    #[doc(hidden)]
    pub fn has_mass_shifts(&self) -> bool {
        self.has_offsets() || self.precursor_tolerance.is_open()
    }

    /// The shifts that are searched: at least one.
    #[doc(hidden)]
    pub fn offsets(&self) -> &[f64] {
        if self.mass_offsets.is_empty() { &[0.0] } else { &self.mass_offsets }
    }

    /// What `shifted_ions` comes to.
    #[doc(hidden)]
    pub fn shifts_ions(&self) -> bool {
        let is_wanted = match self.shifted_ions {
            ShiftedIons::Auto => self.rescore,
            choice => choice == ShiftedIons::On,
        };
        is_wanted && self.has_mass_shifts() && !self.score.needs_unshifted_ions()
    }

    /// The listed offset that is nearest to a shift.
    #[doc(hidden)]
    pub fn nearest_offset(&self, shift: f64) -> f64 {
        let by_distance = |a: &f64, b: &f64| (shift - a).abs().total_cmp(&(shift - b).abs());
        self.offsets().iter().copied().min_by(by_distance).unwrap_or(0.0)
    }

    /// The isotope error that leaves the least of observed minus peptide mass, at any offset.
    #[doc(hidden)]
    pub fn nearest_isotope_error(&self, difference: f64) -> i8 {
        let error = |isotope: &i8| {
            let shift = difference - f64::from(*isotope) * ISOTOPE_STEP;
            (shift - self.nearest_offset(shift)).abs()
        };
        let isotopes = self.isotope_errors.iter().copied();
        isotopes.min_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Score;

    fn offsets(mass_offsets: &[f64]) -> SearchSettings {
        SearchSettings { mass_offsets: mass_offsets.into(), ..SearchSettings::default() }
    }

    #[test]
    fn ions_are_shifted_by_default_only_where_shifts_are_rescored() {
        let precursor_tolerance = "-150..500Da".parse().unwrap();
        let open = SearchSettings { precursor_tolerance, ..offsets(&[]) };
        assert!(open.shifts_ions() && offsets(&[0.0, 16.0]).shifts_ions());
        assert!(!offsets(&[]).shifts_ions() && !offsets(&[0.0]).shifts_ions());
        assert!(!SearchSettings { score: Score::Tailor, ..open.clone() }.shifts_ions());
        let plain = SearchSettings { rescore: false, ..open };
        assert!(!plain.shifts_ions());
        assert!(SearchSettings { shifted_ions: ShiftedIons::On, ..plain }.shifts_ions());
    }

    #[test]
    fn a_difference_is_split_into_an_isotope_error_and_an_offset() {
        let settings = offsets(&[15.9949, 0.0, 0.984]).resolve().unwrap();
        let split = |difference: f64| {
            let isotope = settings.nearest_isotope_error(difference);
            (isotope, settings.nearest_offset(difference - f64::from(isotope) * ISOTOPE_STEP))
        };
        assert_eq!([0.986, 1.001, 16.999].map(split), [(0, 0.984), (1, 0.0), (1, 15.9949)]);
    }

    #[test]
    fn what_cannot_be_meant_is_refused() {
        let error = |settings: SearchSettings| settings.resolve().unwrap_err();
        assert!(error(offsets(&[f64::NAN])).contains("mass-offsets has NaN"));
        let on = |settings| SearchSettings { shifted_ions: ShiftedIons::On, ..settings };
        assert!(error(on(offsets(&[0.0]))).contains("needs shifts"));
        assert!(error(on(SearchSettings { score: Score::Sgm, ..offsets(&[9.0]) })).contains("sgm"));
        let precursor_tolerance = "100Da".parse().unwrap();
        assert!(error(SearchSettings { precursor_tolerance, ..offsets(&[9.0]) }).contains("open"));
    }
}
