//! The rules of MGF and MS2.

use trellis_core::chemistry::{Resolution, Series};

use super::*;

fn mgf(header: &str, lines: &str) -> String {
    format!("{header}\nBEGIN IONS\n{lines}\n100 1\nEND IONS\n")
}

#[test]
fn mgf_fields_are_read() {
    let [first, second] = &spectra(MGF)[..] else { panic!() };
    assert_eq!((first.index, first.scan, &*first.native_id), (0, 7, "index=0"));
    assert_eq!((&*first.title, first.retention_seconds), ("première scan=7", Some(90.0)));
    assert_eq!((first.precursor_mz, charges(first)), (500.25, vec![2, 3]));
    assert_eq!(first.peaks, PEAKS);
    assert_eq!((second.scan, charges(second)), (8, vec![4]));
    assert_eq!(second.label.as_deref(), Some("PEPTIDEK"));
    assert_eq!(second.peaks[4], Peak { mz: 1021.1235, intensity: 1585.991 });
}

#[test]
fn every_spelling_of_a_charge_is_understood() {
    let cases: [(&str, &str, &[u8]); 13] = [
        ("", "PEPMASS=500\nCHARGE=2+ and 3+", &[2, 3]),
        ("", "PEPMASS=500\nCHARGE=3+,2+,3+", &[2, 3]),
        ("", "CHARGE=2\nPEPMASS=500", &[2]),
        ("", "PEPMASS=500\ncharge = +2", &[2]),
        ("", "PEPMASS=500\nCHARGE=2.0", &[2]),
        ("", "PEPMASS=500\nCHARGE=", &[]),
        ("", "PEPMASS=500\nCHARGE=0", &[]),
        ("", "PEPMASS=500 3", &[]),
        ("", "PEPMASS=500\t3+", &[3]),
        ("", "PEPMASS=500 99 12", &[12]),
        ("CHARGE=1+, 2+ and 3+", "PEPMASS=500", &[1, 2, 3]),
        ("CHARGE=2-", "PEPMASS=500\nCHARGE=4+", &[4]),
        ("", "PEPMASS=500 1 3+\nPEPMASS=501\nCHARGE=2+", &[2, 3]),
    ];
    for (header, lines, expected) in cases {
        assert_eq!(charges(&spectra(mgf(header, lines))[0]), expected, "{lines}");
    }
    refused(mgf("", "CHARGE=2.5"), &["line 3", "a charge", "2.5"]);
    refused(mgf("", "CHARGE=256"), &["line 3", "at most 255"]);
}

#[test]
fn joined_files_keep_their_own_default_charges() {
    let part = |charge| mgf(&format!("\u{feff}CHARGE={charge}+"), "PEPMASS=500");
    assert_eq!(spectra(part(2) + &part(3)).iter().map(charges).collect::<Vec<_>>(), [[2], [3]]);
}

#[test]
fn the_scan_number_comes_from_scans_then_title_then_position() {
    let cases = [
        ("SCANS=12-15\nTITLE=scan=9", 12),
        ("SCANS=MS: 543/546 MSMS: 544/547", 544),
        ("SCANS=F1:2478", 2478),
        ("SCANS[0]=4021\nSCANS[1]=17", 4021),
        ("RAWSCANS[0]=sn4021:sn4023", 4021),
        ("RAWSCANS=sn5\nSCAN=6", 6),
        ("TITLE=a.3.3. File:\"a.RAW\"", 3),
        ("TITLE=x.0020.0021.2.dta", 20),
        ("TITLE=File: \"a.raw\"; SpectrumID: 4; scans: 77", 77),
        ("SCANS=-1\nTITLE=prescan=5 of 1.2.3", 1),
    ];
    for (lines, scan) in cases {
        assert_eq!(spectra(mgf("", &format!("PEPMASS=500\n{lines}")))[0].scan, scan, "{lines}");
    }
    let twice = spectra(mgf("", "PEPMASS=500\nTITLE=a\nSCANS=4").repeat(2));
    assert_eq!([&twice[0].native_id, &twice[1].native_id], ["index=0", "index=1"]);
}

#[test]
fn times_may_be_ranges_or_durations() {
    for time in ["61.5", "61.5-70", "61.5,70", "PT61.5S", "PT1M1.5S", "6.15e1"] {
        let text = mgf("", &format!("PEPMASS=500\nRTINSECONDS={time}"));
        assert_eq!(spectra(text)[0].retention_seconds, Some(61.5), "{time}");
    }
}

#[test]
fn times_are_found_under_every_key() {
    for lines in ["RTINSECONDS[0]=90\nRTINSECONDS[1]=7", "RTINMINUTES=1.5", "TITLE=RT: 1.5 min"] {
        let text = mgf("", &format!("PEPMASS=500\n{lines}"));
        assert_eq!(spectra(text)[0].retention_seconds, Some(90.0), "{lines}");
    }
}

#[test]
fn other_keys_neither_outrank_the_standard_ones_nor_refuse_a_file() {
    let found = |lines: &str| {
        let first = &spectra(mgf("", &format!("PEPMASS=500\n{lines}")))[0];
        (first.scan, first.retention_seconds)
    };
    for other in ["SCAN=3", "SCANS[1]=3", "RTINMINUTES=3", "RTINSECONDS[1]=3"] {
        assert_eq!(found(&format!("{other}\nSCANS=7\nRTINSECONDS=90")), (7, Some(90.0)), "{other}");
    }
    for unreadable in ["SCAN=x", "RTINMINUTES=n/a", "RTINMINUTES=", "RTINSECONDS[0]=n/a"] {
        assert_eq!(found(unreadable), (1, None), "{unreadable}");
    }
    let two = spectra(mgf("", "PEPMASS=500\nSCAN=9\nRTINMINUTES=3") + &mgf("", "PEPMASS=500"));
    assert_eq!((two[1].scan, two[1].retention_seconds), (2, None));
}

