//! Reads FASTA entries one at a time. Anything that is not plainly a residue is an error.

use trellis_core::text::{Input, Kind, Lines, TextError};

/// Titin has 35,000 residues; a translated chromosome may have millions.
const MAX_SEQUENCE_BYTES: usize = 1 << 24;
/// Headers of merged entries in NCBI's nr reach hundreds of kilobytes.
const MAX_HEADER_BYTES: usize = 1 << 20;

/// Why a FASTA file cannot be used. The caller puts the file's name before it.
#[derive(Debug, thiserror::Error)]
pub enum FastaError {
    /// It cannot be read as text, or is another kind of file.
    #[error(transparent)]
    Text(#[from] TextError),
    /// A line is neither a header nor a sequence.
    #[error("line {line}, column {column}: {found:?} is not a residue; {}", remedy(*found))]
    NotAResidue {
        /// From 1.
        line: u64,
        /// In bytes, from 1.
        column: usize,
        /// The character.
        found: char,
    },
    /// Residues come before any header.
    #[error("line {line}: this text belongs to no protein; start each entry with a `>` line")]
    NoHeader {
        /// From 1.
        line: u64,
    },
    /// A header or sequence is far past anything real.
    #[error("line {line}: the {part} is longer than the limit of {limit} characters; split it")]
    TooLong {
        /// From 1.
        line: u64,
        /// "header" or "sequence".
        part: &'static str,
        /// The limit.
        limit: usize,
    },
    /// It has headers alone.
    #[error("no entry has a sequence; check that the file has kept its line ends")]
    NoSequences,
    /// Its letters are those of DNA or RNA.
    #[error("the sequences appear to be DNA or RNA; translate them, or use the protein FASTA")]
    Nucleotides,
}

fn remedy(found: char) -> &'static str {
    match found {
        '>' => "a header must start its line (were files joined without a last newline?)",
        '-' | '.' => "remove the gaps of the alignment",
        '0'..='9' => "remove the numbering, or add the `>` if this line is a header",
        '\0' => "the file is damaged, so copy or download it again",
        _ => "a sequence holds only letters and stops (`*` or `.`), and a header starts with `>`",
    }
}

/// One entry, with white space trimmed and trailing stops removed.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) header: String,
    /// Upper-case letters and `*`.
    pub(crate) sequence: Vec<u8>,
}

pub(crate) struct FastaReader<'a> {
    lines: Lines<'a>,
    /// The header that ended the previous entry.
    next_header: Option<String>,
}

impl<'a> FastaReader<'a> {
    pub(crate) fn new(input: Input<'a>) -> Result<Self, FastaError> {
        if input.kind() != Kind::Fasta {
            return Err(input.wrong_kind("a FASTA file, whose first line starts with `>`").into());
        }
        Ok(Self { lines: input.lines(MAX_SEQUENCE_BYTES), next_header: None })
    }

    pub(crate) fn next_entry(&mut self) -> Result<Option<Entry>, FastaError> {
        let mut header = self.next_header.take();
        let mut sequence = Vec::new();
        while let Some(line) = self.lines.next_line()? {
            let too_long = |part, limit| FastaError::TooLong { line: line.number, part, limit };
            match line.bytes.trim_ascii() {
                // 0x1a ends files that DOS tools wrote.
                [] | [b';' | b'#', ..] | [0x1a] => {}
                [b'>', text @ ..] if text.len() > MAX_HEADER_BYTES => {
                    return Err(too_long("header", MAX_HEADER_BYTES));
                }
                [b'>', text @ ..] => {
                    let text = Some(trellis_core::text::decode(text).trim().to_owned());
                    if header.is_some() {
                        self.next_header = text;
                        break;
                    }
                    header = text;
                }
                _ if header.is_none() => return Err(FastaError::NoHeader { line: line.number }),
                text if text.iter().all(u8::is_ascii_alphabetic) => sequence.extend(text),
                _ => push_residues(&line.text(), line.number, &mut sequence)?,
            }
            if sequence.len() > MAX_SEQUENCE_BYTES {
                return Err(too_long("sequence", MAX_SEQUENCE_BYTES));
            }
        }
        for letter in &mut sequence {
            *letter = if *letter == b'.' { b'*' } else { letter.to_ascii_uppercase() };
        }
        while sequence.pop_if(|letter| *letter == b'*').is_some() {}
        Ok(header.map(|header| Entry { header, sequence }))
    }
}

fn push_residues(text: &str, line: u64, sequence: &mut Vec<u8>) -> Result<(), FastaError> {
    for (before, found) in text.char_indices().filter(|(_, found)| !found.is_whitespace()) {
        // Some translators write a stop codon as a full stop. A run of them is an alignment's gap.
        let is_stop = found == '*' || (found == '.' && sequence.last() != Some(&b'.'));
        if !found.is_ascii_alphabetic() && !is_stop {
            return Err(FastaError::NotAResidue { line, column: before + 1, found });
        }
        sequence.push(found as u8);
    }
    Ok(())
}
