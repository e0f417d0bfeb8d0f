//! Runs that a database search cannot use are named, and those that resemble them are not.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

/// Scans of one peak, given each one's precursor m/z.
fn run(scans: usize, width_th: f64, charge: u8, mut mz: impl FnMut(usize) -> f64) -> String {
    let scan = |number| {
        format!(
            "<scan num='{number}' msLevel='2'><precursorMz windowWideness='{width_th}' \
             precursorCharge='{charge}'>{:.2}</precursorMz><peaks>Q0gAAEEgAAA=</peaks></scan>\n",
            mz(number)
        )
    };
    format!("<mzXML>{}</mzXML>", (0..scans).map(scan).collect::<String>())
}

fn cycle(windows: usize, step_th: f64) -> impl Fn(usize) -> f64 {
    move |scan| 400.0 + (scan % windows) as f64 * step_th
}

#[test]
fn dia_is_named() {
    refused(run(32, 25.0, 0, cycle(32, 25.0)), &["DIA", "25 Th"]);
    refused(run(100, 25.0, 2, cycle(4, 100.0)), &["DIA", "25 Th"]);
    refused(run(600, 8.0, 2, cycle(150, 4.0)), &["DIA", "8 Th"]);
    refused(run(200, 0.0, 0, cycle(40, 12.0)), &["DIA", "12 Th"]);
    let Outcome { records, error } = outcome(run(5000, 2.0, 0, cycle(300, 2.0)));
    assert!(records.len() < 2000 && error.is_some_and(|it| it.contains("DIA")));
}

#[test]
fn dependent_and_targeted_runs_are_not_dia() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let picks: Vec<f64> = (0..2500).map(|_| random.random_range(400.0..1200.0)).collect();
    let runs = [
        run(2500, 3.0, 0, |scan| picks[scan]),
        run(2500, 18.0, 2, |scan| picks[scan]),
        run(2500, 1.6, 0, |scan| picks[scan % 60]),
        run(2500, 0.0, 0, |scan| picks[scan % 60]),
        run(2500, 2.0, 0, cycle(12, 0.01)),
        run(2500, 500.0, 0, |scan| picks[scan]).replace("msLevel", "filterLine='ITMS d' msLevel"),
    ];
    for text in runs {
        assert_eq!(spectra(text).len(), 2500);
    }
}

#[test]
fn profile_scans_are_skipped_until_they_are_most_of_the_run() {
    let profile = |scans| {
        run(10, 2.0, 2, cycle(10, 7.0)).replacen("msLevel", "centroided='0' msLevel", scans)
    };
    let reasons: Vec<_> = records(profile(5)).iter().filter_map(reason).collect();
    assert_eq!(reasons, [Skip::Profile; 5]);
    refused(profile(6), &["6 of the 10", "profile", "peakPicking"]);
    refused(edit(MZML, "MS:1000127", "MS:1000128"), &["2 of the 2", "profile"]);
}

#[test]
fn a_peak_list_of_profile_points_is_told_from_dense_centroids() {
    let mgf = |peaks: String| format!("BEGIN IONS\nPEPMASS=500\n{peaks}END IONS\n");
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let mut mz = || random.random_range(100.0..400.0);
    let bell = |start: f64| {
        (0..9).map(move |at| format!("{:.4} {}\n", start + f64::from(at) * 0.002, at * (8 - at)))
    };
    refused(mgf((0..40).flat_map(|_| bell(mz())).collect()), &["profile"]);
    let dense = mgf((0..20_000).map(|_| format!("{:.4} 5\n", mz())).collect());
    assert_eq!(spectra(dense)[0].peaks.len(), 20_000);
}

#[test]
fn a_run_without_ms2_is_named() {
    refused(MZXML.replace("msLevel=\"2", "msLevel=\"1"), &["no MS2 spectra among its 3"]);
    refused("H\tComments\tnone\n", &["no MS2 spectra among its 0"]);
}
