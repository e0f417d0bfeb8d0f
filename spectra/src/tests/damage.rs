//! Re-savings change nothing; truncation, wrong files and excess get a message.

use std::ops::ControlFlow;

use super::arrays::{mzml, zlib};
use super::*;
use crate::{limits, read_file};

#[test]
fn every_saving_gives_the_same_records() {
    for text in [MGF, MS2, MZML, MZXML] {
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        let savings: [Vec<u8>; 10] = [
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', " \t\n\n  ").into(),
            text.trim_end().into(),
            format!("\n\n{text}").into(),
            format!("\u{feff}{text}").into(),
            text.chars().map(|letter| letter as u8).collect(),
            utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            [gzip(&text.as_bytes()[..99]), gzip(&text.as_bytes()[99..])].concat(),
        ];
        for (number, bytes) in savings.iter().enumerate() {
            assert_eq!(records(bytes), records(text), "saving {number} of {text}");
        }
    }
}

#[test]
fn letter_case_and_separators_do_not_matter_in_peak_lists() {
    for text in [MGF, MS2] {
        let untitled = |text: &str| -> Vec<_> {
            let untitle = |it| Spectrum { title: String::new(), label: None, ..it };
            spectra(text).into_iter().map(untitle).collect()
        };
        for saving in
            [text.to_lowercase(), text.replace(' ', "\t"), text.replace(['\t', ' '], "   ")]
        {
            assert_eq!(untitled(&saving), untitled(text), "{saving}");
        }
    }
}

#[test]
fn truncation_is_an_error_wherever_the_format_can_tell() {
    for text in [MGF, MS2, MZML, MZXML] {
        let packed = gzip(text.as_bytes());
        (2..packed.len()).for_each(|cut| refused(&packed[..cut], &["truncated", "byte"]));
    }
    for text in [MZML, MZXML] {
        let past_root = text.find("ML>").unwrap() + 3;
        for cut in past_root..text.trim_end().len() {
            refused(&text.as_bytes()[..cut], &["line", "truncated"]);
        }
    }
    for cut in 0..MGF.len() {
        let start = &MGF.as_bytes()[..cut];
        let is_between_records = start.trim_ascii_end().ends_with(b"END IONS");
        assert_eq!(outcome(start).error.is_none(), is_between_records, "{cut}");
    }
}

#[test]
fn a_long_truncated_gzip_gives_only_whole_records() {
    for text in [MGF.repeat(2000), MS2.repeat(2000), MZML.repeat(400)] {
        let (packed, whole) = (gzip(text.as_bytes()), records(&text));
        for tenths in 5..10 {
            let Outcome { records, error } = outcome(&packed[..packed.len() * tenths / 10]);
            assert!(!records.is_empty() && whole.starts_with(&records));
            assert!(error.is_some_and(|it| it.starts_with("line ") && it.contains("truncated")));
        }
    }
}

#[test]
fn a_damaged_ms1_scan_is_left_out_with_a_warning() {
    let scan = |number: u64, level: u8, peaks: &str| {
        format!(
            "<scan num='{number}' msLevel='{level}' peaksCount='1'><precursorMz>500</precursorMz>\
             <peaks>{peaks}</peaks></scan>\n"
        )
    };
    let read = |level: u8, peaks: &str| {
        const WHOLE: &str = "Q0gAAEEgAAA=";
        let scans = [scan(1, 1, WHOLE), scan(2, level, peaks), scan(3, 2, WHOLE)];
        let text = format!("<mzXML>{}</mzXML>", scans.concat());
        let input = trellis_core::text::Input::from_reader(text.as_bytes()).unwrap();
        let (mut observed, mut reasons) = (Vec::new(), Vec::new());
        let mut sink = |record| {
            reasons.push(reason(&record));
            ControlFlow::Continue(())
        };
        let report = crate::read(input, &mut sink, Some(&mut |it| observed.push(it.scan))).ok()?;
        Some((report.warnings, observed, reasons))
    };
    for (peaks, cause) in [("Q0g!", "base64"), ("", "holds 0 values"), ("Q0gAAH/AAAA=", "finite")] {
        let (warnings, observed, reasons) = read(1, peaks).unwrap();
        assert_eq!(observed, [1, 3]);
        assert_eq!(reasons, [Some(Skip::Ms1), Some(Skip::Ms1), None]);
        let parts = ["1 of its MS1", "line 2", cause];
        assert!(parts.iter().all(|part| warnings.concat().contains(part)), "{warnings:?}");
    }
    assert_eq!(read(2, "Q0g!"), None);
}

