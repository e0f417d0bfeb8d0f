//! Tells high-resolution fragments from low-resolution ones.
//!
//! Strong peaks often lie a residue apart. At high resolution those gaps fall within a hundredth
//! of a Th of the residue's mass. In an ion trap they are spread over tenths.

use trellis_core::chemistry::{Resolution, mass};

use crate::{Spectrum, strongest};

const STRONGEST: usize = 24;
/// A gap is on a residue within this error, and beside it within the same error of [`ASIDE_TH`].
/// The width is a whole number of hundredths, so that rounded m/z values favour neither.
const ERROR_TH: f64 = 0.01;
const ASIDE_TH: [f64; 4] = [-0.1, -0.06, 0.06, 0.1];
/// High-resolution files have this many times as many gaps on a residue as beside it.
const CONTRAST: f64 = 3.5;

/// The resolution that most of these spectra have, and what it was judged from.
pub fn apparent_resolution(spectra: &[Spectrum]) -> (Resolution, &'static str) {
    let recorded = |resolution| spectra.iter().filter(|s| s.resolution == Some(resolution)).count();
    let (low, high) = (recorded(Resolution::Low), recorded(Resolution::High));
    let (is_high, source) = if low + high == spectra.len() {
        (high > low, "metadata")
    } else {
        (contrast(spectra) >= CONTRAST, "peaks")
    };
    (if is_high { Resolution::High } else { Resolution::Low }, source)
}

fn contrast(spectra: &[Spectrum]) -> f64 {
    let mut by_nominal_mass = [None; 200];
    for residue in b"GASPVTLNDEHFYW".iter().filter_map(|&letter| mass::residue(letter)) {
        by_nominal_mass[(residue + 0.5) as usize] = Some(residue);
    }
    let (mut on, mut beside) = (0u32, 0u32);
    for spectrum in spectra.iter().filter(|spectrum| spectrum.resolution.is_none()) {
        let peaks: Vec<_> = strongest(&spectrum.peaks, STRONGEST).map(|(_, peak)| peak).collect();
        for (at, a) in peaks.iter().enumerate() {
            for gap in peaks[..at].iter().map(|b| f64::from(a.mz - b.mz).abs()) {
                if let Some(Some(residue)) = by_nominal_mass.get((gap + 0.5) as usize) {
                    let near = |offset: f64| (gap - residue - offset).abs() <= ERROR_TH;
                    on += u32::from(near(0.0));
                    beside += u32::from(ASIDE_TH.into_iter().any(near));
                }
            }
        }
    }
    // The added count keeps a few chance gaps from passing for high resolution.
    f64::from(on) / (f64::from(beside) / ASIDE_TH.len() as f64 + 1.0)
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use super::*;
    use crate::{Record, read_file};

    #[test]
    #[ignore = "needs the public data"]
    fn the_peaks_of_every_real_run_give_its_resolution() {
        let data = test_data::folder();
        for entry in std::fs::read_dir(data.join("spectra")).unwrap() {
            let path = entry.unwrap().path();
            let mut spectra = Vec::new();
            read_file(&path, &mut |record| {
                if let Record::Spectrum(spectrum) = record {
                    spectra.push(Spectrum { resolution: None, ..spectrum });
                }
                if spectra.len() < 400 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })
            .unwrap();
            let name = path.file_name().unwrap().to_string_lossy();
            println!("{name}: {:.1}", contrast(&spectra));
            let expected =
                if name.starts_with("lowres") { Resolution::Low } else { Resolution::High };
            assert_eq!(apparent_resolution(&spectra), (expected, "peaks"), "{name}");
        }
    }
}
