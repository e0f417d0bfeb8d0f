//! Tells high-resolution fragments from low-resolution ones.
//!
//! Strong peaks often lie a residue apart. At high resolution those gaps fall within a hundredth
//! of a Th of the residue's mass. In an ion trap they are spread over tenths.
//!
//! Metadata can be wrong, as when a converter names one analyser of a hybrid instrument for every
//! scan. But the first spectra of a run may hold no peptides, so it takes evidence to overrule it,
//! and a lack of evidence does not.

use trellis_core::chemistry::{Resolution, mass};

use crate::{Spectrum, strongest};

const STRONGEST: usize = 24;
/// A difference is on its mark within this error, and beside it or far from it within the same
/// error of these offsets. The width is a whole number of hundredths, so that rounded m/z values
/// favour none of them.
const ERROR_TH: f64 = 0.01;
const ASIDE_TH: [f64; 4] = [-0.1, -0.06, 0.06, 0.1];
const FAR_TH: [f64; 4] = [-0.48, -0.4, 0.4, 0.48];
/// High-resolution files have this many times as many differences on the mark as beside it.
const CONTRAST: f64 = 3.5;
/// Ion traps have less than this contrast, and this many times as many beside it as far from it.
const BLUR: f64 = 2.0;
/// Recurring ions have a contrast of over 50 at high resolution. In an ion trap it is near 1, or up
/// to 4 where m/z values are rounded to tenths.
const RECURRENCE: f64 = 10.0;
/// The fewest differences on or beside the mark that can overrule metadata.
const EVIDENCE: u32 = 40;
/// The peaks of a spectrum are compared with those of this many spectra before it.
const NEIGHBOURS: usize = 8;

/// The resolution of a file's spectra, for each thing that their metadata may say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resolutions {
    unrecorded: Resolution,
    recorded_low: Resolution,
    recorded_high: Resolution,
    /// That of most of the sample.
    pub prevailing: Resolution,
    /// `metadata`, or `peaks` if they decided for any spectrum of the sample.
    pub source: &'static str,
}

impl Resolutions {
    /// Judges from a sample of a file's spectra.
    pub fn judge(sample: &[Spectrum]) -> Self {
        use Resolution::{High, Low};
        let high_if = |is_high| if is_high { High } else { Low };
        let [unrecorded, low, high] = [None, Some(Low), Some(High)].map(|recorded| {
            let group = sample.iter().filter(|spectrum| spectrum.resolution == recorded);
            group.map(strong_peaks).collect::<Vec<_>>()
        });
        let (low_gaps, high_gaps) = (residue_gaps(&low), residue_gaps(&high));
        let is_blurred = high_gaps.is_blurred() && recurrences(&high).contrast() < RECURRENCE;
        let mut judged = Self {
            unrecorded: high_if(residue_gaps(&unrecorded).contrast() >= CONTRAST),
            recorded_low: high_if(low_gaps.on >= EVIDENCE && low_gaps.contrast() >= CONTRAST),
            recorded_high: high_if(!is_blurred),
            prevailing: Low,
            source: "metadata",
        };
        let high_count = sample.iter().filter(|spectrum| judged.of(spectrum) == High).count();
        judged.prevailing = high_if(high_count * 2 > sample.len());
        if unrecorded.is_empty() {
            judged.unrecorded = judged.prevailing;
        }
        if sample.iter().any(|spectrum| spectrum.resolution != Some(judged.of(spectrum))) {
            judged.source = "peaks";
        }
        judged
    }

    /// The resolution of any spectrum of the file.
    pub fn of(&self, spectrum: &Spectrum) -> Resolution {
        match spectrum.resolution {
            None => self.unrecorded,
            Some(Resolution::Low) => self.recorded_low,
            Some(Resolution::High) => self.recorded_high,
        }
    }

    /// What to tell the user, if the peaks have overruled the metadata.
    pub fn warning(&self) -> Option<String> {
        let pairs = [(Resolution::High, self.recorded_high), (Resolution::Low, self.recorded_low)];
        let (recorded, found) = pairs.into_iter().find(|(recorded, found)| recorded != found)?;
        let (recorded, found) = (recorded.name(), found.name());
        Some(format!(
            "spectra that its metadata calls {recorded} have {found} peaks, and were searched as \
             {found}. If the metadata is right, give --fragments {recorded}"
        ))
    }
}

/// The resolution that most of these spectra have, and what it was judged from.
pub fn apparent_resolution(spectra: &[Spectrum]) -> (Resolution, &'static str) {
    let judged = Resolutions::judge(spectra);
    (judged.prevailing, judged.source)
}

/// How many m/z differences lie at each distance from their expected values.
#[derive(Debug, Default)]
struct Spread {
    on: u32,
    beside: u32,
    far: u32,
}

impl Spread {
    fn add(&mut self, error_th: f64) {
        let near = |offset: f64| (error_th - offset).abs() <= ERROR_TH;
        self.on += u32::from(near(0.0));
        self.beside += u32::from(ASIDE_TH.into_iter().any(near));
        self.far += u32::from(FAR_TH.into_iter().any(near));
    }

