//! Settings files: TOML with the search space in an `[index]` table.
//!
//! Every value goes through the parser of its flag, so `7` and `"7"` mean the same.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use toml::de::{DeTable, DeValue};
use trellis_core::text;

use super::words::choose;
use super::{IndexSettings, SettingsError, SettingsLayer};

type Setter = fn(&mut SettingsLayer, &DeValue) -> Result<(), String>;

const KEYS: [(&str, Setter); 15] = [
    ("preset", |layer, value| list(value).map(|presets| layer.preset = presets)),
    ("enzyme", |layer, value| set(&mut layer.enzyme, word(value))),
    ("specificity", |layer, value| set(&mut layer.specificity, word(value))),
    ("missed-cleavages", |layer, value| set(&mut layer.missed_cleavages, count(value))),
    ("clip-methionine", |layer, value| set(&mut layer.clip_methionine, plain(value, SWITCH))),
    ("min-length", |layer, value| set(&mut layer.min_length, count(value))),
    ("max-length", |layer, value| set(&mut layer.max_length, count(value))),
    ("min-mass", |layer, value| set(&mut layer.min_mass, plain(value, MASS))),
    ("max-mass", |layer, value| set(&mut layer.max_mass, plain(value, MASS))),
    ("fixed-mod", |layer, value| set(&mut layer.fixed_mod, list(value))),
    ("variable-mod", |layer, value| set(&mut layer.variable_mod, list(value))),
    ("max-variable-mods", |layer, value| set(&mut layer.max_variable_mods, count(value))),
    ("decoys", |layer, value| set(&mut layer.decoys, word(value))),
    ("seed", |layer, value| set(&mut layer.seed, plain(value, "a whole number below 2^32"))),
    ("fragments", |layer, value| set(&mut layer.fragments, word(value))),
];
const SWITCH: &str = "true or false";
const MASS: &str = "a mass in Da, without its unit and with a decimal point";

fn set<T>(slot: &mut Option<T>, value: Result<T, String>) -> Result<(), String> {
    match slot.replace(value?) {
        None => Ok(()),
        Some(_) => Err("it is given twice; keep one".to_owned()),
    }
}

/// A single value as it would follow its flag.
fn flag_text(value: &DeValue) -> Result<String, String> {
    match value {
        DeValue::String(text) => Ok(text.trim().to_owned()),
        DeValue::Integer(number) => Ok(number.to_string()),
        DeValue::Float(number) => Ok(number.to_string()),
        DeValue::Boolean(switch) => Ok(switch.to_string()),
        other => Err(format!("expected a single value, but found {}", other.type_str())),
    }
}

fn word<T: FromStr<Err: Display>>(value: &DeValue) -> Result<T, String> {
    flag_text(value)?.parse().map_err(|error: T::Err| error.to_string())
}

fn plain<T: FromStr>(value: &DeValue, expected: &str) -> Result<T, String> {
    let text = flag_text(value)?;
    text.to_ascii_lowercase().parse().map_err(|_| format!("`{text}` is not {expected}"))
}

fn count(value: &DeValue) -> Result<u8, String> {
    plain(value, "a whole number from 0 to 255")
}

fn list<T: FromStr<Err: Display>>(value: &DeValue) -> Result<Vec<T>, String> {
    match value {
        DeValue::Array(items) => items.iter().map(|item| word(item.get_ref())).collect(),
        single => word(single).map(|item| vec![item]),
    }
}

impl SettingsLayer {
    /// Reads the `[index]` table of a settings file. A `[search]` table is left to the search.
    pub fn read(path: &Path) -> Result<Self, SettingsError> {
        let text = text::read_settings(path);
        let text = text.map_err(|cause| SettingsError::Unreadable { path: path.into(), cause })?;
        Self::from_toml(&text, path)
    }

    /// The same for the text of the file at `path`.
    pub fn from_toml(text: &str, path: &Path) -> Result<Self, SettingsError> {
        let mistake = |offset: usize, cause: String| {
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            SettingsError::File { path: path.into(), line, cause }
        };
        let document = DeTable::parse(text).map_err(|error| {
            let cause = format!(
                "{}; write each setting as in `enzyme = \"trypsin\"` or `min-mass = 600.5`",
                error.message()
            );
            mistake(error.span().unwrap_or_default().start, cause)
        })?;
        let mut layer = Self::default();
        for (name, table) in document.get_ref() {
            let (offset, name) = (name.span().start, name.get_ref());
            let DeValue::Table(table) = table.get_ref() else {
                let cause = format!("`{name}` belongs under a line `[index]` or `[search]`");
                return Err(mistake(offset, cause));
            };
            let (_, is_ours) = choose(name, &[("index", true), ("search", false)])
                .map_err(|error| mistake(offset, format!("unknown table {error}")))?;
            for (key, value) in table.iter().filter(|_| is_ours) {
                let offset = key.span().start;
                let (key, setter) = choose(key.get_ref(), &KEYS)
                    .map_err(|error| mistake(offset, format!("unknown key {error}")))?;
                setter(&mut layer, value.get_ref())
                    .map_err(|cause| mistake(offset, format!("{key}: {cause}")))?;
            }
        }
        Ok(layer)
    }
}

impl IndexSettings {
    /// A settings file that gives these settings again.
    pub fn to_toml(&self) -> String {
        toml::to_string(&BTreeMap::from([("index", self)])).expect("every setting has a TOML form")
    }
}
