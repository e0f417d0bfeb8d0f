use std::io::{self, Read, Write};

use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const FASTA: &str = ">sp|P1| Protéine\nPEPTIDEK\n\nAAR\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// A pipe that gives one byte at a time.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(buffer)
    }
}

fn read(bytes: &[u8]) -> Result<String, TextError> {
    Input::from_reader(Trickle(bytes))?.read_to_string(1 << 20)
}

#[test]
fn every_saving_reads_the_same() {
    let marked = format!("\u{feff}{FASTA}");
    let savings = [
        FASTA.into(),
        FASTA.trim_end().into(),
        FASTA.replace('\n', "\r\n").into_bytes(),
        FASTA.replace('\n', "\r").into_bytes(),
        FASTA.replace("AAR", "\u{feff}AAR").into_bytes(),
        FASTA.chars().map(|letter| letter as u8).collect(),
        marked.clone().into_bytes(),
        utf16(FASTA, u16::to_le_bytes),
        utf16(FASTA, u16::to_be_bytes),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
    ];
    for plain in savings {
        let members = [gzip(&plain[..9]), gzip(&plain[9..]), gzip(b"")].concat();
        for bytes in [gzip(&plain), gzip(&gzip(&plain)), members, plain] {
            assert_eq!(Input::from_reader(&bytes[..]).unwrap().kind(), Kind::Fasta);
            assert_eq!(read(&bytes).unwrap(), FASTA);
        }
    }
}

#[test]
fn damage_is_reported_with_its_position() {
    let mut bytes = gzip(FASTA.as_bytes());
    for cut in 2..bytes.len() {
        let error = read(&bytes[..cut]).unwrap_err();
        assert!(matches!(error, TextError::GzipTruncated { offset } if offset == cut as u64));
    }
    let checksum = bytes.len() - 6;
    bytes[checksum] ^= 1;
    assert!(matches!(read(&bytes), Err(TextError::GzipDamaged { .. })));
    let wide = utf16(FASTA, u16::to_le_bytes);
    assert!(matches!(read(&wide[..21]), Err(TextError::Utf16 { offset: 21 })));
}

#[test]
fn limits_are_stated() {
    let mut lines = Input::from_reader(b"abc\n".chain(io::repeat(b'x'))).unwrap().lines(100_000);
    assert_eq!(lines.next_line().unwrap().unwrap().bytes, b"abc");
    let error = lines.next_line().unwrap_err();
    assert!(matches!(error, TextError::LineTooLong { line: 2, limit_bytes: 100_000 }));
    let error = Input::from_reader(io::repeat(b'\n')).unwrap().read_to_string(99).unwrap_err();
    assert!(matches!(error, TextError::TooLarge { limit_bytes: 99 }));
}

#[test]
fn kinds_are_told_by_content() {
    let cases: [(&[u8], Kind); 15] = [
        (b"; comment\n\n>a\nPEP", Kind::Fasta),
        (b"COM=x\r begin  ions \r", Kind::Mgf),
        (b"H\tExtractor\tx\n", Kind::Ms2),
        (b"H Extractor x\nS 1 1 500.2\n", Kind::Ms2),
        (b"<?xml version='1.0'?>\n<indexedmzML a='b'>", Kind::MzMl),
        (b"<x:mzXML>", Kind::MzXml),
        (b"<MzIdentML><cvParam name='mzML format'/>", Kind::OtherText),
        (b"<!DOCTYPE html><html>", Kind::WebPage),
        (b"version https://git-lfs.github.com/spec/v1\n", Kind::GitLfsPointer),
        (b"\x01\xa1F\0i\0n\0n\0i\0g\0a\0n\0", Kind::VendorRaw),
        (b"PK\x03\x04\x14\0", Kind::Archive),
        (b"\x7fELF\x02\x01\0\0\0\0", Kind::OtherBinary),
        (b"enzyme = 'trypsin'\n", Kind::OtherText),
        (b"\xef\xbb\xbf \r\n", Kind::Empty),
        (b"", Kind::Empty),
    ];
    for (bytes, kind) in cases {
        assert_eq!(Input::from_reader(bytes).unwrap().kind(), kind, "{}", decode(bytes));
    }
}

#[test]
fn a_vendor_directory_points_to_msconvert() {
    let directory = tempfile::tempdir().unwrap();
    let run = directory.path().join("run é.D");
    std::fs::create_dir(&run).unwrap();
    assert!(open(&run).unwrap().wrong_kind("spectra").to_string().contains("msconvert"));
    assert_eq!(open(directory.path()).unwrap().kind(), Kind::Directory);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn line_ends_split_alike_across_buffers(text in "[ab\r\n]{0,24}", padding in 65_520..65_536usize) {
        let text = "x".repeat(padding) + &text;
        let plain = text.replace("\r\n", "\n").replace('\r', "\n");
        let expected: String = plain.lines().flat_map(|line| [line, "\n"]).collect();
        let found = Input::from_reader(text.as_bytes()).unwrap().read_to_string(1 << 20).unwrap();
        prop_assert_eq!(found, expected);
    }
}
