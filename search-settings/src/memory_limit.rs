//! How a search or a merge shares out its memory. The shares never change a row.

use std::fmt;
use std::str::FromStr;

use trellis_core::serde_as_text;
use trellis_core::settings::ByteSize;

use crate::SearchSettings;

/// What the program, the training sample and the blocks at work take.
const BASE_BYTES: u64 = 300_000_000;
/// What the tables, the blocks and the heap of each further thread take.
const THREAD_BYTES: u64 = 15_000_000;
const BASE_THREADS: usize = 2;
/// What the FDR takes for each spectrum, for each peptidoform that won one, and for each place of
/// that in a protein.
const SPECTRUM_BYTES: u64 = 110;
const PEPTIDOFORM_BYTES: u64 = 180;
const PLACE_BYTES: u64 = 16;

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

    /// What to tell the user if the FDR of so many spectra, peptidoforms and places will take more.
    #[doc(hidden)]
    pub fn warning(
        self,
        [spectra, peptidoforms, places]: [usize; 3],
        threads: usize,
    ) -> Option<String> {
        let growing = SPECTRUM_BYTES * spectra as u64
            + PEPTIDOFORM_BYTES * peptidoforms as u64
            + PLACE_BYTES * places as u64;
        let of_threads = THREAD_BYTES * threads.saturating_sub(BASE_THREADS) as u64;
        let needed = ByteSize(BASE_BYTES + of_threads + growing);
        (needed.0 > self.0).then(|| {
            let work = if spectra == 0 { "a search".into() } else { format!("{spectra} matches") };
            format!("{work} on {threads} threads may need {needed}, which is more than --memory-limit {self}: raise it, or use fewer --threads")
        })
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
