//! A size in bytes, as users write it.

use std::fmt;
use std::str::FromStr;

use crate::space::SettingsError;

/// A size such as `2GB` (powers of 1000) or `2GiB` (powers of 1024).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ByteSize(pub u64);

impl FromStr for ByteSize {
    type Err = SettingsError;

    fn from_str(text: &str) -> Result<Self, SettingsError> {
        // A bare number is refused: it is as likely to mean megabytes as bytes.
        let has_unit = text.trim().ends_with(char::is_alphabetic);
        let size = text.trim().parse::<bytesize::ByteSize>().ok();
        size.filter(|size| has_unit && size.0 > 0).map(|size| Self(size.0)).ok_or_else(|| {
            let cause = "write a size with its unit, as in 2GB, 1.5GB or 500MB".to_owned();
            SettingsError::value(text, cause)
        })
    }
}

impl fmt::Display for ByteSize {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let text = bytesize::ByteSize(self.0).display().si().to_string();
        out.write_str(&text.replace(".0 ", "").replace(' ', ""))
    }
}
