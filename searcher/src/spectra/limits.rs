//! The most that a spectrum file may ask for. Each limit is far above any real file.

/// Bytes in a line of MGF or MS2.
pub(super) const LINE_BYTES: usize = 1 << 20;
/// Points in an MS2 spectrum.
pub(super) const PEAKS: usize = 2_000_000;
/// `PEPMASS` lines, `Z` lines or selected ions in a spectrum.
pub(super) const PRECURSORS: usize = 256;
