//! The `[index]` table of a settings file.

use std::collections::BTreeMap;
use std::path::Path;

use crate::settings::{Setter, Value, list, plain, read_table, word};
use crate::text;

use super::{IndexSettings, SettingsError, SettingsLayer};

const KEYS: [(&str, Setter<SettingsLayer>); 16] = [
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
    ("decoy-tag", |layer, value| set(&mut layer.decoy_tag, plain(value, "text in quotes"))),
    ("seed", |layer, value| set(&mut layer.seed, plain(value, "a whole number below 2^32"))),
    ("fragments", |layer, value| set(&mut layer.fragments, word(value))),
];
const SWITCH: &str = "true or false";
const MASS: &str = "a mass in Da, without its unit and with a decimal point";

fn set<T>(slot: &mut Option<T>, value: Result<T, String>) -> Result<(), String> {
    value.map(|value| *slot = Some(value))
}

fn count(value: &Value) -> Result<u8, String> {
    plain(value, "a whole number from 0 to 255")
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
        Ok(read_table(text, path, "index", &KEYS)?)
    }
}

impl IndexSettings {
    /// The first setting in which they differ from `other`, as each one's line of a settings file.
    pub fn difference(&self, other: &Self) -> Option<(String, String)> {
        if self.decoy_tag != other.decoy_tag {
            let line = |settings: &Self| match &settings.decoy_tag {
                Some(tag) => format!("decoy-tag = {tag:?}"),
                None => "no decoy-tag".to_owned(),
            };
            return Some((line(self), line(other)));
        }
        let (ours, theirs) = (self.to_toml(), other.to_toml());
        let (ours, theirs) = ours.lines().zip(theirs.lines()).find(|(a, b)| a != b)?;
        Some((ours.to_owned(), theirs.to_owned()))
    }

    /// A settings file that gives these settings again.
    pub fn to_toml(&self) -> String {
        toml::to_string(&BTreeMap::from([("index", self)])).expect("every setting has a TOML form")
    }
}
