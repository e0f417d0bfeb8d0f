//! The `[search]` table of a settings file.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::Serialize;
use trellis_core::settings::{FileMistake, Setter, Value, list, plain, read_table, word};

use super::SearchSettings;

/// The settings of a search, and the files that it reads.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct SearchFile {
    /// Spectrum files.
    pub spectra: Vec<PathBuf>,
    /// An index to search.
    pub index: Option<PathBuf>,
    /// Proteins to build a temporary index from.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fasta: Vec<PathBuf>,
    /// More of them, marked as contaminants.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub contaminants: Vec<PathBuf>,
    /// A model file.
    pub model: Option<PathBuf>,
    /// The share to search.
    pub shard: Option<super::Shard>,
    /// Everything else.
    #[serde(flatten)]
    pub settings: SearchSettings,
}

const SWITCH: &str = "true or false";
const COUNT: &str = "a whole number";
const SHARE: &str = "a number from 0 to 1";
const KEYS: &[(&str, Setter<SearchFile>)] = &[
    ("spectra", |file, value| list(value).map(|paths| file.spectra = paths)),
    ("index", |file, value| word(value).map(|path| file.index = Some(path))),
    ("fasta", |file, value| list(value).map(|paths| file.fasta = paths)),
    ("contaminants", |file, value| list(value).map(|paths| file.contaminants = paths)),
    ("model", |file, value| word(value).map(|path| file.model = Some(path))),
    ("shard", |file, value| word(value).map(|shard| file.shard = Some(shard))),
    ("score", |file, value| word(value).map(|v| file.settings.score = v)),
    ("precursor-tolerance", |file, value| {
        word(value).map(|v| file.settings.precursor_tolerance = v)
    }),
    ("isotope-errors", |file, value| numbers(value).map(|v| file.settings.isotope_errors = v)),
    ("fragments", |file, value| word(value).map(|v| file.settings.fragments = v)),
    ("ions", |file, value| word(value).map(|v| file.settings.ions = v)),
    ("top", |file, value| plain(value, COUNT).map(|v| file.settings.top = v)),
    ("rescore", |file, value| plain(value, SWITCH).map(|v| file.settings.rescore = v)),
    ("engine", |file, value| word(value).map(|v| file.settings.engine = v)),
    ("beam", |file, value| word(value).map(|v| file.settings.beam = v)),
    ("unknown-charges", |file, value| numbers(value).map(|v| file.settings.unknown_charges = v)),
    ("min-peaks", |file, value| plain(value, COUNT).map(|v| file.settings.min_peaks = v)),
    ("remove-precursor", |file, value| {
        plain(value, SWITCH).map(|v| file.settings.remove_precursor = v)
    }),
    ("deisotope", |file, value| plain(value, SWITCH).map(|v| file.settings.deisotope = v)),
    ("quantify", |file, value| word(value).map(|v| file.settings.quantify = v)),
    ("design", |file, value| word(value).map(|v| file.settings.design = Some(v))),
    ("impurities", |file, value| word(value).map(|v| file.settings.impurities = Some(v))),
    ("quantify-fdr", |file, value| {
        plain(value, SHARE).map(|v| file.settings.quantify_fdr = Some(v))
    }),
    ("transfer-fdr", |file, value| {
        plain(value, SHARE).map(|v| file.settings.transfer_fdr = Some(v))
    }),
    ("min-purity", |file, value| plain(value, SHARE).map(|v| file.settings.min_purity = Some(v))),
    ("normalise", |file, value| plain(value, SWITCH).map(|v| file.settings.normalise = Some(v))),
    ("mass-offsets", |file, value| numbers(value).map(|v| file.settings.mass_offsets = v)),
    ("shifted-ions", |file, value| word(value).map(|v| file.settings.shifted_ions = v)),
    ("fragment-tolerance", |file, value| word(value).map(|v| file.settings.fragment_tolerance = v)),
    ("precursors", |file, value| word(value).map(|v| file.settings.precursors = v)),
    ("memory-limit", |file, value| word(value).map(|v| file.settings.memory_limit = Some(v))),
    ("peptides-per-spectrum", |file, value| {
        plain(value, COUNT).map(|v| file.settings.peptides_per_spectrum = v)
    }),
];

impl SearchFile {
    /// Reads the `[search]` table of the text of the file at `path`. Other tables are not checked.
    pub fn from_toml(text: &str, path: &Path) -> Result<Self, FileMistake> {
        read_table(text, path, "search", KEYS)
    }

    /// The table that [`Self::from_toml`] reads back. A path that is not text is left out.
    pub fn to_toml(&self) -> String {
        let table = toml::to_string(self).or_else(|_| toml::to_string(&self.settings));
        format!("[search]\n{}", table.unwrap_or_default())
    }
}

/// A list, or numbers joined with commas as on the command line.
fn numbers<T: FromStr<Err: Display>>(value: &Value) -> Result<Vec<T>, String> {
    let number = |text: &str| text.trim().parse().map_err(|error| format!("`{text}`: {error}"));
    list::<String>(value)?.iter().flat_map(|text| text.split(',')).map(number).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<SearchFile, String> {
        SearchFile::from_toml(text, Path::new("lab.toml")).map_err(|error| error.to_string())
    }

    #[test]
    fn saved_settings_read_back_the_same() {
        let text = "[Search]\nspectra = 'a \"b\".mgf'\nindex = 'i'\nmodel = 'm'\nshard = '2/3'\nscore = 'DRIP'\n\
            precursor_tolerance = '-1..3 Da'\nisotope-errors = '-1, 2'\nfragments = 'low-res'\nions = 'cz'\n\
            top = 3\nrescore = false\nengine = 'trellis'\nbeam = 7\nunknown-charges = [5]\nmin-peaks = 9\n\
            remove-precursor = true\ndeisotope = true\nmass-offsets = [0, -17.03]\nshifted-ions = 'off'\n\
            precursors = 'window'\npeptides-per-spectrum = 3\nfragment-tolerance = '0.4Da'\n\
            memory-limit = '1.5GiB'\nfasta = ['f']\ncontaminants = ['c']\n[index]\nseed = 1";
        let file = read(text).unwrap();
        assert_eq!((file.settings.top, &file.settings.isotope_errors[..]), (3, &[-1, 2][..]));
        assert_eq!(read(&file.to_toml()), Ok(file));
    }

    #[test]
    fn mistakes_name_the_line_and_the_likely_intent() {
        let error = read("[search]\n\nprecursor-tol = '3Da'").unwrap_err();
        assert!(
            error.starts_with("lab.toml, line 3") && error.contains("`precursor-tolerance`?"),
            "{error}"
        );
        assert!(read("[search]\nprecursor-tolerance = 20").unwrap_err().contains("20ppm?"));
    }
}
