//! Keeps users' text as text in XML, SVG and addresses.

use std::fmt::{self, Write};

/// Text for an XML attribute or element. A character that XML cannot hold becomes U+FFFD.
pub(super) struct Xml<'a>(pub &'a str);

impl fmt::Display for Xml<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut done = 0;
        for (at, character) in self.0.char_indices() {
            let entity = match character {
                '&' => "&amp;",
                '<' => "&lt;",
                '>' => "&gt;",
                '"' => "&quot;",
                '\t' => "&#9;",
                '\n' => "&#10;",
                '\r' => "&#13;",
                '\0'..' ' | '\u{fffe}' | '\u{ffff}' => "\u{fffd}",
                _ => continue,
            };
            f.write_str(&self.0[done..at])?;
            f.write_str(entity)?;
            done = at + character.len_utf8();
        }
        f.write_str(&self.0[done..])
    }
}

/// A path as a `file:` address. A relative path stays relative.
pub(super) struct FileUri<'a>(pub &'a str);

impl fmt::Display for FileUri<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if self.0.starts_with('/') { "file://" } else { "file:" })?;
        self.0.bytes().try_for_each(|byte| {
            if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
                f.write_char(byte.into())
            } else {
                write!(f, "%{byte:02X}")
            }
        })
    }
}
