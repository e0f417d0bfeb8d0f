//! The model file: versioned TOML, with numbers rounded so that people can read them.

use std::fmt::{self, Display, Formatter};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use trellis_core::text::{self, TextError};

use super::{BAND_TH, MAX_SHIFT, Model, TRAITS, version_1};

/// The version that this build writes. It reads all earlier ones too.
pub(super) const VERSION: u32 = 2;

/// Why a model file cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum ModelError {
    /// The file cannot be read.
    #[error("cannot read the model {}: {cause}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// Why.
        cause: TextError,
    },
    /// The file is not a usable model.
    #[error("{} is not a usable model: {cause}. Make one with `trellis train`", path.display())]
    Invalid {
        /// The file.
        path: PathBuf,
        /// What is wrong, and where.
        cause: String,
    },
}

impl Model {
    /// Reads and checks a model file.
    pub fn load(path: &Path) -> Result<Self, ModelError> {
        let text = text::read_settings(path)
            .map_err(|cause| ModelError::Read { path: path.into(), cause })?;
        let model = Self::parse(&text);
        model.map_err(|cause| ModelError::Invalid { path: path.into(), cause })
    }

    /// Parses and checks the text of a model file.
    #[doc(hidden)]
    pub fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Header {
            version: u32,
        }
        // The version comes first: another one may have other keys.
        let model = match toml::from_str::<Header>(text).map(|header| header.version) {
            Ok(1) => toml::from_str::<version_1::Model>(text).map(Self::from),
            Ok(VERSION) | Err(_) => toml::from_str(text),
            Ok(found) => {
                return Err(format!(
                    "it has version {found}, and this trellis reads versions 1 to {VERSION}"
                ));
            }
        };
        let model = model.map_err(|error| {
            let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start)];
            let line = memchr::memchr_iter(b'\n', before).count() + 1;
            format!("line {line}: {}", error.message())
        })?;
        model.drip.check(model.resolution)?;
        model.didea.check()?;
        model.sgm.check(model.resolution)?;
        Ok(model)
    }
}

/// Writes a key and its values, ten to a line.
fn write_list(out: &mut Formatter, key: &str, values: &[f64], decimals: usize) -> fmt::Result {
    let line = |values: &[f64]| {
        values.iter().map(|value| format!("{value:.decimals$}")).collect::<Vec<_>>().join(", ")
    };
    if values.len() <= 10 {
        return writeln!(out, "{key} = [{}]", line(values));
    }
    writeln!(out, "{key} = [")?;
    values.chunks(10).try_for_each(|values| writeln!(out, "  {},", line(values)))?;
    writeln!(out, "]")
}

