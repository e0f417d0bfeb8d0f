//! The most that a spectrum file may ask for. Each limit is far above any real file.

/// Bytes in a line of MGF or MS2.
pub(super) const LINE_BYTES: usize = 1 << 20;
/// Points in an MS2 spectrum.
pub(super) const PEAKS: usize = 2_000_000;
/// `PEPMASS` lines, `Z` lines or selected ions in a spectrum.
pub(super) const PRECURSORS: usize = 256;
/// Elements open at once.
pub(super) const XML_DEPTH: usize = 64;
/// Bytes in one XML tag or comment.
pub(super) const TAG_BYTES: usize = 4 << 20;
/// Bytes of parameter groups and instruments kept from a file's header.
pub(super) const DEFINITION_BYTES: usize = 4 << 20;
/// Bytes in a peak array once inflated: the most peaks, as pairs of `f64`.
pub(super) const INFLATED_BYTES: usize = PEAKS * 16;
/// Bytes of base64 text in a peak array.
pub(super) const ENCODED_BYTES: usize = 2 * INFLATED_BYTES;
