//! The fast paths against the plain ones.

use std::fmt::Write;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::fuzzing::twins_agree;
use crate::peak_list::{Mgf, Ms2, Split};

/// Any number of digits on either side, or a number on or beside the edge between two `f32`s.
fn decimal(random: &mut ChaCha8Rng) -> String {
    if random.random() {
        let below = 2f32.powf(random.random_range(-8.0..26.0));
        let edge = (f64::from(below) + f64::from(below.next_up())) / 2.0;
        let near =
            f64::from_bits(edge.to_bits().wrapping_add_signed(random.random_range(-40..=40)));
        return format!("{near:.*}", random.random_range(6..18));
    }
    let (whole, fraction) = (random.random_range(1..11), random.random_range(0..20));
    let mut digits = |count| (0..count).map(|_| random.random_range('0'..='9')).collect::<String>();
    if fraction == 19 { digits(whole) } else { format!("{}.{}", digits(whole), digits(fraction)) }
}

#[test]
fn fast_decimals_round_like_the_standard_library() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let (mut text, mut expected) = (String::from("S 1 1 500\n"), Vec::new());
    for mz in 1..200_000 {
        let intensity = decimal(&mut random);
        let end = ["\n", "\r\n", "\r", " \n", "\t2+\r\n"].choose(&mut random).unwrap();
        write!(text, "{mz}.5 {intensity}{end}").unwrap();
        expected.push(Peak {
            mz: mz as f32 + 0.5,
            intensity: intensity.parse::<f64>().unwrap() as f32,
        });
    }
    expected.retain(|peak| peak.intensity > 0.0);
    let found = spectra(text).remove(0).peaks;
    assert_eq!(found.iter().zip(&expected).find(|(found, expected)| found != expected), None);
    assert_eq!(found.len(), expected.len());
}

#[test]
fn blocks_may_be_cut_anywhere() {
    for end in ["\n", "\r\n", "\r"] {
        for last in ["", "oops"] {
            let file = |text: &str| (text.repeat(3) + last).replace('\n', end).into_bytes();
            for block_bytes in 1..400 {
                let split = Split { block_bytes, threads: 1 + block_bytes % 3 };
                twins_agree::<Mgf>(&file(MGF), split);
                twins_agree::<Ms2>(&file(MS2), split);
            }
        }
    }
}

#[test]
fn xml_is_the_same_on_any_number_of_threads() {
    let text = MZML.repeat(300) + &edit(MZML, "<binary>", "<binary>!").repeat(30) + "<";
    let read = |bytes: &[u8]| {
        let [one, four] = [1, 4].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| outcome(bytes))
        });
        assert_eq!(one, four);
        one
    };
    assert_eq!(read(text.as_bytes()).records.len(), 901);
    let (packed, mut random) = (gzip(MZML.repeat(300).as_bytes()), ChaCha8Rng::seed_from_u64(6));
    assert_eq!(read(&packed).records.len(), 900);
    for _ in 0..8 {
        assert!(read(&packed[..random.random_range(100..packed.len())]).error.is_some());
    }
}