#[test]
fn a_bruker_comment_numbers_only_the_record_below_it() {
    let text = mgf("###MS: 319/\n###MSMS: 320/321/", "PEPMASS=500") + &mgf("", "PEPMASS=500");
    let found: Vec<_> = spectra(text).iter().map(|it| (it.scan, it.lacks_scan_number)).collect();
    assert_eq!(found, [(320, false), (2, true)]);
}

#[test]
fn an_unknown_key_may_start_with_anything() {
    for key in ["1/K0=0.85", "1/K0 = 0.85", "13C=1", "E1=4", "[x]=1", "+=1", "é=2"] {
        let text = mgf(key, &format!("PEPMASS=500\n{key}\n50 1\n{key}")) + key;
        assert_eq!(spectra(text), spectra(mgf("", "PEPMASS=500\n50 1")), "{key}");
    }
    for damaged in ["276.25 ion=b2", "276 ion=b2", "123.4=5", "7=8"] {
        refused(mgf("", &format!("PEPMASS=500\n{damaged}")), &["line 4", "an intensity"]);
    }
    refused(mgf("", "PEPMASS=500\n276,25 1,5 ion=b2"), &["line 4", "decimal comma"]);
}

#[test]
fn z_lines_far_from_their_s_lines_draw_one_warning() {
    let off_by = |da: f64| edit(MS2, "1498.7354", &format!("{}", 1498.7354 + da));
    assert_eq!(warnings(&off_by(-2.007)), [""; 0]);
    let found = warnings(&(off_by(3.01) + &off_by(-700.0) + MS2));
    let expected = "in 2 of 6 spectra (the first is scan 7)";
    assert!(matches!(&found[..], [only] if only.starts_with(expected)), "{found:?}");
}

#[test]
fn peaks_are_sorted_and_empty_ones_dropped() {
    let text =
        mgf("", "PEPMASS=5e2\nODD=key\n3.0E2 2e+1 1+\n! note\n200 0\n0 5\n.5\t-1\n+150 3. b=2");
    let peaks: Vec<_> = spectra(text)[0].peaks.iter().map(|it| (it.mz, it.intensity)).collect();
    assert_eq!(peaks, [(100.0, 1.0), (150.0, 3.0), (300.0, 20.0)]);
}

#[test]
fn unsearchable_records_are_counted_by_reason() {
    let cases = [
        (mgf("", "PEPMASS=500\nCHARGE=2-"), Skip::NegativeCharge),
        (mgf("CHARGE=-1", "PEPMASS=500"), Skip::NegativeCharge),
        (mgf("", "PEPMASS=500\n200 NaN"), Skip::NotFinite),
        (mgf("", "PEPMASS=500\n200 1e39"), Skip::NotFinite),
        (mgf("", "PEPMASS=nan"), Skip::NotFinite),
        (mgf("", "PEPMASS=0"), Skip::NoPrecursor),
        (mgf("", "TITLE=a"), Skip::NoPrecursor),
        (mgf("", "PEPMASS=500\nMSLEVEL=1"), Skip::Ms1),
        (edit(&mgf("", "PEPMASS=500"), "100 1", "100 0"), Skip::NoPeaks),
    ];
    for (text, expected) in cases {
        assert_eq!(reason(&records(text + MGF)[0]), Some(expected));
    }
}

#[test]
fn faults_name_their_line_and_cause() {
    refused(edit(MGF, "276.25 250.5", "276,25 250,5"), &["line 10", "decimal comma"]);
    refused(edit(MGF, "500.25", "500,25"), &["line 7", "decimal comma"]);
    refused(edit(MGF, "276.25 250.5", "276.25"), &["line 10", "an intensity"]);
    refused(edit(MGF, "276.25", "27\u{1b}[6"), &["line 10", "\\u{1b}"]);
    refused(edit(MGF, "END IONS", ""), &["line 15", "END IONS"]);
    refused(edit(MGF, "BEGIN IONS", ""), &["line 13", "expected BEGIN IONS"]);
    refused(edit(MGF, "END IONS\n\nBEGIN IONS", ""), &["line 15", "another spectrum"]);
    refused(edit(MS2, "S\t8\t8\t600.5", "Z\t2\t1200"), &["line 10", "S line"]);
    refused(edit(MS2, "\t500.25", ""), &["line 2", "MS1"]);
    refused(edit(MS2, "999.4927", "999,4927"), &["line 4", "decimal comma"]);
}

#[test]
fn each_z_line_gives_the_precursor_of_its_charge() {
    let [first, second] = &spectra(edit(MS2, "1498.7354", "1201.007276"))[..] else { panic!() };
    assert_eq!((first.scan, &*first.native_id, first.retention_seconds), (7, "scan=7", Some(90.0)));
    assert_eq!((first.precursor_mz, charges(first)), (500.25, vec![2, 3]));
    assert!((first.precursors[0].mz - 500.25).abs() < 1e-4);
    assert!((first.precursors[1].mz - 401.007_276).abs() < 1e-6);
    assert_eq!(first.peaks, PEAKS);
    assert_eq!((second.precursor_mz, charges(second)), (600.5, vec![]));
    assert_eq!((second.series, second.resolution), (Some(Series::Cz), Some(Resolution::Low)));
    assert_eq!(spectra(edit(MS2, "999.4927", "0"))[0].precursors[0].mz, 500.25);
}
