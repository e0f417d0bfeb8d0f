//! Every way to store an mzML array, against an independent MS-Numpress encoder.

use flate2::write::ZlibEncoder;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

pub(super) fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// One scan whose m/z and intensity arrays are the same.
pub(super) fn mzml(length: usize, terms: &[u32], stored: &[u8]) -> String {
    let term = |accession: &u32| format!("<cvParam accession='MS:{accession}'/>");
    let terms: String = terms.iter().map(term).collect();
    let text = base64_simd::STANDARD.encode_to_string(stored);
    let arrays = [1000514, 1000515].map(|content| {
        format!(
            "<binaryDataArray>{}{terms}<binary>{text}</binary></binaryDataArray>",
            term(&content)
        )
    });
    format!(
        "<mzML><spectrum id='a' defaultArrayLength='{length}'><cvParam accession='MS:1000127'/>\
         <precursor><cvParam accession='MS:1000744' value='500'/></precursor>{}</spectrum></mzML>",
        arrays.concat()
    )
}

fn encodings(values: &[f64]) -> [(u32, Option<u32>, Vec<u8>, f64); 7] {
    let (mut linear, mut whole, mut logged) = (Vec::new(), Vec::new(), Vec::new());
    linear.reserve(values.len() * 5 + 16);
    numpress_rs::encode_linear(values, &mut linear, 100.0).unwrap();
    numpress_rs::encode_pic(values, &mut whole).unwrap();
    numpress_rs::encode_slof(values, &mut logged, 4000.0).unwrap();
    let each = || values.iter().copied();
    [
        (1000521, None, each().flat_map(|it| (it as f32).to_le_bytes()).collect(), 0.0),
        (1000523, None, each().flat_map(f64::to_le_bytes).collect(), 0.0),
        (1000519, None, each().flat_map(|it| (it as i32).to_le_bytes()).collect(), 0.0),
        (1000522, None, each().flat_map(|it| (it as i64).to_le_bytes()).collect(), 0.0),
        (1002312, Some(1002746), linear, 0.0),
        (1002313, Some(1002747), whole, 0.0),
        (1002314, Some(1002748), logged, 3e-4),
    ]
}

#[test]
fn every_storage_gives_the_values_back() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for length in (1..40).chain([5000]) {
        let mut value =
            || f64::from(1 + (random.random_range(0..1u32 << 22) >> random.random_range(0..22)));
        let mut values: Vec<_> = (0..length).map(|_| value()).collect();
        let stored = encodings(&values);
        values.sort_by(f64::total_cmp);
        for (term, with_zlib, bytes, tolerance) in stored {
            let mut files = vec![
                mzml(length, &[term, 1000576], &bytes),
                mzml(length, &[1000574, term], &zlib(&bytes)),
            ];
            files.extend(with_zlib.map(|term| mzml(length, &[term, 1000523], &zlib(&bytes))));
            for file in files {
                let peaks = spectra(file).remove(0).peaks;
                assert_eq!(peaks.len(), length);
                for (peak, value) in peaks.iter().zip(&values) {
                    assert!(
                        (f64::from(peak.mz) - value).abs() <= tolerance * value,
                        "{term} {value}"
                    );
                    assert_eq!(peak.mz, peak.intensity);
                }
            }
        }
    }
}

#[test]
fn a_shortened_array_is_refused() {
    for (term, _, bytes, _) in encodings(&[100.0, 70_000.0, 3.0, 2_000.0, 900_000.0]) {
        for cut in 0..bytes.len() {
            refused(mzml(5, &[term], &bytes[..cut]), &["a peak array"]);
        }
        let packed = zlib(&bytes);
        for cut in 1..packed.len() {
            refused(mzml(5, &[term, 1000574], &packed[..cut]), &["zlib"]);
        }
    }
}
