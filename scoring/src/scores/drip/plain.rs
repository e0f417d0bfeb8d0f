//! DRIP by its definition, and random cases to hold the fast paths to it.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use trellis_core::chemistry::{
    Alphabet, Fragmentation, Fragmenter, Ion, Peptidoform, Resolution, Series, mass,
};

use super::{Frame, anchor, describe_frames};
use crate::model::DripModel;
use crate::scores::Query;
use spectra::Peak;

/// A model, a peptide and a spectrum that crowds peaks around the peptide's ions.
pub(crate) struct Case {
    pub model: DripModel,
    pub codes: Vec<u8>,
    pub ions: Vec<Ion>,
    pub peaks: Vec<Peak>,
    pub charge: u8,
    pub mass: f64,
    pub fragmentation: Fragmentation,
}

impl Case {
    pub fn random(rng: &mut ChaCha8Rng, max_length: usize, max_peaks: usize) -> Self {
        let resolution = [Resolution::Low, Resolution::High][rng.random_range(0..2)];
        let series = [Series::By, Series::Cz, Series::Bycz][rng.random_range(0..3)];
        let charge = rng.random_range(1..5);
        let fragmentation = Fragmentation::new(resolution, series, charge);
        let alphabet = Alphabet::unmodified();
        let sequence: String = (0..rng.random_range(2..=max_length))
            .map(|_| b"GANQKLDEFM"[rng.random_range(0..10)] as char)
            .collect();
        let codes = alphabet.encode(&sequence).unwrap();
        let ions = Fragmenter::new(&alphabet).spectrum(Peptidoform(&codes), fragmentation).to_vec();
        let model = random_model(rng, resolution);
        let mut peaks: Vec<Peak> = (0..rng.random_range(0..=max_peaks))
            .map(|_| {
                let spread = [0.1, 0.5, 1.5, 30.0][rng.random_range(0..4)] * model.gate_th;
                let mz = ions[rng.random_range(0..ions.len())].mz;
                let mz = (mz + rng.random_range(-spread..spread)).max(1.0) as f32;
                Peak { mz, intensity: (rng.random_range(1..30) as f32).powi(2) }
            })
            .collect();
        peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));
        let mass =
            alphabet.mass(Peptidoform(&codes)) + rng.random_range(0..2) as f64 * mass::ISOTOPE_STEP;
        Self { model, codes, ions, peaks, charge, mass, fragmentation }
    }

    pub fn query(&self) -> Query<'_> {
        Query {
            peaks: &self.peaks,
            charge: self.charge,
            mass: self.mass,
            fragmentation: self.fragmentation,
            limits: Default::default(),
            simd: trellis_core::viterbi::Simd::best(),
        }
    }

    /// What matching a frame to an ion adds after a match of `previous`, if the gate allows it.
    pub fn step(&self, frame: &Frame, previous: Option<usize>, position: usize) -> Option<f64> {
        let (model, ion) = (&self.model, &self.ions[position]);
        let class = model.class_of(ion);
        let distance = frame.mz - anchor(ion, self.fragmentation.resolution);
        let transition = match position.checked_sub(previous.map_or(0, |at| at + 1)) {
            Some(skipped) => {
                let deletion = model.deletion[usize::from(self.charge >= 3)];
                model.ions[class].advance + deletion * skipped as f64
            }
            None if previous == Some(position) => model.stay,
            None => return None,
        };
        let error_th = distance - model.ions[class].offset_th(ion.bin);
        (distance.abs() <= model.gate_th)
            .then(|| transition + model.emission(frame, class, error_th))
    }

    /// The log-odds of every alignment.
    pub fn enumerate(&self) -> Vec<f64> {
        let mut alignments = vec![(0.0, None)];
        for frame in describe_frames(&self.query()) {
            for (sum, last) in alignments.clone() {
                let extend = |ion| Some((sum + self.step(&frame, last, ion)?, Some(ion)));
                alignments.extend((0..self.ions.len()).filter_map(extend));
            }
        }
        alignments.into_iter().map(|(sum, _)| sum).collect()
    }

    /// The best log-odds, by Viterbi over every frame and every last matched ion.
    pub fn dense_viterbi(&self) -> f64 {
        let mut best = vec![f64::NEG_INFINITY; self.ions.len() + 1];
        best[0] = 0.0;
        for frame in describe_frames(&self.query()) {
            let before = best.clone();
            for ion in 0..self.ions.len() {
                for (state, sum) in before.iter().enumerate().filter(|(_, sum)| sum.is_finite()) {
                    if let Some(step) = self.step(&frame, state.checked_sub(1), ion) {
                        best[ion + 1] = best[ion + 1].max(sum + step);
                    }
                }
            }
        }
        best.into_iter().fold(0.0, f64::max)
    }
}

fn random_model(rng: &mut ChaCha8Rng, resolution: Resolution) -> DripModel {
    let mut model = DripModel::hand_set(resolution);
    model.gate_th *= rng.random_range(0.3..2.6);
    model.mz_weight = rng.random_range(0.1..1.5);
    model.intensity_weight = rng.random_range(0.05..0.6);
    model.stay = rng.random_range(-8.0..1.0);
    model.deletion = [0.0; 2].map(|_| rng.random_range(-2.5_f64..0.2).min(0.0));
    model.insertion = model.insertion.map(|_| rng.random_range(-1.0..1.0));
    model.insertion[0] = rng.random_range(-8.0..-1.0);
    for class in &mut model.ions {
        class.advance = rng.random_range(-4.0..1.0);
        class.sigmas_th = class.sigmas_th.map(|sigma| sigma * rng.random_range(0.5..4.0));
        class.offsets_th.fill_with(|| rng.random_range(-0.6..0.6));
    }
    model
}
