//! Finds an offset of the precursor masses without any identification.
//!
//! A b ion and its y ion add up to the peptide's mass, so pairs of strong peaks check the precursor
//! against the fragments. Where both are off alike, the y1 ions of K and R show it.

use trellis_core::chemistry::mass::{ISOTOPE_STEP, PROTON};

use super::SampledQuery;
use crate::shifts::densest;
use psms::SearchInfo;

const STRONGEST: usize = 25;
const Y1_IONS: [f64; 2] = [147.112804, 175.118952];
/// An offset must be this many times as common as any that the search allowed.
const CONTRAST: usize = 3;
/// It must also show this often, and in this share of the spectra.
const LEAST_SIGNS: usize = 20;
const LEAST_SHARE: f64 = 0.25;

/// A unit in which an offset may be constant.
struct Scale {
    unit: &'static str,
    /// How far to look, and how close the signs of one offset lie.
    reach: f64,
    width: f64,
}

const PPM: Scale = Scale { unit: "ppm", reach: 300.0, width: 20.0 };
const DA: Scale = Scale { unit: "Da", reach: 20.0, width: 0.04 };

/// By how many Da an observed mass seems too high, and that mass.
type Sign = (f64, f64);

pub(super) fn precursor_offset(search: &SearchInfo, examples: &[SampledQuery]) -> Option<String> {
    let pairs: Vec<Sign> = examples.iter().flat_map(complement_signs).collect();
    let ions: Vec<Sign> = examples.iter().flat_map(y1_signs).collect();
    let find = |signs, scale| Offset::find(search, signs, scale, examples.len());
    let by_pairs = [&PPM, &DA].into_iter().filter_map(|scale| find(&pairs, scale));
    if let Some(Offset { value, scale, .. }) = by_pairs.max_by_key(|offset| offset.signs) {
        let value =
            if value.abs() < 10.0 { format!("{value:+.2}") } else { format!("{value:+.0}") };
        return Some(format!(
            "the precursor masses seem to be off by {value} {}, judged from complementary \
             fragments: correct them, or widen --precursor-tolerance to take that in",
            scale.unit
        ));
    }
    // Rounding moves these light ions by up to 20 ppm.
    let Offset { value, .. } = find(&ions, &PPM).filter(|offset| offset.value.abs() > 25.0)?;
    Some(format!(
        "all masses seem to be off by {value:+.0} ppm, judged from y1 ions: recalibrate them, or \
         widen --precursor-tolerance and use --fragments low-res"
    ))
}

fn complement_signs(example: &SampledQuery) -> Vec<Sign> {
    let (mass, peaks) = (example.psm.observed_mass(), example.strongest(STRONGEST));
    let mut signs = Vec::new();
    for (at, a) in peaks.iter().enumerate() {
        let sums = peaks[..at].iter().map(|b| f64::from(a.mz) + f64::from(b.mz) - 2.0 * PROTON);
        signs.extend(sums.map(|sum| (mass - sum, mass)).filter(|sign| sign.0.abs() <= DA.reach));
    }
    signs
}

fn y1_signs(example: &SampledQuery) -> Vec<Sign> {
    let near = |ion: f64| example.peaks.iter().map(move |peak| (f64::from(peak.mz) - ion, ion));
    Y1_IONS.into_iter().flat_map(near).filter(|sign| sign.0.abs() < 0.1).collect()
}

struct Offset {
    value: f64,
    scale: &'static Scale,
    signs: usize,
}

impl Offset {
    /// The commonest offset, if it is clear and lies outside the precursor window.
    fn find(
        search: &SearchInfo,
        signs: &[Sign],
        scale: &'static Scale,
        spectra: usize,
    ) -> Option<Self> {
        let (mut allowed, mut outside) = (Vec::new(), Vec::new());
        for &(offset, mass) in signs {
            let value = if scale.unit == PPM.unit { offset / mass * 1e6 } else { offset };
            let (least, greatest) = search.settings.precursor_tolerance.masses(mass, 2);
            let takes = |isotope: &i8| {
                (least..=greatest).contains(&(mass - offset + f64::from(*isotope) * ISOTOPE_STEP))
            };
            if search.settings.isotope_errors.iter().any(takes) {
                allowed.push(value);
            } else if value.abs() <= scale.reach {
                outside.push(value);
            }
        }
        allowed.sort_unstable_by(f64::total_cmp);
        outside.sort_unstable_by(f64::total_cmp);
        let members = &outside[densest(&outside, scale.width)];
        let least = (CONTRAST * densest(&allowed, scale.width).len())
            .max(LEAST_SIGNS)
            .max((LEAST_SHARE * spectra as f64) as usize);
        let signs = members.len();
        (signs >= least).then(|| Self { value: members[signs / 2], scale, signs })
    }
}
