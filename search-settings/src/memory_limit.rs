//! How a search or a merge shares out its memory. The shares never change a row.

use std::fmt;
use std::str::FromStr;

use trellis_core::serde_as_text;
use trellis_core::settings::ByteSize;

use crate::SearchSettings;

/// The most memory that a search or a merge should take, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryLimit(pub u64);

impl Default for MemoryLimit {
    fn default() -> Self {
        Self(2_000_000_000)
    }
}

impl MemoryLimit {
    /// For the spectra that share a sweep of the index, with their PSMs.
    #[doc(hidden)]
    pub fn for_sweep(self) -> u64 {
        self.0 / 8
    }

    /// For matches that are kept in memory as well as on disk.
    #[doc(hidden)]
    pub fn for_matches(self) -> u64 {
        self.0 / 16
    }
}

impl SearchSettings {
    /// The limit that was given, or the default.
    #[doc(hidden)]
    pub fn memory(&self) -> MemoryLimit {
        self.memory_limit.unwrap_or_default()
    }
}

impl FromStr for MemoryLimit {
    type Err = <ByteSize as FromStr>::Err;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(|ByteSize(bytes)| Self(bytes))
    }
}

/// It reads back as the same number.
impl fmt::Display for MemoryLimit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match ByteSize(self.0).to_string() {
            short if short.parse().ok() == Some(*self) => out.write_str(&short),
            _ => write!(out, "{}B", self.0),
        }
    }
}

serde_as_text!(MemoryLimit);
