//! The `[search]` table of a settings file. Values are read as the text that their flags take.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::Serialize;
use toml::de::{DeTable, DeValue};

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

type Setter = fn(&mut SearchFile, &DeValue) -> Result<(), String>;

const KEYS: [(&str, Setter); 19] = [
    ("spectra", |file, value| each(value).map(|paths| file.spectra = paths)),
    ("index", |file, value| one(value).map(|path| file.index = Some(path))),
    ("fasta", |file, value| each(value).map(|paths| file.fasta = paths)),
    ("contaminants", |file, value| each(value).map(|paths| file.contaminants = paths)),
    ("model", |file, value| one(value).map(|path| file.model = Some(path))),
    ("shard", |file, value| one(value).map(|shard| file.shard = Some(shard))),
    ("score", |file, value| one(value).map(|v| file.settings.score = v)),
    ("precursor-tolerance", |file, value| {
        one(value).map(|v| file.settings.precursor_tolerance = v)
    }),
    ("isotope-errors", |file, value| numbers(value).map(|v| file.settings.isotope_errors = v)),
    ("fragments", |file, value| one(value).map(|v| file.settings.fragments = v)),
    ("ions", |file, value| one(value).map(|v| file.settings.ions = v)),
    ("top", |file, value| one(value).map(|v| file.settings.top = v)),
    ("rescore", |file, value| one(value).map(|v| file.settings.rescore = v)),
    ("engine", |file, value| one(value).map(|v| file.settings.engine = v)),
    ("beam", |file, value| one(value).map(|v| file.settings.beam = v)),
    ("unknown-charges", |file, value| numbers(value).map(|v| file.settings.unknown_charges = v)),
    ("min-peaks", |file, value| one(value).map(|v| file.settings.min_peaks = v)),
    ("remove-precursor", |file, value| one(value).map(|v| file.settings.remove_precursor = v)),
    ("deisotope", |file, value| one(value).map(|v| file.settings.deisotope = v)),
];

impl SearchFile {
    /// Reads the `[search]` table of the text of the file at `path`. Other tables are not checked.
    pub fn from_toml(text: &str, path: &Path) -> Result<Self, String> {
        let mistake = |offset: usize, cause: &str| {
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            format!("{}, line {line}: {cause}", path.display())
        };
        let document = DeTable::parse(text)
            .map_err(|error| mistake(error.span().unwrap_or_default().start, error.message()))?;
        let mut file = Self::default();
        let ours = document
            .get_ref()
            .iter()
            .filter(|(name, _)| name.get_ref().eq_ignore_ascii_case("search"));
        for (key, value) in ours.filter_map(|(_, table)| table.get_ref().as_table()).flatten() {
            let name = key.get_ref().to_lowercase().replace('_', "-");
            let outcome = match KEYS.iter().find(|known| known.0 == name) {
                Some((_, set)) => {
                    set(&mut file, value.get_ref()).map_err(|cause| format!("{name}: {cause}"))
                }
                None => Err(unknown(&name)),
            };
            outcome.map_err(|cause| mistake(key.span().start, &cause))?;
        }
        Ok(file)
    }

    /// The table that [`Self::from_toml`] reads back. A path that is not text is left out.
    pub fn to_toml(&self) -> String {
        let table = toml::to_string(self).or_else(|_| toml::to_string(&self.settings));
        format!("[search]\n{}", table.unwrap_or_default())
    }
}

fn unknown(name: &str) -> String {
    let likeness = |known: &str| {
        strsim::jaro_winkler(name, known)
            + f64::from(known.ends_with(name) || name.ends_with(known))
    };
    let nearest =
        KEYS.iter().map(|known| known.0).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest.filter(|known| likeness(known) > 0.8) {
        Some(known) => format!("unknown key `{name}` in [search]: did you mean `{known}`?"),
        None => format!(
            "unknown key `{name}` in [search]: the keys are {}",
            KEYS.map(|key| key.0).join(", ")
        ),
    }
}

fn parse<T: FromStr<Err: Display>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|cause: T::Err| {
        let cause = cause.to_string();
        if cause.starts_with('"') { cause } else { format!("{text:?} cannot be read: {cause}") }
    })
}

fn one<T: FromStr<Err: Display>>(value: &DeValue) -> Result<T, String> {
    match value {
        DeValue::String(text) => parse(text),
        DeValue::Integer(number) => parse(&number.to_string()),
        DeValue::Float(number) => parse(number.as_str()),
        DeValue::Boolean(flag) => parse(&flag.to_string()),
        other => Err(format!("expected one value, and found {}", other.type_str())),
    }
}

fn each<T: FromStr<Err: Display>>(value: &DeValue) -> Result<Vec<T>, String> {
    match value {
        DeValue::Array(items) => items.iter().map(|item| one(item.get_ref())).collect(),
        single => Ok(vec![one(single)?]),
    }
}

/// A list, or numbers joined with commas as on the command line.
fn numbers<T: FromStr<Err: Display>>(value: &DeValue) -> Result<Vec<T>, String> {
    match value {
        DeValue::String(text) => text.split(',').map(|number| parse(number.trim())).collect(),
        other => each(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<SearchFile, String> {
        SearchFile::from_toml(text, Path::new("lab.toml"))
    }

    #[test]
    fn saved_settings_read_back_the_same() {
        let text = "[Search]\nspectra = 'a \"b\".mgf'\nindex = 'i'\nmodel = 'm'\nshard = '2/3'\nscore = 'DRIP'\n\
            precursor_tolerance = '-1..3 Da'\nisotope-errors = '-1, 2'\nfragments = 'low-res'\nions = 'cz'\n\
            top = 3\nrescore = false\nengine = 'trellis'\nbeam = 7\nunknown-charges = [5]\nmin-peaks = 1\n\
            remove-precursor = true\ndeisotope = true\nfasta = ['f']\ncontaminants = ['c']\n[index]\nseed = 1";
        let file = read(text).unwrap();
        assert_eq!((file.settings.top, &file.settings.isotope_errors[..]), (3, &[-1, 2][..]));
        assert_eq!(read(&file.to_toml()), Ok(file));
    }

    #[test]
    fn mistakes_name_the_line_and_the_likely_intent() {
        let error = read("[search]\n\ntolerance = '3Da'").unwrap_err();
        assert!(
            error.starts_with("lab.toml, line 3") && error.contains("`precursor-tolerance`?"),
            "{error}"
        );
        assert!(read("[search]\nprecursor-tolerance = 20").unwrap_err().contains("20ppm?"));
    }
}
