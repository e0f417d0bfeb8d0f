//! The smoothed shape of a trace: its background, and where its peaks lie.

use std::ops::Range;

use super::background::background;
use super::pedestal::Trace;
use super::smoothing::{blurred, smoothed, without_spikes};
use super::upper_half::UpperHalf;
use crate::label_free::surveys::Survey;
use crate::statistics::median_of;

/// A valley parts two peaks if it is under this share of both.
const VALLEY: f64 = 0.5;
/// What rises by less than this share of a background is noise.
const RIPPLE: f64 = 0.25;
/// A strong background leaves no deep valley. Peaks are then parted where only it shows for so long.
const REST_SECONDS: f64 = 15.0;

/// Positions are those of scans in their run.
pub(super) struct Outline<'a> {
    /// What does not leave the trace, and so is no part of a peak. It is all zeros if there is none.
    background: Vec<f64>,
    has_background: bool,
    scans: &'a [Survey],
    first: usize,
    blur_seconds: f64,
    intensities: &'a [f64],
    whole: Vec<f64>,
    /// Without spikes, and above the background.
    heights: Vec<f64>,
}

impl<'a> Outline<'a> {
    /// `intensities` start at the scan `first`. Only a steady trace has a background.
    pub fn new(
        intensities: &'a [f64],
        scans: &'a [Survey],
        first: usize,
        blur_seconds: f64,
        is_steady: bool,
    ) -> Self {
        let traced = first..first + intensities.len();
        let blur = |raw: &[f64]| blurred(&smoothed(raw), scans, traced.clone(), blur_seconds);
        let (whole, mut heights) = (blur(intensities), blur(&without_spikes(intensities)));
        let levels = || background([intensities, &whole], scans, traced.clone(), blur_seconds);
        let background = is_steady.then(levels).flatten();
        let has_background = background.is_some();
        let background = background.unwrap_or_else(|| vec![0.0; whole.len()]);
        heights.iter_mut().zip(&background).for_each(|(it, level)| *it = (*it - level).max(0.0));
        Self { background, has_background, scans, first, blur_seconds, intensities, whole, heights }
    }

    /// The upper half of the peak of a part, and what lies under that peak in each scan. The run's peaks
    /// have this `usual` half width.
    pub fn shape(&self, part: Range<usize>, usual: f64) -> Option<(UpperHalf, Vec<f64>)> {
        let Self { intensities, background, heights, .. } = self;
        let scans = &self.scans[self.first..][..heights.len()];
        let own = part.start - self.first..part.end - self.first;
        Trace { scans, intensities, background, heights }.pedestal(own.clone(), usual).or_else(
            || {
                let half =
                    UpperHalf::of(&heights[own.clone()], |at| scans[own.start + at].seconds)?;
                Some((half, background[own].to_vec()))
            },
        )
    }

    /// From valley to valley. On a background, a peak must stay above the trace's median for a while.
    pub fn peaks(&self) -> impl Iterator<Item = Range<usize>> {
        let usual = self.has_background.then(|| median_of(self.heights.iter().copied())).flatten();
        let stands_out = move |part: &Range<usize>| {
            let Some(usual) = usual else { return true };
            let seconds = |at: usize| self.scans[at.min(self.scans.len() - 1)].seconds;
            let above = part.clone().filter(|&at| self.rises_over(usual, at));
            let lasts: f64 = above.map(|at| seconds(at + 1) - seconds(at.saturating_sub(1))).sum();
            // That counts its time twice. The ends of a run are noisy, but not for so long.
            lasts > self.blur_seconds
        };
        // Valleys go by the whole signal, or the background's noise would cut a tail into peaks.
        let parts = split(&self.whole).into_iter();
        let parts = parts.map(|part| self.first + part.start..self.first + part.end);
        parts.flat_map(|part| self.between_rests(part)).filter(stands_out)
    }

    fn rises_over(&self, height: f64, at: usize) -> bool {
        self.heights[at - self.first] > height + RIPPLE * self.background[at - self.first]
    }

    fn between_rests(&self, part: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let risen = Vec::from_iter(
            part.clone().filter(|&at| self.has_background && self.rises_over(0.0, at)),
        );
        let is_rest = |pair: &&[usize]| {
            let seconds = self.scans[pair[1] - 1].seconds - self.scans[pair[0] + 1].seconds;
            seconds >= REST_SECONDS
        };
        let cuts = risen.windows(2).filter(is_rest).map(|pair| pair[0].midpoint(pair[1]));
        let ends = Vec::from_iter(cuts.chain([part.end]));
        ends.into_iter().scan(part.start, |start, end| Some(std::mem::replace(start, end)..end))
    }

    /// What of its `part` belongs to a peak that is integrated over these `seconds`: all, unless a
    /// background goes on beyond its tails.
    pub fn extent(&self, part: Range<usize>, seconds: Range<f64>) -> Range<usize> {
        if !self.has_background {
            return part;
        }
        let position = |time: f64| {
            part.start + self.scans[part.clone()].partition_point(|scan| scan.seconds < time)
        };
        let (start, end) = (position(seconds.start), position(seconds.end.next_up()));
        let is_tail = |at: &usize| self.rises_over(0.0, *at);
        let before = (part.start..start).rev().take_while(is_tail).count();
        let end = (end + (end..part.end).take_while(is_tail).count()).max(part.start + 1);
        (start - before).min(end - 1)..end
    }
}

/// Cuts a trace at its deep valleys.
fn split(heights: &[f64]) -> Vec<Range<usize>> {
    let (mut parts, mut start, mut top, mut low) = (Vec::new(), 0, 0, 0);
    for (at, &height) in heights.iter().enumerate() {
        if heights[low] < VALLEY * heights[top].min(height) {
            parts.push(start..low);
            (start, top, low) = (low, at, at);
        } else if height > heights[top] {
            (top, low) = (at, at);
        } else if height < heights[low] {
            low = at;
        }
    }
    parts.push(start..heights.len());
    parts
}
