//! The observed peaks that DRIP reads, with normalised intensities.
//!
//! Of the 300 strongest peaks, each keeps the root of its intensity relative to the strongest in
//! its 200 Th band, if that is above 0.05. Frames ascend in m/z.

use trellis_core::chemistry::{Resolution, mass};

use crate::model::{BAND_TH, BANDS, TRAITS};
use crate::scores::Query;
use crate::scores::regions::tops;
use spectra::{Peak, isotope_pairs, strongest};

const MAX_FRAMES: usize = 300;
const MIN_INTENSITY: f32 = 0.05;
/// No fragment is this much heavier than its precursor.
const MASS_MARGIN: f64 = 50.0;
/// How many frames on each side measure the crowding of a frame.
const NEIGHBOURS: usize = 3;

/// An observed peak that takes part in alignments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    pub mz: f64,
    /// Relative to its band: in (0.05, 1].
    pub intensity: f32,
    /// The values of [`TRAITS`].
    pub traits: [f32; TRAITS.len()],
    /// Its position among the peaks of the query.
    pub peak: u32,
    pub band: u8,
}

/// The frames of a query, with only the traits that need no other frame.
pub(crate) fn select_frames(query: &Query) -> Vec<Frame> {
    let limit = query.mass.min(mass::MAX_PEPTIDE_MASS) + MASS_MARGIN;
    let peaks = &query.peaks[..query.peaks.partition_point(|peak| f64::from(peak.mz) < limit)];
    let band = |mz: f32| ((f64::from(mz) * (1.0 / BAND_TH)) as u8).min(BANDS as u8 - 1);
    let band_tops: [u32; BANDS] =
        tops(peaks.iter().map(|peak| (band(peak.mz).into(), peak.intensity.to_bits())));
    let scale = |top: u32| 1.0 / f32::from_bits(top).sqrt();
    let overall_scale = scale(band_tops.into_iter().fold(0, u32::max));
    let band_scales = band_tops.map(scale);

    let frame = |(at, peak): (usize, &Peak)| {
        let (root, band) = (peak.intensity.sqrt(), band(peak.mz));
        let intensity = root * band_scales[usize::from(band)];
        let intensity = if intensity < 1.0 { intensity } else { 1.0 };
        let traits = [1.0, 0.0, (root * overall_scale).sqrt(), 0.0, 0.0, 0.0];
        Frame { mz: peak.mz.into(), intensity, traits, peak: at as u32, band }
    };
    // Without a filter the list is filled several times as fast.
    let mut frames: Vec<Frame> = match peaks.len() <= MAX_FRAMES {
        true => peaks.iter().enumerate().map(frame).collect(),
        false => strongest(peaks, MAX_FRAMES).map(frame).collect(),
    };
    frames.retain(|frame| frame.intensity > MIN_INTENSITY);
    frames
}

/// The frames of a query, with all their traits.
pub(crate) fn describe_frames(query: &Query) -> Vec<Frame> {
    let mut frames = select_frames(query);
    let count = frames.len();
    let tolerance_th = match query.fragmentation.resolution {
        Resolution::Low => 0.25,
        Resolution::High => 0.015,
    };
    for at in 0..count {
        let (low, high) = (at.saturating_sub(NEIGHBOURS), (at + NEIGHBOURS).min(count - 1));
        let span_th = (frames[high].mz - frames[low].mz) as f32 + 10.0;
        frames[at].traits[1] = rough_log2(10.0 * (high - low + 1) as f32 / span_th);
    }
    isotope_pairs(
        &mut frames,
        |frame| frame.mz,
        1,
        |_| tolerance_th,
        |frames, lighter, heavier, _| {
            if frames[lighter].traits[2] > frames[heavier].traits[2] {
                frames[heavier].traits[3] = 1.0;
                frames[lighter].traits[4] = 1.0;
            }
        },
    );
    let pair_mz = query.mass + 2.0 * mass::PROTON;
    // A frame that is too light even for the last is passed over at once.
    let last_mz = frames.last().map_or(0.0, |last| last.mz);
    let light = frames.partition_point(|it| it.mz + last_mz - pair_mz < -2.0 * tolerance_th);
    let (mut low, mut high) = (light, count.saturating_sub(1));
    while low < high {
        let excess = frames[low].mz + frames[high].mz - pair_mz;
        if excess.abs() <= 2.0 * tolerance_th {
            frames[low].traits[5] = 1.0;
            frames[high].traits[5] = 1.0;
        }
        low += usize::from(excess < 0.0);
        high -= usize::from(excess >= 0.0);
    }
    frames
}

/// The base-2 logarithm, drawn straight between the powers of two.
fn rough_log2(value: f32) -> f32 {
    (value.to_bits() as i32 - 1f32.to_bits() as i32) as f32 / (1 << 23) as f32
}
