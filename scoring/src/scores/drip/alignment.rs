//! A decoded alignment, and the features that it gives.

use trellis_core::chemistry::{Fragmenter, Ion, Peptidoform};

use super::{Drip, anchor};

/// The best alignment of a query and a peptidoform.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Alignment {
    /// The calibrated score, exactly as [`Scorer::score`](crate::scores::Scorer::score) gives it.
    pub score: f64,
    /// The log-odds against inserting every frame.
    pub log_odds: f64,
    /// The published score: the log probability of the alignment over the number of frames.
    pub per_frame: f64,
    /// Frames that match no ion.
    pub insertions: u32,
    /// Ions that no frame matches.
    pub deletions: u32,
    /// Frames that match an ion.
    pub scored_peaks: u32,
    /// Ions that a frame matches.
    pub used_ions: u32,
    /// The summed normalised intensity of the matched frames.
    pub scored_intensity: f64,
    /// The summed distance of the matched frames from their ions' means.
    pub scored_error_th: f64,
    /// The derivative of the log-odds along each of [`Self::GRADIENTS`].
    pub gradient: [f64; Self::GRADIENTS.len()],
    /// In ascending order.
    pub matches: Vec<Match>,
}

/// A peak and the ion that explains it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Match {
    /// The position of the peak among those of the query.
    pub peak: usize,
    pub peak_mz: f64,
    pub ion: Ion,
}

impl Alignment {
    /// The directions of the gradient: all means together (in standard deviations), the logarithm
    /// of all m/z deviations together, the intensity mean, the deletion term, and the insertion
    /// weights after the constant.
    pub const GRADIENTS: [&str; 9] = [
        "mean",
        "sigma",
        "intensity",
        "deletion",
        "crowding",
        "height",
        "follows_isotope",
        "leads_isotope",
        "has_complement",
    ];
}

impl Drip<'_> {
    /// Decodes the best alignment of a peptidoform.
    pub fn align(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> Alignment {
        let (model, ions) = (self.model, fragmenter.spectrum(peptidoform, self.fragmentation));
        let best = self.viterbi(ions);
        let inserted = || self.frames.iter().map(|frame| model.inserted(frame)).sum();
        let baseline = *self.baseline.get_or_insert_with(inserted);
        let mut found = Alignment {
            score: best.log_odds - self.calibration_offset,
            log_odds: best.log_odds,
            per_frame: match self.frames.len() {
                0 => model.insertion[0],
                frames => (baseline + best.log_odds) / frames as f64,
            },
            matches: Vec::with_capacity(self.steps.len()),
            ..Alignment::default()
        };
        let step_at = |at: u32| self.steps.get(at as usize);
        for step in std::iter::successors(step_at(best.last), |step| step_at(step.previous)) {
            let (ion, frame) = (ions[step.ion as usize], &self.frames[usize::from(step.frame)]);
            let class = &model.ions[model.class_of(&ion)];
            let error_th =
                frame.mz - anchor(&ion, self.fragmentation.resolution) - class.offset_th(ion.bin);
            let deviations = error_th / class.sigmas_th[usize::from(frame.band)];
            let intensity = f64::from(frame.intensity);
            found.used_ions += u32::from(found.matches.last().is_none_or(|m| m.ion.bin != ion.bin));
            found.scored_intensity += intensity;
            found.scored_error_th += error_th.abs();
            found.gradient[0] += model.mz_weight * deviations;
            found.gradient[1] += model.mz_weight * (deviations * deviations - 1.0);
            found.gradient[2] += model.intensity_weight * (intensity - model.intensity_mean)
                / (model.intensity_sigma * model.intensity_sigma);
            for (derivative, &value) in found.gradient[4..].iter_mut().zip(&frame.traits[1..]) {
                *derivative -= f64::from(value);
            }
            found.matches.push(Match { peak: frame.peak as usize, peak_mz: frame.mz, ion });
        }
        found.matches.reverse();
        found.scored_peaks = found.matches.len() as u32;
        found.insertions = self.frames.len() as u32 - found.scored_peaks;
        found.deletions = ions.len() as u32 - found.used_ions;
        let ions_passed = step_at(best.last).map_or(0, |step| step.ion + 1);
        found.gradient[3] = f64::from(ions_passed - found.used_ions);
        found
    }

    /// The positions of the query's peaks that are frames, ascending. The rest were filtered out.
    pub fn frame_peaks(&self) -> impl Iterator<Item = usize> {
        self.frames.iter().map(|frame| frame.peak as usize)
    }

    /// The ions of a peptidoform that its alignment leaves unmatched, ascending.
    pub fn deleted_ions(
        &self,
        fragmenter: &mut Fragmenter,
        peptidoform: Peptidoform,
        alignment: &Alignment,
    ) -> Vec<Ion> {
        let unmatched = |ion: &&Ion| alignment.matches.iter().all(|m| m.ion.bin != ion.bin);
        fragmenter
            .spectrum(peptidoform, self.fragmentation)
            .iter()
            .filter(unmatched)
            .copied()
            .collect()
    }
}
