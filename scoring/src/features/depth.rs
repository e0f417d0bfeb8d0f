//! How many stronger peaks lie near a peak, and what that says of it.

use std::sync::LazyLock;

use trellis_core::vectors::{Cpu, SimdBase, SimdMask, f32x8, i32x8};

use super::peaks::{MOST_PEAKS, TablePeak};

/// A peak's depth counts the stronger peaks within this many Th.
const DEPTH_REACH: f32 = 50.0;

/// The log-odds of a peak by its depth, at low and at high resolution. An ion's peak is at depth d
/// with a chance of about 0.4 / (d + 2), while a wrong ion meets a peak of each depth once in 100 Th.
pub(super) static DEPTH_GAINS: LazyLock<[[f32; MOST_PEAKS]; 2]> = LazyLock::new(|| {
    let gain = |depth: usize, width_th| super::ln(0.4 / (depth as f32 + 2.0) * 100.0 / width_th);
    [0.6, 0.1].map(|width_th| std::array::from_fn(|depth| gain(depth, width_th)))
});

/// The depth of each peak, for a vector of them at a time.
#[inline(always)]
pub(super) fn depths(cpu: impl Cpu, peaks: &[TablePeak]) -> Vec<[i32; 8]> {
    let (mut all, mut start) = (vec![[0; 8]; 2 * peaks.len().div_ceil(16)], 0);
    for (some, own) in peaks.chunks(16).zip(all.as_chunks_mut().0) {
        let (mut mzs, mut heights) = ([0.0; 16], [0.0; 16]);
        for (lane, peak) in some.iter().enumerate() {
            (mzs[lane], heights[lane]) = (peak.mz, peak.height);
        }
        let (first, last) = (mzs[0] - DEPTH_REACH, mzs[some.len() - 1] + DEPTH_REACH);
        start += peaks[start..].iter().take_while(|peak| peak.mz < first).count();
        let half = |all: &[f32; 16], at: usize| f32x8::load_array(cpu, all.as_chunks().0[at]);
        let (mzs, heights) =
            ([half(&mzs, 0), half(&mzs, 1)], [half(&heights, 0), half(&heights, 1)]);
        let mut depths = [i32x8::splat(cpu, 0); 2];
        for peak in peaks[start..].iter().take_while(|it| it.mz <= last) {
            for at in 0..2 {
                let (lows, highs) = (mzs[at] - DEPTH_REACH, mzs[at] + DEPTH_REACH);
                let is_nearby = lows.simd_le(peak.mz) & highs.simd_ge(peak.mz);
                depths[at] -= (is_nearby & heights[at].simd_lt(peak.height)).to_vector();
            }
        }
        *own = [depths[0].into(), depths[1].into()];
    }
    all
}