#[test]
fn a_wrong_file_is_named_for_what_it_is() {
    refused(">sp|P1|\nPEPTIDEK\n", &["a FASTA file", "--fasta"]);
    refused("", &["an empty file"]);
    refused(b"\x01\xa1F\0i\0n\0n\0i\0g\0a\0n\0", &["raw data", "msconvert"]);
    refused("<MzIdentML/>", &["MGF, MS2, mzML or mzXML", "some other format"]);
    refused("peaklist start\nmz=500.2\ncharge=2\n147.1\t10\n", &["MaxQuant apl", "msconvert"]);
    refused("500.25 1200.0 2\r\n147.1 10\r\n", &["pkl", "MGF"]);
    refused("999.49 2\n147.1 10\n", &["dta", "FileMerger"]);
    refused("Name: PEPTIDEK/2\nMW: 927.4\nNum peaks: 1\n147.1\t10\n", &["msp", "MGF"]);
    refused("<?xml version='1.0'?>\n<mzData version='1.05'>", &["mzData", "FileConverter"]);
    refused(b"\x89HDF\r\n\x1a\n\0\0", &["mzMLb", "msconvert"]);
    refused("147.1 10.5\n276.2 250.5\n", &["some other format"]);
}

#[test]
fn an_error_names_the_file_and_a_break_ends_the_reading() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("my résumé.txt");
    let missing = read_file(&path, &mut |_| ControlFlow::Continue(())).unwrap_err();
    assert!(missing.to_string().contains("my résumé.txt: cannot read"));
    for text in [format!("{MGF}BEGIN IONS"), edit(MZML, "</mzML>", "")] {
        std::fs::write(&path, text).unwrap();
        let mut calls = 0;
        let result = read_file(&path, &mut |_| {
            calls += 1;
            ControlFlow::Break(())
        });
        assert!(result.is_ok() && calls == 1);
    }
}

#[test]
fn excess_is_refused_with_its_limit() {
    let refused_at = |text: String, limit: usize| refused(text, &[&format!("limit of {limit}")]);
    let title =
        |bytes: usize| edit(MGF, "TITLE=run.8.8.2", &format!("TITLE={}", "x".repeat(bytes - 6)));
    assert_eq!(spectra(title(limits::LINE_BYTES)).len(), 2);
    refused_at(title(limits::LINE_BYTES + 1), limits::LINE_BYTES);
    refused_at(title(5 * limits::LINE_BYTES), limits::LINE_BYTES);
    refused_at(format!("{MS2}{}", "1 1\n".repeat(limits::PEAKS + 99)), limits::PEAKS);
    refused_at(edit(MS2, "Z", &("Z 2 999\n".repeat(300) + "Z")), limits::PRECURSORS);

    let inside = |excess: String| edit(MZML, "<mzML>", &format!("<mzML>{excess}"));
    refused_at(inside("<a>".repeat(100)), limits::XML_DEPTH);
    refused_at(inside(format!("<a b='{}'/>", "x".repeat(5 << 20))), limits::TAG_BYTES);
    refused_at(
        inside("<referenceableParamGroup id='a'/>".repeat(70_000)),
        limits::DEFINITION_BYTES,
    );
    let long_text = format!("<binary>{}", "A".repeat(limits::ENCODED_BYTES));
    refused_at(edit(MZML, "<binary>", &long_text), limits::ENCODED_BYTES);
    let bomb = zlib(&vec![0; limits::INFLATED_BYTES + 8]);
    refused_at(mzml(1, &[1000523, 1000574], &bomb), limits::INFLATED_BYTES);
    refused_at(mzml(1, &[1002747], &zlib(&vec![0x88; limits::PEAKS])), limits::PEAKS);
}
