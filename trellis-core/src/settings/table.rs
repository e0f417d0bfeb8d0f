//! Settings files: TOML with an `[index]` and a `[search]` table.
//!
//! Every value goes through the parser of its flag, so `7` and `"7"` mean the same.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use toml::de::DeTable;
pub use toml::de::DeValue as Value;

use super::choose;

/// Stores the value of one key.
pub type Setter<T> = fn(&mut T, &Value) -> Result<(), String>;

/// A mistake in a settings file.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}, line {line}: {cause}", path.display())]
pub struct FileMistake {
    path: PathBuf,
    line: usize,
    cause: String,
}

/// Reads the table `name` from the text of the file at `path`. The other table is not checked.
pub fn read_table<T: Default>(
    text: &str,
    path: &Path,
    name: &str,
    keys: &[(&'static str, Setter<T>)],
) -> Result<T, FileMistake> {
    // Text copied from a web page or a word processor has these in place of spaces.
    let text = text.replace('\u{a0}', " ");
    let mistake = |offset: usize, cause: String| {
        let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        FileMistake { path: path.into(), line, cause }
    };
    let document = DeTable::parse(&text).map_err(|error| {
        let advice = "write each setting as in `enzyme = \"trypsin\"` or `min-mass = 600.5`";
        mistake(error.span().unwrap_or_default().start, format!("{}; {advice}", error.message()))
    })?;
    let (mut settings, mut seen) = (T::default(), BTreeSet::new());
    for (title, table) in document.get_ref() {
        let (offset, title) = (title.span().start, title.get_ref());
        let Value::Table(table) = table.get_ref() else {
            return Err(mistake(
                offset,
                format!("`{title}` belongs under a line `[index]` or `[search]`"),
            ));
        };
        let (title, ()) = choose(title, &[("index", ()), ("search", ())])
            .map_err(|error| mistake(offset, format!("unknown table {error}")))?;
        for (key, value) in table.iter().filter(|_| title == name) {
            let offset = key.span().start;
            let (key, setter) = choose(key.get_ref(), keys)
                .map_err(|error| mistake(offset, format!("unknown key {error}")))?;
            match seen.insert(key) {
                true => setter(&mut settings, value.get_ref()),
                false => Err("it is given twice; keep one".to_owned()),
            }
            .map_err(|cause| mistake(offset, format!("{key}: {cause}")))?;
        }
    }
    Ok(settings)
}

/// A single value as it would follow its flag.
fn flag_text(value: &Value) -> Result<String, String> {
    match value {
        Value::String(text) => Ok(text.trim().to_owned()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Float(number) => Ok(number.to_string()),
        Value::Boolean(switch) => Ok(switch.to_string()),
        other => Err(format!("expected a single value, but found {}", other.type_str())),
    }
}

/// A value whose parser explains its own errors.
pub fn word<T: FromStr<Err: Display>>(value: &Value) -> Result<T, String> {
    flag_text(value)?.parse().map_err(|error: T::Err| error.to_string())
}

/// A number or a switch, with `expected` saying which.
pub fn plain<T: FromStr>(value: &Value, expected: &str) -> Result<T, String> {
    let text = flag_text(value)?;
    text.to_ascii_lowercase().parse().map_err(|_| format!("`{text}` is not {expected}"))
}

/// One [`word`], or an array of them.
pub fn list<T: FromStr<Err: Display>>(value: &Value) -> Result<Vec<T>, String> {
    match value {
        Value::Array(items) => items.iter().map(|item| word(item.get_ref())).collect(),
        single => word(single).map(|item| vec![item]),
    }
}
