//! Looks at the peptidoforms in and around a window, for scores that are calibrated on them.

use trellis_core::index::IndexError;

use super::{Engine, Window, window};
use crate::scores::Scorer;

/// What a window holds.
#[derive(Debug, Default)]
pub(crate) struct Survey {
    pub candidates: u64,
    /// The mass bins with a candidate, ascending.
    pub mass_bins: Vec<u32>,
}

impl Engine<'_> {
    pub fn survey(&mut self, window: &Window) -> Result<Survey, IndexError> {
        let mut survey = Survey::default();
        for part in window::parts(self.index, [window]) {
            let peptidoforms = self.index.peptidoforms(part, &mut self.peptidoforms_buffer)?;
            for range in window.ranges(&peptidoforms) {
                survey.candidates += range.len() as u64;
                survey.mass_bins.push(self.index.parts()[part].bin);
            }
        }
        survey.mass_bins.dedup();
        Ok(survey)
    }

    /// The scores of every `stride`-th candidate, in order of mass.
    pub fn sample(
        &mut self,
        scorer: &mut impl Scorer,
        window: &Window,
        stride: usize,
    ) -> Result<Vec<f64>, IndexError> {
        let (mut scores, mut to_skip) = (Vec::new(), 0);
        for part in window::parts(self.index, [window]) {
            let peptidoforms = self.index.peptidoforms(part, &mut self.peptidoforms_buffer)?;
            for range in window.ranges(&peptidoforms) {
                let mut id = range.start + to_skip;
                while id < range.end {
                    let peptidoform = peptidoforms
                        .peptidoform(id)
                        .map_err(|cause| self.index.malformed(part, cause))?;
                    scores.push(scorer.score(&mut self.fragmenter, peptidoform));
                    id += stride;
                }
                to_skip = id - range.end;
            }
        }
        Ok(scores)
    }

    /// The scores of the next `count` peptidoforms above the window, or of as many as there are.
    pub fn heavier(
        &mut self,
        scorer: &mut impl Scorer,
        window: &Window,
        count: usize,
    ) -> Result<Vec<f64>, IndexError> {
        let (mut scores, low) = (Vec::new(), window.high().next_up());
        for part in self.index.parts_between(low, f64::INFINITY) {
            if scores.len() == count {
                break;
            }
            let peptidoforms = self.index.peptidoforms(part, &mut self.peptidoforms_buffer)?;
            for id in peptidoforms.between(low, f64::INFINITY).take(count - scores.len()) {
                let peptidoform = peptidoforms
                    .peptidoform(id)
                    .map_err(|cause| self.index.malformed(part, cause))?;
                scores.push(scorer.score(&mut self.fragmenter, peptidoform));
            }
        }
        Ok(scores)
    }
}
