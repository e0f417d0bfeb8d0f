//! Files as converters and instruments write them, from the folder that `TRELLIS_DATA` names.

use std::collections::BTreeMap;

use super::*;
use crate::fuzzing::twins_agree;
use crate::peak_list::{Mgf, Split};

/// Each file, its records by status, and a part of its error if it has one.
const EXPECTED: &str = "
formats/agilent_no_ms2.mzXML | 212 ms1 | no MS2
formats/crux_demo.mgf | 150 ok
formats/crux_demo.mzML | 150 ok
formats/crux_test.mgf | 45 ok
formats/drip_malaria_test.ms2 | 57 ok
formats/drip_test_several_z.ms2 | 4 ok
formats/empty_scan.mzML | 1 no_peaks
formats/empty_spectra.mgf | 1 no_peaks, 1 ok
formats/ethcd.mzML | 1 ms1, 5 ok
formats/global_header.mgf | 2 ok
formats/gzipped.ms2.gz | 1 ok
formats/gzipped_profile.mzML.gz | 14 ms1, 34 ok
formats/mascot_global_parameters.mgf | 10 ok
formats/ms3_tmt11_mouse.mzML | 22 ms1, 37 ms3_or_higher, 37 ok
formats/ms_level_in_param_group.mzML | 51 ms1, 51 no_precursor
formats/multi_z.ms2 | 2 ok
formats/negative_charge.mgf | 1 negative_charge, 1 ok
formats/no_charge.mgf | 34 ok
formats/no_precursor_scans.mzML | 10 ok
formats/no_z_lines.ms2 | 13 ok
formats/numpress_L.mzML | 14 ms1, 34 ok
formats/numpress_P.mzML | 14 ms1, 34 ok
formats/numpress_S.mzML | 14 ms1, 34 ok
formats/numpress_etd_yeast.mzML | 74 ok
formats/odd_line_endings.mgf | 5 ok
formats/one_spectrum_zlib_32bit_unindexed.mzML | 1 ok
formats/pepmass_variants.mgf | 3 ok
formats/possible_charge_states_unindexed.mzML | 10 ok
formats/psi_tiny_1.1.mzML | 3 ms1, 1 profile | profile mode
formats/psi_tiny_old_0.99.10.mzML | 1 ms1, 1 ok
formats/pyascore_ten_spectra.mzML | 10 ok
formats/sciex_no_spectra.mzML |  | no MS2
formats/thermo_centroid_zlib_no_charge.mzML | 14 ms1, 34 ok
formats/timsrust_tiny.mgf | 3 ok
formats/timstof_one_spectrum.mzML | 1 ms1, 1 ok
formats/unindexed_32bit.mzXML | 1 ms1, 9 ok
formats/unsigned_multi_digit_charge.mgf | 2 ok
formats/zero_intensities.mgf | 2 ok
formats/zlib_32bit.mzXML | 12 ms1, 88 ok
spectra/highres_human_hek293_velos_2.mzML.gz | 33 ms1, 321 ok
spectra/highres_human_hek293_velos_3.mzML.gz | 29 ms1, 284 ok
spectra/highres_human_pepnet_labelled.mgf.gz | 1001 ok
spectra/highres_human_qeplus_f5_labelled.mgf.gz | 1094 ok
spectra/highres_yeast_velos_small.mzML.gz | 24 ms1, 118 ok
spectra/human_tmt_run12.mgf.gz | 7874 ok
spectra/human_tmt_run2.mgf.gz | 8528 ok
spectra/human_tmt_run28.mgf.gz | 9377 ok
spectra/lowres_bsa_nist_consensus_labelled.mgf.gz | 725 ok
spectra/lowres_ecoli_mpa1000.mgf.gz | 1000 ok
spectra/lowres_human_ups_standard.mgf.gz | 500 ok
spectra/lowres_yeast_crux_random601.ms2.gz | 601 ok
spectra/lowres_yeast_percolator_small.ms2.gz | 107 ok
spectra/tof_human_ups2_bruker_maxis.mgf.gz | 3000 ok
fasta/crap.fasta.gz |  | a FASTA file";

fn data(name: &str) -> Vec<u8> {
    std::fs::read(test_data::folder().join(name)).unwrap()
}

#[test]
#[ignore = "needs the public data"]
fn every_file_gives_its_spectra_or_its_message() {
    for row in EXPECTED.trim().lines() {
        let row: Vec<_> = row.split(" | ").collect();
        let bytes = data(row[0]);
        let Outcome { records, error } = outcome(bytes);
        let mut counts = BTreeMap::new();
        for record in &records {
            *counts.entry(reason(record).map_or("ok", Skip::name)).or_insert(0) += 1;
        }
        let counts: Vec<_> = counts.iter().map(|(name, count)| format!("{count} {name}")).collect();
        assert_eq!(counts.join(", "), row[1], "{}", row[0]);
        assert_eq!(error.is_some(), row.len() == 3, "{}: {error:?}", row[0]);
        assert!(error.is_none_or(|message| message.contains(row[2])), "{}", row[0]);
    }
}

#[test]
#[ignore = "needs the public data"]
fn the_same_spectra_are_equal_in_three_formats() {
    let names = ["tide-demo/demo.ms2", "formats/crux_demo.mgf", "formats/crux_demo.mzML"];
    let [ms2, mgf, mzml] = names.map(|name| spectra(data(name)));
    for other in [mgf, mzml] {
        assert_eq!(other.len(), ms2.len());
        for (a, b) in ms2.iter().zip(&other) {
            assert_eq!((a.scan, a.precursor_mz, charges(a)), (b.scan, b.precursor_mz, charges(b)));
            assert_eq!(a.peaks, b.peaks);
            // The MS2 file rounds MH+ to 0.01 Da.
            assert!(
                a.precursors.iter().zip(&b.precursors).all(|(a, b)| (a.mz - b.mz).abs() < 0.01)
            );
        }
    }
}

#[test]
#[ignore = "needs the public data"]
fn a_real_run_is_the_same_in_blocks_and_plainly() {
    let bytes = data("spectra/human_tmt_run2.mgf.gz");
    twins_agree::<Mgf>(&bytes, Split { threads: 3, ..Split::default() });
}

/// The survey scans of this file are real profile data, from an ion trap and an FT-ICR cell.
#[test]
#[ignore = "needs the public data"]
fn real_profile_scans_are_recognised_without_their_label() {
    let bytes = data("formats/gzipped_profile.mzML.gz");
    let input = trellis_core::text::Input::from_reader(&bytes[..]).unwrap();
    let unlabelled = input.read_to_string(1 << 26).unwrap().replace("MS:1000128", "MS:1");
    let text =
        unlabelled.replace("MS:1000127", "MS:1").replace("level\" value=\"1", "level\" value=\"2");
    assert_eq!(records(text).iter().filter_map(reason).collect::<Vec<_>>(), [Skip::Profile; 14]);
}
