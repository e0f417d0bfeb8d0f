//! Centroids profile MS1 and MS3 scans, which many runs keep beside centroided MS2 scans.

use crate::{Peak, Skip, peaks};

/// As [`peaks::clean`], but profile points become centroids. `is_centroided` is what the file says.
pub(super) fn clean(mut points: Vec<Peak>, is_centroided: Option<bool>) -> Result<Vec<Peak>, Skip> {
    if !is_centroided.unwrap_or_else(|| !peaks::looks_like_profile(&points)) {
        if !points.is_sorted_by(|a, b| a.mz <= b.mz) {
            points.sort_by(|a, b| a.mz.total_cmp(&b.mz));
        }
        points = points.windows(3).filter_map(|three| apex(three[0], three[1], three[2])).collect();
    }
    peaks::clean(points, true)
}

/// The top of the Gaussian through a local maximum and its neighbours.
fn apex(left: Peak, top: Peak, right: Peak) -> Option<Peak> {
    if top.intensity <= left.intensity || top.intensity < right.intensity {
        return None;
    }
    let (before, after) = (f64::from(top.mz - left.mz), f64::from(right.mz - top.mz));
    // Files leave out runs of zeros, so the next point may belong to another peak.
    let is_even = before < 2.0 * after && after < 2.0 * before;
    if !is_even || left.intensity <= 0.0 || right.intensity <= 0.0 {
        return Some(top);
    }
    let rise = f64::from(libm::logf(top.intensity / left.intensity)) / before;
    let fall = f64::from(libm::logf(top.intensity / right.intensity)) / after;
    let curvature = (rise + fall) / (before + after);
    let offset = if curvature > 0.0 { (rise / curvature - before) / 2.0 } else { 0.0 };
    let gain = libm::expf((curvature * offset * offset) as f32);
    Some(Peak { mz: (f64::from(top.mz) + offset) as f32, intensity: top.intensity * gain })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sampled_gaussian_gives_back_its_top() {
        let tops = [(500.0513, 1e6), (500.1507, 3e4)];
        let point = |step: i32| {
            let mz = (500.0 + 0.002 * f64::from(step)) as f32;
            let part = |(at, height): (f64, f64)| {
                height * (-((f64::from(mz) - at) / 0.004).powi(2) / 2.0).exp()
            };
            Peak { mz, intensity: tops.map(part).iter().sum::<f64>() as f32 }
        };
        for stated in [Some(false), None] {
            let found = clean((0..100).map(point).collect(), stated).unwrap();
            assert_eq!(found.len(), 2);
            for (peak, (mz, height)) in found.iter().zip(tops) {
                assert!((f64::from(peak.mz) - mz).abs() < 5e-5, "{peak:?}");
                assert!((f64::from(peak.intensity) / height - 1.0).abs() < 1e-3, "{peak:?}");
            }
        }
    }
}
