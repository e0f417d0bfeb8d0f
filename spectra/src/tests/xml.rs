//! The rules of mzML and mzXML.

use trellis_core::chemistry::{Resolution, Series};

use super::*;

#[test]
fn both_formats_give_the_same_scan() {
    for text in [MZML, MZXML] {
        assert_eq!(records(text)[0], Record::Skipped { index: 0, reason: Skip::Ms1 });
        let first = &spectra(text)[0];
        assert_eq!((first.index, first.scan, &*first.native_id), (1, 7, "scan=7"));
        assert_eq!((first.precursor_mz, charges(first)), (500.25, vec![2, 3]));
        assert_eq!((first.series, first.resolution), (Some(Series::By), Some(Resolution::High)));
        assert_eq!((first.retention_seconds, &first.peaks[..]), (Some(90.0), &PEAKS[..]));
    }
}

#[test]
fn the_isolation_target_stands_in_for_a_selected_ion() {
    let second = &spectra(MZML)[1];
    assert_eq!((second.precursor_mz, charges(second)), (600.5, vec![]));
    let first = &spectra(edit(MZML, "500.25", "0"))[0];
    assert_eq!((first.precursor_mz, charges(first)), (500.75, vec![2, 3]));
    let neither = edit(MZML, r#""MS:1000827" value="600.5""#, r#""MS:1""#);
    assert_eq!(reason(&records(neither)[2]), Some(Skip::NoPrecursor));
}

#[test]
fn a_certain_charge_outranks_possible_ones() {
    assert_eq!(charges(&spectra(edit(MZML, "MS:1000633", "MS:1000041"))[0]), [3]);
    let both = edit(MZXML, "possibleCharges", "precursorCharge='4' possibleCharges");
    assert_eq!(charges(&spectra(both)[0]), [4]);
}

#[test]
fn activation_and_analyser_come_from_terms_and_filter_strings() {
    let of = |spectrum: &Spectrum| (spectrum.series, spectrum.resolution);
    assert_eq!(of(&spectra(MZML)[1]), (Some(Series::Cz), Some(Resolution::Low)));
    assert_eq!(of(&spectra(MZXML)[1]), (Some(Series::Bycz), Some(Resolution::Low)));
    assert_eq!(spectra(edit(MZML, "+ c d", "FTMS + c d"))[1].resolution, Some(Resolution::High));
    let both = edit(MZML, "<activation>", r#"<activation><cvParam accession="MS:1000598"/>"#);
    assert_eq!(spectra(both)[0].series, Some(Series::Bycz));
    let hybrid = edit(MZML, "MS:1000484", r#"MS:1000484"/><cvParam accession="MS:1000083"#);
    assert_eq!(spectra(hybrid)[0].resolution, None);
    let hybrid = edit(MZXML, "<msMassAnalyzer", "<msModel value='LTQ Orbitrap'/><msMassAnalyzer");
    assert_eq!(spectra(hybrid)[0].resolution, None);
}

#[test]
fn a_hybrid_described_by_one_analyser_is_believed_only_in_its_filter_strings() {
    let model = r#"<cvParam accession="MS:1000556" name="LTQ Orbitrap XL"/><cvParam accession="MS:1000484""#;
    let hybrid = edit(MZML, r#"<cvParam accession="MS:1000484""#, model);
    let (start, end) = ("<instrumentConfiguration id=\"trap", "</instrumentConfiguration>");
    let second = &hybrid[hybrid.find(start).unwrap()..];
    let alone = edit(&hybrid, &second[..second.find(end).unwrap() + end.len()], "");
    assert_eq!(spectra(&hybrid)[0].resolution, Some(Resolution::High));
    assert_eq!(spectra(&alone)[0].resolution, None);
    let filter = r#"<userParam name="filter string" value="ITMS + c d ms2 500@cid35"/><scan>"#;
    assert_eq!(spectra(edit(&alone, "<scan>", filter))[0].resolution, Some(Resolution::Low));
}

#[test]
fn a_converted_peak_list_keeps_its_scan_and_time() {
    let text = edit(&edit(MZML, "scan=7", "index=1"), "MS:1000016", "MS:1");
    let found = |text: String| {
        let first = &spectra(text)[0];
        (first.scan, first.lacks_scan_number, first.retention_seconds)
    };
    assert_eq!(found(text.clone()), (2, true, None));
    assert_eq!(found(edit(&text, "première", "scans: 59 RT: 90 s")), (59, false, Some(90.0)));
    assert_eq!(found(edit(&text, "index=1", "file=a.59.59.2.dta")), (59, false, None));
    let terms = r#"<cvParam accession="MS:1000797" value="59-61"/>
        <cvParam accession="MS:1000894" value="1.5" unitName="minute"/><scan>"#;
    assert_eq!(found(edit(&text, "<scan>", terms)), (59, false, Some(90.0)));
}

#[test]
fn other_times_neither_outrank_the_start_time_nor_refuse_a_file() {
    for accession in ["MS:1000826", "MS:1000894"] {
        let time = |text: &str, value| {
            let term = format!(r#"<cvParam accession="{accession}" value="{value}"/><scan>"#);
            spectra(edit(text, "<scan>", &term))[0].retention_seconds
        };
        assert_eq!([time(MZML, "7"), time(MZML, "7-9 min")], [Some(90.0); 2]);
        let without = edit(MZML, "MS:1000016", "MS:1");
        assert_eq!([time(&without, "7"), time(&without, "7-9 min")], [Some(7.0), None]);
    }
}

#[test]
fn scans_left_open_at_the_end_of_an_mzxml_run_are_read_with_a_warning() {
    assert_eq!(warnings(MZXML), [""; 0]);
    for missing in ["</scan>\n</msRun>", "</scan>\n</scan>\n</msRun>"] {
        let text = edit(MZXML, missing, "</msRun><index><offset>1</offset></index>");
        assert_eq!(records(&text), records(MZXML));
        let found = warnings(&text);
        assert!(matches!(&found[..], [only] if only.starts_with("</scan> is missing")));
    }
    let up_to = |tag| format!("{}</msRun></mzXML>", &MZXML[..MZXML.rfind(tag).unwrap()]);
    refused(up_to("</peaks>"), &["scan=8", "expected </peaks>"]);
    refused(up_to("<peaks"), &["scan=8", "0 values where 4"]);
}

#[test]
fn any_vendors_id_is_kept() {
    let cases = [
        ("controllerType=0 controllerNumber=1 scan=31", 31),
        ("function=2 process=0 scan=32", 32),
        ("scanId=33", 33),
        ("spectrum=34", 34),
        ("file.spectrum=9", 9),
        ("spectrum= 9", 9),
        ("prescan=4 Spectrum=9", 9),
        ("35", 35),
        ("sample=1 period=1 cycle=22 experiment=2", 2),
    ];
    for (id, scan) in cases {
        let first = &spectra(edit(MZML, "scan=7", id))[0];
        assert_eq!((&*first.native_id, first.scan), (id, scan));
    }
}

#[test]
fn markup_may_be_written_any_way() {
    let clean = records(MZML);
    assert_eq!(spectra(MZML)[0].title, "première & co");
    let prefixed = MZML.replace("</", "\0").replace('<', "<x:").replace('\0', "</x:");
    let writings = [
        prefixed.replace("<x:?", "<?").replace("<x:!", "<!"),
        MZML.replace('"', "'"),
        MZML.replace("=\"", " = \""),
        MZML.replace('\n', ""),
        MZML.replace("&amp;", "&"),
        MZML.replace("<binary>", "<binary>\n <!-- note --> &#13;"),
        MZML.replace("<binary>", "<binary><![CDATA[").replace("</binary>", "]]></binary>"),
        MZML.replace("=</binary>", "</binary>").replace("=</binary>", "</binary>"),
    ];
    for text in writings {
        assert_eq!(records(&text), clean, "{text}");
    }
}

#[test]
fn characters_and_line_ends_survive_the_edge_of_a_buffer() {
    let text = edit(MZML, "première", "😀\r\né").replace("600.5\"", "oops\"");
    let before_title = text.find('😀').unwrap();
    for short in 0..10 {
        let padding = " ".repeat((1 << 17) - before_title - short);
        let Outcome { records, error } =
            outcome(edit(&text, "<mzML>", &format!("<mzML>{padding}")));
        assert!(matches!(&records[1], Record::Spectrum(it) if it.title == "😀\r\né & co"));
        assert!(error.as_ref().unwrap().starts_with("line 26, spectrum \"scan=8\""), "{error:?}");
    }
}

#[test]
fn arrays_of_skipped_scans_are_not_decoded() {
    let broken = edit(MZML, "<binary>", "<binary>!");
    refused(&broken, &["line 21", "scan=7", "base64"]);
    let skipped =
        |terms: &str| reason(&records(edit(&broken, "<scan>", &format!("{terms}<scan>")))[1]);
    assert_eq!(skipped(r#"<cvParam accession="MS:1000511" value="3"/>"#), Some(Skip::Ms3OrHigher));
    assert_eq!(skipped(r#"<cvParam accession="MS:1000129"/>"#), Some(Skip::NegativeCharge));
    let negative = edit(&edit(MZXML, "polarity=\"+", "polarity=\"-"), "network\">", "network\">!");
    assert_eq!(reason(&records(negative)[1]), Some(Skip::NegativeCharge));
}

#[test]
fn empty_and_foreign_scans_are_counted() {
    let ultraviolet = edit(MZML, r#""MS:1000511" value="1""#, r#""MS:1000804""#);
    assert_eq!(reason(&records(ultraviolet)[0]), Some(Skip::NoMsLevel));
    let scan = "<scan num='5' msLevel='2' peaksCount='0'><precursorMz>400</precursorMz>\
                <peaks precision='32'>AAAAAAAAAAA=</peaks><scan num='6' msLevel='3'/></scan></msRun>";
    let found: Vec<_> = records(edit(MZXML, "</msRun>", scan))[3..].iter().map(reason).collect();
    assert_eq!(found, [Some(Skip::NoPeaks), Some(Skip::Ms3OrHigher)]);
}

#[test]
fn faults_name_their_spectrum_and_cause() {
    refused(edit(MZML, "MS:1000523", "MS:1000521"), &["scan=7", "8 values where 4"]);
    refused(edit(MZML, "MS:1000523", "MS:1"), &["scan=7", "32-bit or 64-bit"]);
    refused(edit(MZML, "MS:1000515", "MS:1"), &["scan=7", "0 values where 4"]);
    refused(edit(MZML, "MS:1000576", "MS:1000574"), &["scan=7", "zlib"]);
    refused(edit(MZML, "MS:1000574", "MS:1003780"), &["scan=7", "zstd", "msconvert"]);
    refused(edit(MZML, "500.25", "500,25"), &["line 14", "scan=7", "decimal comma"]);
    refused(edit(MZML, "ref=\"ms2", "ref=\"other"), &["line 10", "parameter group"]);
    refused(edit(MZML, "</precursor>", ""), &["scan=7", "XML is damaged"]);
    refused(edit(MZXML, "peaksCount=\"4", "peaksCount=\"5"), &["scan=7", "4 values where 5"]);
    refused(edit(MZXML, "zlib", "lzma"), &["scan=8", "lzma"]);
}
