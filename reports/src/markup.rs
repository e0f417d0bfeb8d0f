//! Keeps users' text as text in XML, SVG and addresses.

use std::fmt;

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

/// The printable signs that an address cannot hold as they are.
pub(super) const ENCODED_IN_URI: [char; 5] = ['%', '#', '?', '[', ']'];

/// A path as an address: `file:///data/run.mgf`, or a relative one as it is.
///
/// Readers take what follows the last `/` for the file's name, and do not decode it. So spaces and
/// accents stay, as XML Schema allows, and only what would break the address is percent-encoded.
pub(super) fn file_uri(path: &str) -> String {
    let is_absolute = path.starts_with('/');
    let mut uri = String::from(if is_absolute { "file://" } else { "" });
    for character in path.chars() {
        match character {
            _ if character < ' ' || ENCODED_IN_URI.contains(&character) => {
                uri += &format!("%{:02X}", character as u8)
            }
            ':' if !is_absolute => uri += "%3A",
            _ => uri.push(character),
        }
    }
    uri
}
