//! Entry points for fuzzers. Each takes any bytes, says whether they were accepted, and panics if
//! what was accepted breaks a promise.

use std::collections::BTreeSet;
use std::fmt::{Debug, Display};
use std::path::Path;
use std::str::FromStr;

use crate::proteome::Proteome;
use crate::space::SearchSpace;
use crate::{ByteSize, Enzyme, IndexSettings, ModRule, SettingsLayer};

/// The bytes as a FASTA file.
pub fn fasta(bytes: &[u8]) -> bool {
    let Ok(proteome) = Proteome::from_bytes(&[(bytes, false)]) else {
        return false;
    };
    let mut accessions = BTreeSet::new();
    for protein in proteome.proteins() {
        assert!(protein.sequence.iter().all(|letter| matches!(letter, b'A'..=b'Z' | b'*')));
        assert!(!protein.accession.is_empty() && !protein.accession.contains(char::is_whitespace));
        assert!(accessions.insert(protein.accession), "an accession is repeated");
    }
    true
}

/// The bytes as the value of a flag: a modification, an enzyme or a size.
pub fn flag_value(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    reads_back::<ModRule>(&text) | reads_back::<Enzyme>(&text) | text.parse::<ByteSize>().is_ok()
}

fn reads_back<T: FromStr + Display + PartialEq + Debug>(text: &str) -> bool {
    let check = |value: T| assert_eq!(value.to_string().parse().ok(), Some(value), "from {text:?}");
    text.parse().map(check).is_ok()
}

/// The bytes as a settings file.
pub fn settings_file(bytes: &[u8]) -> bool {
    let resolve = |text: &str| {
        let layer = SettingsLayer::from_toml(text, Path::new("settings.toml")).ok()?;
        IndexSettings::resolve([layer]).ok()
    };
    resolve(&String::from_utf8_lossy(bytes)).is_some_and(|settings| {
        assert_eq!(resolve(&settings.to_toml()).as_ref(), Some(&settings));
        SearchSpace::new(&Proteome::default(), &settings).is_ok()
    })
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Runs `target` on edited copies of the seeds. Some must pass and some must not.
    fn mutate(target: fn(&[u8]) -> bool, seeds: &[&str]) {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(4);
        let mut verdicts = [0; 2];
        for seed in seeds.iter().cycle().take(6000) {
            let mut bytes = seed.as_bytes().to_vec();
            for _ in 0..rng.random_range(1..4) {
                let start = rng.random_range(0..=bytes.len());
                let end = bytes.len().min(start + rng.random_range(0..3));
                let donor = seeds.choose(rng).unwrap().as_bytes();
                let from = rng.random_range(0..donor.len());
                let patch: Vec<u8> = match rng.random_range(0..3) {
                    0 => Vec::new(),
                    1 => vec![rng.random()],
                    _ => donor[from..].iter().take(rng.random_range(1..20)).copied().collect(),
                };
                bytes.splice(start..end, patch);
            }
            verdicts[usize::from(target(&bytes))] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 50), "{verdicts:?}");
    }

    #[test]
    fn edited_fasta_files_are_read_or_refused() {
        let seeds =
            [">a é\nPEPK*\n;note\r\n>a\nmk*XU\n>\n\n>rev_a\nKPEP", ">a#2\nAK\n>a\nE\n>a\nF\n"];
        mutate(fasta, &seeds);
    }

    #[test]
    fn edited_flag_values_are_read_or_refused() {
        let mods = ["STY+79.966331,max=2", "Gln->pyro-Glu@nterm:Q", "protein-cterm-1e-2", "GG (K)"];
        mutate(flag_value, &[&mods[..], &["[KR]|{P},asp-n", "trypsin/p", "1.5GiB"]].concat());
    }

    #[test]
    fn edited_settings_files_are_read_or_refused() {
        let presets = "[index]\npreset = [\"tmt\", \"phospho\"]\nvariable-mod = \"ST+79.9663\"\n";
        mutate(settings_file, &[&IndexSettings::default().to_toml(), presets]);
    }
}