/// The text of the model file.
impl Display for Model {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let drip = &self.drip;
        writeln!(out, "# A model for `trellis search --model`. Terms are natural logarithms.")?;
        writeln!(out, "version = {}\nresolution = {:?}", self.version, self.resolution.name())?;
        writeln!(out, "\n[drip]")?;
        for (key, value) in [
            ("gate_th", drip.gate_th),
            ("mz_weight", drip.mz_weight),
            ("intensity_weight", drip.intensity_weight),
            ("intensity_mean", drip.intensity_mean),
            ("intensity_sigma", drip.intensity_sigma),
            ("stay", drip.stay),
        ] {
            writeln!(out, "{key} = {value:.5}")?;
        }
        writeln!(out, "# precursor charge up to 2, from 3")?;
        write_list(out, "deletion", &drip.deletion, 5)?;
        writeln!(out, "# {}", TRAITS.join(", "))?;
        write_list(out, "insertion", &drip.insertion, 5)?;
        for (class, charge) in drip.ions.iter().zip(1..) {
            let binned = !class.offsets_th.is_empty();
            let charges = if binned { format!("{charge}") } else { "1 and 2".into() };
            writeln!(out, "\n[[drip.ions]] # fragment charge {charges}")?;
            writeln!(out, "advance = {:.5}\n# one for each {BAND_TH} Th", class.advance)?;
            write_list(out, "sigmas_th", &class.sigmas_th, 5)?;
            if binned {
                writeln!(out, "# the mean of each bin from 0, less the centre of the bin")?;
                write_list(out, "offsets_th", &class.offsets_th, 3)?;
            }
        }
        writeln!(out, "\n[didea]\nhalf_rank = {}", self.didea.half_rank)?;
        writeln!(out, "# one for each shift, from -{MAX_SHIFT} to {MAX_SHIFT} Th")?;
        write_list(out, "weights", &self.didea.weights, 4)?;
        writeln!(out, "\n[sgm]")?;
        for (key, value, _) in self.sgm.constants() {
            writeln!(out, "{key} = {value}")?;
        }
        for (key, table) in self.sgm.tables() {
            writeln!(out, "{key} = [ # Da from the ion, and weight")?;
            for (mass_da, weight) in table {
                writeln!(out, "  [{mass_da:.4}, {weight:.4}],")?;
            }
            writeln!(out, "]")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use trellis_core::chemistry::Resolution;

    use super::*;

    #[test]
    fn text_survives_reading_and_writing() {
        for resolution in [Resolution::Low, Resolution::High] {
            for model in [Model::hand_set(resolution), Model::built_in(resolution)] {
                let read = Model::parse(&model.to_string()).unwrap();
                assert_eq!(read.to_string(), model.to_string());
                assert_eq!(read.resolution(), resolution);
                assert!((read.drip.insertion[0] - model.drip.insertion[0]).abs() < 1e-5);
            }
        }
    }

    #[test]
    fn version_1_keeps_its_parameters_and_takes_the_rest_from_the_built_in_model() {
        let text = include_str!("../../../fixtures/formats/model-1-low-res.toml");
        let (model, built_in) = (Model::parse(text).unwrap(), Model::built_in(Resolution::Low));
        assert_eq!((&model.sgm, model.didea.half_rank), (&built_in.sgm, built_in.didea.half_rank));
        // A search stores its model as text, which is then of the newest version.
        let written = model.to_string();
        assert_eq!(Model::parse(&written).unwrap(), model);
        let lost: Vec<_> = text.lines().filter(|line| !written.contains(line)).collect();
        assert_eq!(lost, ["version = 1"]);
    }

    #[test]
    fn faults_are_named() {
        let text = Model::hand_set(Resolution::High).to_string();
        for (from, to, message) in [
            ("version = 2", "version = 3", "version 3"),
            ("version = 2", "version = 3\nnovel = 1", "version 3"),
            ("version = 2", "version = 1", "unknown field `half_rank`"),
            ("[sgm]", "[gsm]", "unknown field `gsm`"),
            ("stay =", "stray =", "line 11: unknown field `stray`"),
            ("mz_weight = 1.00000", "mz_weight = nan", "drip.mz_weight holds NaN"),
            ("deletion = [-", "deletion = [", "drip.deletion holds 2.30259"),
            ("[0.00625", "[0", "sigmas_th holds 0"),
            ("high-res", "low-res", "needs 2 of [[drip.ions]]"),
            ("\nweights = [", "\nweights = [1,", "has 76 values"),
            ("half_rank = 80", "half_rank = 0", "didea.half_rank holds 0"),
            ("edges_per_ion = 2", "edges_per_ion = 0", "sgm.edges_per_ion holds 0"),
            ("matching_mix = 0.8", "matching_mix = 2", "sgm.matching_mix holds 2"),
            ("[-27.9949,", "[-44,", "a mass of sgm.prefix_weights holds -44"),
            ("0.4253]", "nan]", "a weight of sgm.suffix_weights holds NaN"),
            ("[2.0067,", "[1.01,", "sgm.prefix_weights needs masses that ascend"),
        ] {
            let error = Model::parse(&text.replace(from, to)).unwrap_err();
            assert!(error.contains(message), "{error}");
        }
        let error = Model::load(Path::new("absent.toml")).unwrap_err().to_string();
        assert!(error.contains("cannot read the model absent.toml"), "{error}");
    }
}
