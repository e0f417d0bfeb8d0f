//! Titles as converters word them.

use crate::title;

#[test]
fn each_wording_gives_its_scan_and_time_and_a_file_name_gives_neither() {
    for (text, scan, seconds) in [
        (r#"File: "D:\a.raw"; SpectrumID: "4"; scans: "59""#, Some(59), None),
        ("File12 Spectrum4 scans: 59,60", Some(59), None),
        ("run.77.77.2.1.dta", Some(77), None),
        ("run.77.77.2.0", Some(77), None),
        ("run.5.77.77.2", Some(77), None),
        ("run.77.77.2 (intensity=1e4)", Some(77), None),
        ("run.77.77.2 RT:12.5", Some(77), None),
        ("my run v1.2.77.77.2, RT: 1.5 min", Some(77), Some(90.0)),
        (r#"Spectrum 4 File:"a b.1.2.3""#, None, None),
        ("mzspec:PXD000001:run:scan:17", Some(17), None),
        ("Scan Number: 17", Some(17), None),
        ("3: Scan 4021 (rt=20.5) [a.raw]", Some(4021), None),
        ("3: Sum of 2 scans in range 4021 (rt=20.5) to 4023 (rt=20.6)", Some(4021), None),
        ("Elution from: 20.5 to 20.6 period: 0 FinneganScanNumber: 88", Some(88), Some(1230.0)),
        ("File: a.wiff, Elution: 20.5 to 20.9 min, Period: 1, Cycle(s): 9", None, Some(1230.0)),
        ("Cmpd 1, +MSn(759.7913), 7.5 min", None, Some(450.0)),
        ("Cmpd 5, +MS2(500.2), 25.0eV, 7.5-7.7min, 1/K0=0.85", None, Some(450.0)),
        ("MS/MS of 500.2 2+ at 7.5 mins", None, Some(450.0)),
        ("scan=3 RT=450s", Some(3), Some(450.0)),
        ("é RTINSECONDS=450", None, Some(450.0)),
        (r#"Locus:1.1.1.1234.2 File:"a.wiff""#, None, None),
        ("HeLa 120 min, short 30min, start: 5 min", None, None),
        ("full scan 60min.raw", None, None),
        ("Spectrum 2", None, None),
        ("", None, None),
    ] {
        assert_eq!((title::scan(text), title::seconds(text)), (scan, seconds), "{text}");
    }
}