    /// The added count keeps a few chance gaps from passing for high resolution.
    fn contrast(&self) -> f64 {
        f64::from(self.on) / (f64::from(self.beside) / ASIDE_TH.len() as f64 + 1.0)
    }

    /// Whether there is a broad peak around the mark, with no narrow one on top of it.
    fn is_blurred(&self) -> bool {
        let is_peak = f64::from(self.beside) >= BLUR * f64::from(self.far);
        self.beside >= EVIDENCE && is_peak && self.contrast() < BLUR
    }
}

fn strong_peaks(spectrum: &Spectrum) -> Vec<f32> {
    strongest(&spectrum.peaks, STRONGEST).map(|(_, peak)| peak.mz).collect()
}

fn residue_gaps(spectra: &[Vec<f32>]) -> Spread {
    let mut by_nominal_mass = [None; 200];
    for residue in b"GASPVTLNDEHFYW".iter().filter_map(|&letter| mass::residue(letter)) {
        by_nominal_mass[(residue + 0.5) as usize] = Some(residue);
    }
    let mut spread = Spread::default();
    for peaks in spectra {
        for (at, a) in peaks.iter().enumerate() {
            for gap in peaks[..at].iter().map(|b| f64::from(a - b).abs()) {
                if let Some(Some(residue)) = by_nominal_mass.get((gap + 0.5) as usize) {
                    spread.add(gap - residue);
                }
            }
        }
    }
    spread
}

/// The m/z of an ion that recurs in the next spectra shows the resolution even without peptides.
fn recurrences(spectra: &[Vec<f32>]) -> Spread {
    let mut spread = Spread::default();
    for (at, peaks) in spectra.iter().enumerate() {
        for earlier in spectra[at.saturating_sub(NEIGHBOURS)..at].iter().flatten() {
            let close = peaks.iter().map(|mz| mz - earlier).filter(|gap| gap.abs() < 0.5);
            close.for_each(|gap| spread.add(gap.into()));
        }
    }
    spread
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::{Peak, Record, read_file};

    /// The name and first 400 spectra of every real run.
    fn real_runs() -> impl Iterator<Item = (String, Vec<Spectrum>)> {
        std::fs::read_dir(test_data::folder().join("spectra")).unwrap().map(|entry| {
            let (path, mut spectra) = (entry.unwrap().path(), Vec::new());
            read_file(&path, &mut |record| {
                if let Record::Spectrum(spectrum) = record {
                    spectra.push(spectrum);
                }
                if spectra.len() < 400 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })
            .unwrap();
            (path.file_name().unwrap().to_string_lossy().into_owned(), spectra)
        })
    }

    #[test]
    #[ignore = "needs the public data"]
    fn the_peaks_of_every_real_run_give_its_resolution_whatever_its_metadata_says() {
        let mut seen = Vec::new();
        for (name, mut spectra) in real_runs() {
            let expected =
                if name.starts_with("lowres") { Resolution::Low } else { Resolution::High };
            let peaks: Vec<_> = spectra.iter().map(strong_peaks).collect();
            let (gaps, again) = (residue_gaps(&peaks), recurrences(&peaks));
            println!("{name}: {gaps:?} {:.1}, {again:?} {:.1}", gaps.contrast(), again.contrast());
            assert!(spectra.iter().all(|it| it.resolution.is_none_or(|it| it == expected)));
            for recorded in [None, Some(Resolution::Low), Some(Resolution::High)] {
                spectra.iter_mut().for_each(|spectrum| spectrum.resolution = recorded);
                let source = if recorded == Some(expected) { "metadata" } else { "peaks" };
                assert_eq!(apparent_resolution(&spectra), (expected, source), "{name}");
                let is_overruled = recorded.is_some_and(|recorded| recorded != expected);
                assert_eq!(Resolutions::judge(&spectra).warning().is_some(), is_overruled);
            }
            seen.push(expected);
        }
        assert!(seen.contains(&Resolution::Low) && seen.contains(&Resolution::High));
    }

    #[test]
    fn spectra_without_peptides_do_not_overrule_metadata() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        // Ions whose masses are near whole numbers, but differ by no residue.
        let background: Vec<f32> = (0..300)
            .map(|_| rng.random_range(100..400) as f32 * 1.0005 + rng.random_range(-0.1..0.1))
            .collect();
        for is_noise in [true, false] {
            let mut peak = |_| {
                let ion = background[rng.random_range(0..background.len())];
                let mz = if is_noise { rng.random_range(100.0..400.0) } else { ion };
                Peak { mz, intensity: 1.0 }
            };
            let spectrum = |_| Spectrum {
                peaks: crate::peaks::clean((0..24).map(&mut peak).collect(), true).unwrap(),
                resolution: Some(Resolution::High),
                ..Spectrum::default()
            };
            let sample: Vec<Spectrum> = (0..400).map(spectrum).collect();
            assert_eq!(apparent_resolution(&sample), (Resolution::High, "metadata"));
        }
    }
}
