//! Why a text file cannot be read.

use std::io;

use super::Kind;

/// The position, cause and remedy of a failure. The caller puts the file's name before it.
#[derive(Debug, thiserror::Error)]
pub enum TextError {
    /// The operating system refused.
    #[error("cannot read the file: {0}")]
    Io(io::Error),
    /// The compressed stream stops before its checksum.
    #[error(
        "the gzip data stops short at byte {offset}: the file is truncated; copy or download it again"
    )]
    GzipTruncated {
        /// Compressed bytes read.
        offset: u64,
    },
    /// The compressed stream is not valid, or fails its checksum.
    #[error(
        "the gzip data is damaged at or before byte {offset} ({cause}); copy or download the file again"
    )]
    GzipDamaged {
        /// Compressed bytes read.
        offset: u64,
        /// What the decompressor found.
        cause: String,
    },
    /// Half a character, or an unpaired surrogate.
    #[error(
        "the UTF-16 text is truncated or damaged at byte {offset}; save the file again, as UTF-8"
    )]
    Utf16 {
        /// Bytes of UTF-16 read.
        offset: u64,
    },
    /// A line is longer than the caller allows.
    #[error(
        "line {line} is longer than the limit of {limit_bytes} bytes; check that the file has kept its line ends"
    )]
    LineTooLong {
        /// From 1.
        line: u64,
        /// The limit.
        limit_bytes: usize,
    },
    /// The whole text is longer than the caller allows.
    #[error(
        "the file is larger than the limit of {limit_bytes} bytes; check that it is the file you meant"
    )]
    TooLarge {
        /// The limit.
        limit_bytes: usize,
    },
    /// The file is not what the caller needs.
    #[error("expected {wanted}, but this appears to be {}; {}", found.description(), found.remedy())]
    WrongKind {
        /// What the file appears to be.
        found: Kind,
        /// What the caller needs, such as "a FASTA file".
        wanted: &'static str,
    },
}

/// Recovers an error that crossed [`io::Read`] inside an [`io::Error`].
impl From<io::Error> for TextError {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}
