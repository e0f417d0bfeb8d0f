//! The mass shifts of an open or an offset search: their histogram, its peaks and their causes.

mod causes;
mod explanation;

use std::borrow::Cow;
use std::io;

use serde::Serialize;

use self::causes::Cause;
pub use self::explanation::Explanation;
use super::thresholds::{FDR, is_accepted};
use crate::Winner;
use crate::rescoring::median;
use psms::{Block, Psm, Results};

const BINS_PER_DA: f64 = 100.0;
/// A peak holds the shifts within this distance of its centre.
pub(super) const PEAK_DA: f64 = 0.02;
const MOST_PEAKS: usize = 12;
const LEAST_PEAK_PSMS: usize = 3;

/// Common causes of a shift by mass alone, from Unimod. Their words are released.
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
    /// By mass and residue together.
    #[serde(flatten)]
    pub explanation: Explanation,
}

/// The PSMs whose shifts round to one hundredth of a Da.
#[derive(Clone, Debug, PartialEq)]
pub struct ShiftBin {
    /// The centre, in Da.
    pub mass_shift: f64,
    /// How many there are.
    pub psms: u32,
    /// Their commonest cause.
    pub explanation: Explanation,
}

/// The shifts of the accepted PSMs.
#[derive(Debug, Serialize)]
pub struct MassShifts {
    /// Those that are not empty, ascending.
    #[serde(serialize_with = "centres_and_counts")]
    pub bins: Vec<ShiftBin>,
    /// Largest first.
    pub peaks: Vec<ShiftPeak>,
}

fn centres_and_counts<S: serde::Serializer>(bins: &[ShiftBin], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(bins.iter().map(|bin| (bin.mass_shift, bin.psms)))
}

impl MassShifts {
    /// Nothing unless the search is open or has offsets. `winners` have their q-values.
    pub(crate) fn of(results: &Results, winners: &[Winner]) -> io::Result<Option<Self>> {
        if !results.search.settings.has_mass_shifts() || winners.is_empty() {
            return Ok(None);
        }
        let accepted = winners.iter().filter(|winner| winner.is_accepted(FDR));
        let unshifted = accepted.filter(|winner| winner.mass_shift.abs() <= 2.0 * PEAK_DA);
        let bias_ppm = median(unshifted.map(|winner| winner.error_ppm.into()).collect());
        let judge =
            |psm: &Psm| (psm.mass_shift(), causes::cause(&results.search.index, psm, bias_ppm));
        let of_block = |_, block: Cow<Block>| -> Vec<_> {
            block.psms.iter().filter(|psm| is_accepted(psm, FDR)).map(judge).collect()
        };
        let mut judged = Vec::new();
        results.matches.scan(results.matches.blocks(), of_block, |some| {
            judged.extend(some);
            Ok(())
        })?;
        Ok(Some(Self::new(judged)))
    }

    fn new(mut judged: Vec<(f64, Option<Cause>)>) -> Self {
        judged.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (shifts, causes): (Vec<f64>, Vec<_>) = judged.into_iter().unzip();
        let explain = |low: f64, high: f64| {
            let members =
                shifts.partition_point(|&it| it < low)..shifts.partition_point(|&it| it <= high);
            Explanation::of(&causes[members])
        };
        let centre = |shift: f64| (shift * BINS_PER_DA).round() / BINS_PER_DA + 0.0;
        let bin = |same: &[f64]| ShiftBin {
            mass_shift: centre(same[0]),
            psms: same.len() as u32,
            explanation: explain(same[0], same[same.len() - 1]),
        };
        let bins = shifts.chunk_by(|&a, &b| centre(a) == centre(b)).map(bin).collect();

        let peak = |(median, psms): (f64, usize)| ShiftPeak {
            mass_shift: (median * 1e4).round() / 1e4 + 0.0,
            psms,
            likely_cause: likely_cause(median),
            explanation: explain(median - PEAK_DA, median + PEAK_DA),
        };
        Self {
            bins,
            peaks: peaks(shifts.clone(), LEAST_PEAK_PSMS).take(MOST_PEAKS).map(peak).collect(),
        }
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
        let all = oxidised.into_iter().chain([-0.001, 0.0, 0.001, 33.3]);
        let shifts = MassShifts::new(all.map(|shift| (shift, None)).collect());
        let bins: Vec<_> = shifts.bins.iter().map(|bin| (bin.mass_shift, bin.psms)).collect();
        assert_eq!(bins, [(0.0, 3), (15.99, 3), (16.0, 2), (33.3, 1)]);
        let peak = |mass_shift, psms, cause| ShiftPeak {
            mass_shift,
            psms,
            likely_cause: Some(cause),
            explanation: Explanation::default(),
        };
        assert_eq!(shifts.peaks, [peak(15.9949, 5, "oxidation"), peak(0.0, 3, "unmodified")]);
    }
}
