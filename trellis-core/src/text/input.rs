//! An open file, inflated and decoded, whose kind is known from its first bytes.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use super::gzip::{self, Gunzip};
use super::utf16::{self, Utf16};
use super::{Kind, Lines, TextError};

/// How much of a file decides its kind.
const HEAD_BYTES: u64 = 1 << 16;
/// Web servers sometimes compress a `.gz` file a second time.
const MAX_GZIP_LAYERS: usize = 2;
pub(super) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

type Source<'a> = Box<dyn Read + Send + 'a>;

/// The text of a file as UTF-8 or Latin-1 bytes, with its own line ends.
///
/// `TextError::from` recovers the cause from the errors of its [`Read`] implementation.
pub struct Input<'a> {
    kind: Kind,
    head: Cursor<Vec<u8>>,
    rest: Source<'a>,
}

/// Opens a file or a pipe. A directory opens as a [`Kind`] with no text.
pub fn open(path: impl AsRef<Path>) -> Result<Input<'static>, TextError> {
    let path = path.as_ref();
    let mut input = if path.is_dir() {
        Input { kind: Kind::Directory, head: Cursor::default(), rest: Box::new(io::empty()) }
    } else {
        Input::from_reader(File::open(path)?)?
    };
    input.kind = input.kind.refined_by_name(path);
    Ok(input)
}

/// Reads bytes as UTF-8 if they are valid, and otherwise as Latin-1 (Windows-1252).
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

impl<'a> Input<'a> {
    /// Recognises compression, encoding and kind by content.
    pub fn from_reader(reader: impl Read + Send + 'a) -> Result<Self, TextError> {
        let mut input = Self::peek(reader)?;
        for _ in 0..MAX_GZIP_LAYERS {
            if input.head.get_ref().starts_with(gzip::MAGIC) {
                input = Self::peek(Gunzip::new(input))?;
            }
        }
        if let Some(kind) = Kind::of_signature(input.head.get_ref()) {
            return Ok(Self { kind, ..input });
        }
        if let Some(encoding) = utf16::detect(input.head.get_ref()) {
            input = Self::peek(Utf16::new(input, encoding))?;
        }
        while input.head.get_ref().starts_with(BYTE_ORDER_MARK) {
            input.head.get_mut().drain(..BYTE_ORDER_MARK.len());
        }
        input.kind = Kind::of_text(input.head.get_ref());
        Ok(input)
    }

    fn peek(mut reader: impl Read + Send + 'a) -> io::Result<Self> {
        let mut head = Vec::new();
        reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(Self { kind: Kind::OtherBinary, head: Cursor::new(head), rest: Box::new(reader) })
    }

    /// What the file appears to be.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The error for a file that is not `wanted`, such as "a FASTA file".
    pub fn wrong_kind(&self, wanted: &'static str) -> TextError {
        TextError::WrongKind { found: self.kind, wanted }
    }

    /// Reads line by line, and refuses a line of more than `limit_bytes`.
    pub fn lines(self, limit_bytes: usize) -> Lines<'a> {
        Lines::new(self, limit_bytes)
    }

    /// The whole text, with `\n` after every line. Refuses binary files, and more than
    /// `limit_bytes`.
    pub fn read_to_string(self, limit_bytes: usize) -> Result<String, TextError> {
        if !self.kind.is_text() {
            return Err(self.wrong_kind("a text file"));
        }
        let mut lines = self.lines(limit_bytes);
        let mut text = String::new();
        while let Some(line) = lines.next_line()? {
            text.push_str(&line.text());
            if text.len() > limit_bytes {
                return Err(TextError::TooLarge { limit_bytes });
            }
            text.push('\n');
        }
        Ok(text)
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.head.read(buffer)? {
            0 => self.rest.read(buffer),
            count => Ok(count),
        }
    }
}
