//! The entry points of the fuzz targets: each panics if its input breaks an invariant.

use std::fmt::{Debug, Display};
use std::path::Path;
use std::str::FromStr;
use std::sync::LazyLock;

use trellis_core::chemistry::Resolution;

use crate::{BeamWidth, Model, SearchFile, Shard, Tolerance};
pub use spectra::fuzzing::{mgf, ms2, mzml, mzxml};

/// Reads the bytes as a settings file, as flag values, one to a line, and as a model file.
pub fn settings(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let read = |text: &str| {
        let file =
            SearchFile::from_toml(text, Path::new("settings.toml")).map_err(|e| e.to_string())?;
        Ok::<_, String>(SearchFile { settings: file.settings.resolve()?, ..file })
    };
    if let Ok(file) = read(&text) {
        assert_eq!(read(&file.to_toml()), Ok(file));
    }
    for line in text.lines() {
        survives_saving::<Tolerance>(line);
        survives_saving::<BeamWidth>(line);
        survives_saving::<Shard>(line);
    }
    model(&text);
}

fn survives_saving<T: FromStr<Err = String> + Display + PartialEq + Debug>(text: &str) {
    if let Ok(value) = text.parse::<T>() {
        assert_eq!(value.to_string().parse(), Ok(value));
    }
}

/// Few mutations leave a whole model, so the lines also replace those of a good one.
fn model(text: &str) {
    static GOOD: LazyLock<String> = LazyLock::new(|| Model::hand_set(Resolution::High).to_string());
    let _ = Model::parse(text);
    let edited = GOOD.lines().map(|line| {
        let key = line.split_once('=').map(|(key, _)| key);
        key.and_then(|key| text.lines().find(|edit| edit.starts_with(key))).unwrap_or(line)
    });
    let edited = edited.collect::<Vec<_>>().join("\n");
    if edited != GOOD.trim_end() {
        let _ = Model::parse(&edited);
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn mutated(seed: &str, random: &mut ChaCha8Rng) -> Vec<u8> {
        const WORDS: [&[u8]; 12] = [
            b"\n",
            b"\r",
            b" ",
            b"-",
            b".",
            b"nan",
            b"1e999",
            b"99999999999999999999",
            b"\xff",
            b"\xef\xbb\xbf",
            b"\0",
            b"\"",
        ];
        let mut bytes = seed.as_bytes().to_vec();
        for _ in 0..random.random_range(1..5) {
            let mut span = || {
                let start = random.random_range(0..=bytes.len());
                start..bytes.len().min(start + random.random_range(0..40))
            };
            let (target, source) = (span(), span());
            let (replaced, with) = match random.random_range(0..4) {
                0 => (target, Vec::new()),
                1 => (target.start..target.start, bytes[source].to_vec()),
                2 => (target.start..target.start, WORDS.choose(random).unwrap().to_vec()),
                _ => (target.start..target.end.min(target.start + 1), vec![random.random()]),
            };
            bytes.splice(replaced, with);
        }
        bytes
    }

    fn fuzz(seed: &str, rounds: usize, target: fn(&[u8])) {
        let mut random = ChaCha8Rng::seed_from_u64(6);
        (0..rounds).for_each(|_| target(&mutated(seed, &mut random)));
    }

    #[test]
    fn mutated_spectra_break_no_invariant() {
        fuzz(include_str!("../../fuzz/seeds/mgf/run.mgf"), 2000, mgf);
        fuzz(include_str!("../../fuzz/seeds/ms2/run.ms2"), 2000, ms2);
        fuzz(include_str!("../../fuzz/seeds/mzml/run.mzML"), 2000, mzml);
        fuzz(include_str!("../../fuzz/seeds/mzxml/run.mzXML"), 2000, mzxml);
    }

    #[test]
    fn mutated_settings_break_no_invariant() {
        fuzz(include_str!("../../fuzz/seeds/settings/search.toml"), 500, settings);
        fuzz(include_str!("../../fuzz/seeds/settings/values.txt"), 500, settings);
        fuzz(include_str!("../../fuzz/seeds/settings/model.toml"), 500, settings);
    }
}
