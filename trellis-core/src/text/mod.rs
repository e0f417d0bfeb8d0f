//! Opens users' text files, however they were compressed, encoded or saved.
//!
//! [`open`] undoes gzip and UTF-16, drops a byte-order mark and says what the file holds. It never
//! seeks, so pipes work. Text stays bytes until [`decode`] reads it as UTF-8 or else Latin-1.

mod error;
mod gzip;
mod input;
mod kind;
mod lines;
mod utf16;

pub use error::TextError;
pub use input::{Input, decode, open};
pub use kind::Kind;
pub use lines::{Line, Lines};

#[cfg(test)]
mod tests;

/// The text of a settings or model file of up to 1 MiB.
pub fn read_settings(path: &std::path::Path) -> Result<String, TextError> {
    let input = open(path)?;
    match input.kind() {
        Kind::OtherText => input.read_to_string(1 << 20),
        _ => Err(input.wrong_kind("a TOML file")),
    }
}
