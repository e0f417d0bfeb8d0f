//! The apex and the width of a peak.

/// A peak is integrated this far to each side of its apex, in that side's widths at half height.
/// That holds 99.7% of a Gaussian. It leaves out the end of a long tail, of which a weak peak shows
/// less than a strong one.
pub(super) const HALF_WIDTHS: f64 = 2.5;

/// The part of a peak above half of its top.
pub(super) struct UpperHalf {
    pub start_seconds: f64,
    /// Its centre of mass.
    pub apex_seconds: f64,
    pub end_seconds: f64,
}

impl UpperHalf {
    /// `time` gives that of each of the `heights`.
    pub fn of(heights: &[f64], time: impl Fn(usize) -> f64) -> Option<Self> {
        let half = heights.iter().copied().fold(0.0, f64::max) / 2.0;
        let first = heights.iter().position(|&height| height > half)?;
        let last = heights.iter().rposition(|&height| height > half)?;
        let crossing = |above: usize, below: Option<usize>| {
            below.filter(|&at| at < heights.len()).map_or(time(above), |below| {
                let way = (heights[above] - half) / (heights[above] - heights[below]);
                time(above) + way * (time(below) - time(above))
            })
        };
        let (mut weights, mut seconds) = (0.0, 0.0);
        for (at, height) in heights.iter().enumerate().take(last + 1).skip(first) {
            let weight = (height - half).max(0.0);
            weights += weight;
            seconds += weight * time(at);
        }
        Some(Self {
            start_seconds: crossing(first, first.checked_sub(1)),
            apex_seconds: seconds / weights,
            end_seconds: crossing(last, Some(last + 1)),
        })
    }
}
