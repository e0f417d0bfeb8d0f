//! Looks at the peptidoforms in and around a window, for scores that are calibrated on them.

use std::ops::Range;

use trellis_core::chemistry::Peptidoform;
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
        let (index, mut survey) = (self.index, Survey::default());
        for part in window::parts(index, [window]) {
            let trellis = index.trellis(part, &mut self.buffer)?;
            for groups in window.groups(&trellis) {
                let count = window.count(&trellis, index.alphabet(), groups);
                let count = count.map_err(|cause| index.malformed(part, cause))?;
                survey.candidates += count;
                survey.mass_bins.extend((count > 0).then_some(index.parts()[part].bin));
            }
        }
        survey.mass_bins.dedup();
        Ok(survey)
    }

    /// The scores of every `stride`-th candidate, in order of exact mass and then of codes.
    pub fn sample(
        &mut self,
        scorer: &mut impl Scorer,
        window: &Window,
        stride: usize,
    ) -> Result<Vec<f64>, IndexError> {
        let (index, mut scores, mut to_skip) = (self.index, Vec::new(), 0);
        for part in window::parts(index, [window]) {
            let trellis = index.trellis(part, &mut self.buffer)?;
            let mut sample = |groups: Range<usize>| {
                let count = window.count(&trellis, index.alphabet(), groups.clone())? as usize;
                if to_skip < count {
                    let all = trellis.by_exact_mass(groups, index.alphabet())?;
                    let held = all.iter().filter(|(mass, _)| window.holds(*mass));
                    for (_, codes) in held.skip(to_skip).step_by(stride) {
                        scores.push(scorer.score(&mut self.fragmenter, Peptidoform(codes)));
                        to_skip += stride;
                    }
                }
                to_skip = to_skip.saturating_sub(count);
                Ok(())
            };
            window
                .groups(&trellis)
                .flat_map(|groups| trellis.clusters(groups))
                .try_for_each(&mut sample)
                .map_err(|cause| index.malformed(part, cause))?;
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
        let (index, mut scores) = (self.index, Vec::new());
        for part in index.parts_between(window.high(), f64::INFINITY) {
            if scores.len() == count {
                break;
            }
            let trellis = index.trellis(part, &mut self.buffer)?;
            for groups in trellis.clusters(trellis.between(window.high(), f64::INFINITY)) {
                let all = trellis.by_exact_mass(groups, index.alphabet());
                let all = all.map_err(|cause| index.malformed(part, cause))?;
                let above = all.iter().filter(|(mass, _)| *mass > window.high());
                for (_, codes) in above.take(count - scores.len()) {
                    scores.push(scorer.score(&mut self.fragmenter, Peptidoform(codes)));
                }
                if scores.len() == count {
                    break;
                }
            }
        }
        Ok(scores)
    }
}
