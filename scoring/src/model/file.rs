//! The model file: versioned TOML, with numbers rounded so that people can read them.

use std::fmt::{self, Display, Formatter};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use trellis_core::text::{self, TextError};

use super::{BAND_TH, MAX_SHIFT, Model, TRAITS};

/// The version that this build reads and writes.
pub(super) const VERSION: u32 = 1;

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
        let check_version = |found| match found {
            VERSION => Ok(()),
            _ => Err(format!("it has version {found}, and this trellis reads version {VERSION}")),
        };
        let model: Self = match toml::from_str(text) {
            Ok(model) => model,
            Err(error) => {
                // Another version may have other keys: its number is the better explanation.
                toml::from_str(text).map_or(Ok(()), |h: Header| check_version(h.version))?;
                let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start)];
                let line = memchr::memchr_iter(b'\n', before).count() + 1;
                return Err(format!("line {line}: {}", error.message()));
            }
        };
        check_version(model.version)?;
        model.drip.check(model.resolution)?;
        model.didea.check()?;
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
        writeln!(out, "\n[didea]\n# one for each shift, from -{MAX_SHIFT} to {MAX_SHIFT} Th")?;
        write_list(out, "weights", &self.didea.weights, 4)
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
    fn faults_are_named() {
        let text = Model::hand_set(Resolution::High).to_string();
        for (from, to, message) in [
            ("version = 1", "version = 2", "version 2"),
            ("version = 1", "version = 2\nnovel = 1", "version 2"),
            ("stay =", "stray =", "line 11: unknown field `stray`"),
            ("mz_weight = 1.00000", "mz_weight = nan", "drip.mz_weight holds NaN"),
            ("deletion = [-", "deletion = [", "drip.deletion holds 2.30259"),
            ("[0.00625", "[0", "sigmas_th holds 0"),
            ("high-res", "low-res", "needs 2 of [[drip.ions]]"),
            ("weights = [", "weights = [1,", "has 76 values"),
        ] {
            let error = Model::parse(&text.replace(from, to)).unwrap_err();
            assert!(error.contains(message), "{error}");
        }
        let error = Model::load(Path::new("absent.toml")).unwrap_err().to_string();
        assert!(error.contains("cannot read the model absent.toml"), "{error}");
    }
}
