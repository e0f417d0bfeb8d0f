//! The precursors that a spectrum is searched under, and which of their PSMs are worth keeping.

use psms::{PrecursorSource, Psm};
use scoring::Limits;
use search_settings::{Precursors, SearchSettings};
use spectra::{Ms1Evidence, Precursor, Spectrum};
use trellis_core::chemistry::Resolution;
use trellis_core::chemistry::mass::{self, ISOTOPE_STEP};

use crate::read::Entry;

/// An envelope's candidate whose fixed score is this far below its spectrum's best cannot win.
const MOST_DEFICIT: f32 = 4.0;
/// Nor is one kept below this: it is all but surely wrong, and most envelopes have no better.
const LEAST_FIXED_SCORE: f32 = -4.0;
/// A fixed score from which a match is rarely wrong.
pub(crate) const CONFIDENT: f32 = 2.0;

/// Whether a PSM leaves no doubt of its spectrum's first peptide. Where the instrument's choice is
/// identified, a stronger neighbour does not replace it: that one is mostly known from its own scan.
pub(crate) fn settles(psm: &Psm) -> bool {
    psm.fixed_score().is_some_and(|score| score >= CONFIDENT)
}

/// What narrows the search of a spectrum under a precursor from this source.
pub(crate) fn limits(entry: &Entry, source: PrecursorSource, settings: &SearchSettings) -> Limits {
    let is_envelope = source == PrecursorSource::Ms1;
    Limits {
        fragment_tolerance: entry.fragment_tolerance,
        is_monoisotopic: is_envelope,
        least_fixed_score: (is_envelope && settings.rescore).then_some(LEAST_FIXED_SCORE),
    }
}

/// Those of the file, and for a whole window the other charges.
pub(crate) fn stated(
    entry: &Entry,
    settings: &SearchSettings,
) -> impl Iterator<Item = (Precursor, PrecursorSource)> {
    let Spectrum { precursors: own, precursor_mz: mz, .. } = &entry.spectrum;
    let is_window = settings.precursors == Precursors::Window;
    let is_other = move |charge: &&u8| is_window && own.iter().all(|it| it.charge != **charge);
    let others = settings.unknown_charges.iter().filter(is_other);
    (own.iter().map(|&it| (it, PrecursorSource::File)))
        .chain(others.map(|&charge| (Precursor { mz: *mz, charge }, PrecursorSource::Window)))
}

/// Those that MS1 scans show besides.
pub(crate) fn envelopes(
    entry: &Entry,
    settings: &SearchSettings,
) -> Vec<(Precursor, PrecursorSource)> {
    // Ion trap spectra lose more to the further candidates than they gain.
    let is_wanted = settings.searches_envelopes() && entry.resolution == Resolution::High;
    let Some(isolation) = entry.isolation.as_ref().filter(|_| is_wanted) else { return Vec::new() };
    let is_new = |ion: &Precursor| {
        let (own, mass) = (&entry.spectrum.precursors, mass::neutral(ion.mz, ion.charge));
        !own.iter().any(|&it| it.charge == ion.charge && allows(settings, it, mass))
    };
    isolation.envelopes().into_iter().filter(is_new).map(|it| (it, PrecursorSource::Ms1)).collect()
}

/// Whether the precursor window holds a mass, at any of the isotope errors.
pub(crate) fn allows(settings: &SearchSettings, precursor: Precursor, mass: f64) -> bool {
    let observed = mass::neutral(precursor.mz, precursor.charge);
    settings.isotope_errors.iter().any(|&isotope| {
        let monoisotopic = observed - f64::from(isotope) * ISOTOPE_STEP;
        let (low, high) = settings.precursor_tolerance.masses(monoisotopic, precursor.charge);
        (low..=high).contains(&mass)
    })
}

/// What MS1 scans say of the ion that a PSM claims. An open search claims the observed one.
pub(crate) fn evidence(entry: &Entry, psm: &Psm, settings: &SearchSettings) -> Option<Ms1Evidence> {
    let isolation = entry.isolation.as_ref()?;
    let shift =
        if settings.precursor_tolerance.is_open() { psm.mass_shift() } else { psm.mass_offset };
    isolation.evidence(Precursor { mz: mass::mz(psm.mass + shift, psm.charge), charge: psm.charge })
}

/// Drops the PSMs of envelopes that cannot win, or that another precursor has found too. So most
/// envelopes cost the later stages nothing. `rivals` are for one peptide of one spectrum.
pub(crate) fn drop_hopeless(rivals: &mut Vec<Psm>, is_rescored: bool) {
    if rivals.iter().all(|psm| psm.precursor_source != PrecursorSource::Ms1) {
        return;
    }
    let best = rivals.iter().filter_map(Psm::fixed_score).fold(f32::NEG_INFINITY, f32::max);
    let doubt = |psm: &Psm| (psm.precursor_source, psm.isotope_error.unsigned_abs());
    let repeats = |psm: &Psm, other: &Psm| {
        (psm.charge, psm.mass_offset, &psm.codes) == (other.charge, other.mass_offset, &other.codes)
            && doubt(other) < doubt(psm)
            && (!is_rescored || other.fixed_score().is_some() == psm.fixed_score().is_some())
    };
    let is_kept = |psm: &Psm| {
        let may_win =
            !is_rescored || psm.fixed_score().is_some_and(|score| score >= best - MOST_DEFICIT);
        psm.precursor_source != PrecursorSource::Ms1
            || may_win && !rivals.iter().any(|other| repeats(psm, other))
    };
    let mut is_kept = Vec::from_iter(rivals.iter().map(is_kept)).into_iter();
    rivals.retain(|_| is_kept.next() == Some(true));
}
