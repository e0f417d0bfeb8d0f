//! The mass shifts of an open search: their histogram and its peaks.

use serde::Serialize;

use super::thresholds::{FDR, is_accepted};
use psms::Results;

const BINS_PER_DA: f64 = 100.0;
/// A peak holds the shifts within this distance of its centre.
pub(super) const PEAK_DA: f64 = 0.02;
const MOST_PEAKS: usize = 12;
const LEAST_PEAK_PSMS: usize = 3;

/// Common causes of a shift, with masses from Unimod.
const CAUSES: [(f64, &str); 24] = [
    (0.0, "unmodified"),
    (1.003355, "isotope error"),
    (2.00671, "isotope error"),
    (3.010065, "isotope error"),
    (-1.003355, "isotope error"),
    (0.984016, "deamidation"),
    (14.01565, "methylation"),
    (15.994915, "oxidation"),
    (31.989829, "dioxidation"),
    (-17.026549, "ammonia loss"),
    (-18.010565, "water loss"),
    (21.981943, "sodium adduct"),
    (27.994915, "formylation"),
    (28.0313, "dimethylation"),
    (42.010565, "acetylation"),
    (43.005814, "carbamylation"),
    (52.911464, "iron adduct"),
    (57.021464, "carbamidomethylation"),
    (-57.021464, "no carbamidomethylation"),
    (79.966331, "phosphorylation"),
    (114.042927, "GlyGly"),
    (229.162932, "TMT"),
    (-229.162932, "missing TMT"),
    (304.207146, "TMTpro"),
];

/// Many PSMs with nearly one shift.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ShiftPeak {
    /// The median, in Da.
    pub mass_shift: f64,
    /// How many lie within the peak.
    pub psms: usize,
    /// The nearest common cause, if one lies within the peak.
    pub likely_cause: Option<&'static str>,
}

/// The shifts of the accepted PSMs.
#[derive(Debug, Serialize)]
pub struct MassShifts {
    /// The centre and count of each bin that is not empty, ascending.
    pub bins: Vec<(f64, u32)>,
    /// Largest first.
    pub peaks: Vec<ShiftPeak>,
}

impl MassShifts {
    /// Nothing unless the search is open or has offsets, and has q-values.
    pub fn of(results: &Results) -> Option<Self> {
        let psms = results.psms.iter();
        let wanted = results.search.settings.has_mass_shifts()
            && psms.clone().any(|psm| psm.q_value.is_some());
        let accepted = psms.filter(|psm| is_accepted(psm, FDR));
        wanted.then(|| Self::new(accepted.map(|psm| psm.mass_shift()).collect()))
    }

    fn new(mut shifts: Vec<f64>) -> Self {
        shifts.sort_unstable_by(f64::total_cmp);
        let centre = |shift: f64| (shift * BINS_PER_DA).round() / BINS_PER_DA + 0.0;
        let bins = shifts.chunk_by(|&a, &b| centre(a) == centre(b));
        let bins = bins.map(|same| (centre(same[0]), same.len() as u32)).collect();

        let peak = |(median, psms): (f64, usize)| ShiftPeak {
            mass_shift: (median * 1e4).round() / 1e4 + 0.0,
            psms,
            likely_cause: likely_cause(median),
        };
        Self { bins, peaks: peaks(shifts, LEAST_PEAK_PSMS).take(MOST_PEAKS).map(peak).collect() }
    }
}

/// The median and the size of each peak that has `least` members, largest first.
pub(super) fn peaks(mut shifts: Vec<f64>, least: usize) -> impl Iterator<Item = (f64, usize)> {
    shifts.sort_unstable_by(f64::total_cmp);
    std::iter::from_fn(move || {
        let members = Some(densest(&shifts, 2.0 * PEAK_DA)).filter(|it| it.len() >= least)?;
        let median = shifts[members.start + members.len() / 2];
        // The shoulders of a peak are no peaks of their own.
        shifts.retain(|shift| (shift - median).abs() > 3.0 * PEAK_DA);
        Some((median, members.len()))
    })
}

/// The first of the longest runs of ascending values that span no more than `width`.
pub(super) fn densest(ascending: &[f64], width: f64) -> std::ops::Range<usize> {
    let (mut best, mut start) = (0..0, 0);
    for (last, value) in ascending.iter().enumerate() {
        while value - ascending[start] > width {
            start += 1;
        }
        if last + 1 - start > best.len() {
            best = start..last + 1;
        }
    }
    best
}

fn likely_cause(shift: f64) -> Option<&'static str> {
    let distance = |cause: &(f64, &str)| (cause.0 - shift).abs();
    let nearest = CAUSES.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    (distance(nearest) <= PEAK_DA).then_some(nearest.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peak_is_whole_across_the_edge_of_a_bin_and_strays_make_none() {
        let oxidised = [15.993, 15.994, 15.9949, 15.996, 15.997];
        let shifts = MassShifts::new([&oxidised[..], &[-0.001, 0.0, 0.001, 33.3]].concat());
        assert_eq!(shifts.bins, [(0.0, 3), (15.99, 3), (16.0, 2), (33.3, 1)]);
        let peak =
            |mass_shift, psms, cause| ShiftPeak { mass_shift, psms, likely_cause: Some(cause) };
        assert_eq!(shifts.peaks, [peak(15.9949, 5, "oxidation"), peak(0.0, 3, "unmodified")]);
    }
}
