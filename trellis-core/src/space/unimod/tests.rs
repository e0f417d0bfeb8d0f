//! The table, and the names that masses take from it.

use super::*;
use crate::space::ModRule;

/// The names of the first release, each with its accession, mass and sites.
const RELEASED: &str = "\
Acetyl 1 42.010565 KnCHRSTY
Amidated 2 -0.984016 c
Biotin 3 226.077598 Kn
Carbamidomethyl 4 57.021464 CnDEHKMSTUY
Carbamyl 5 43.005814 KnCMRSTY
Carboxymethyl 6 58.005479 CnKUW
Deamidated 7 0.984016 NQR
Phospho 21 79.966331 STYCDEHKR
Dehydrated 23 -18.010565 STDY
Propionamide 24 71.037114 CnK
Pyro-carbamidomethyl 26 39.994915 C
Glu->pyro-Glu 27 -18.010565 E
Gln->pyro-Glu 28 -17.026549 Q
Methyl 34 14.01565 KRncCDEHILNQST
Oxidation 35 15.994915 MCDFHKNPRWY
Dimethyl 36 28.0313 KnNR
Trimethyl 37 42.04695 KR
Methylthio 39 45.987721 C
Sulfo 40 79.956815 YST
Hex 41 162.052824 KnCNRSTWY
HexNAc 43 203.079373 STN
Propionyl 58 56.026215 KnST
Succinyl 64 100.016044 Kn
Nethylmaleimide 108 125.047679 C
GG 121 114.042927 KCST
Formyl 122 27.994915 KnST
Label:13C(6) 188 6.020129 KRIL
Dimethyl:2H(4) 199 32.056407 KnR
iTRAQ4plex 214 144.102063 KnHSTY
Label:13C(6)15N(2) 259 8.014199 K
Label:13C(6)15N(4) 267 10.008269 R
Cysteinyl 312 119.004099 C
Nitro 354 44.985078 YFW
Ammonia-loss 385 -17.026549 NCST
Dioxidation 425 31.989829 MCFKPRWY
Label:2H(4) 481 4.025107 KFY
iTRAQ8plex 730 304.20536 KnHSTY
TMT6plex 737 229.162932 KnHST
TMTpro 2016 304.207146 KnHST";

fn rule(text: &str) -> ModRule {
    text.parse().unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn released_names_keep_their_masses_and_sites() {
    for row in RELEASED.lines() {
        let [name, accession, mass, letters] = row.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        for letter in letters.chars() {
            let site = match letter {
                'n' | 'c' => format!("{letter}term"),
                _ if name.to_lowercase().contains("pyro") => format!("nterm:{letter}"),
                _ => letter.to_string(),
            };
            for shift in [name, &format!("UNIMOD:{accession}")] {
                let found = rule(&format!("{shift}@{site}"));
                assert_eq!(found.to_string(), format!("{name}@{site}"));
                assert_eq!(found.mass, mass.parse::<f64>().unwrap());
            }
            let named = rule(&format!("{mass}@{site}")).unimod(letter as u8);
            let needs_terminus = name == "Ammonia-loss" && letter != 'N';
            let expected = (!needs_terminus).then_some(name);
            assert_eq!(named.map(|entry| entry.name), expected, "{site}");
        }
    }
    assert_eq!(rule("TMT@K").mass, 229.162932);
}

#[test]
fn every_entry_is_found_on_each_of_its_sites_and_reads_back() {
    assert!(ENTRIES.len() > 1500 && ENTRIES.is_sorted_by_key(|entry| entry.accession));
    for entry in ENTRIES.iter().filter(|entry| !entry.name.starts_with("Met-loss")) {
        for site in entry.sites() {
            let by_number = rule(&format!("UNIMOD:{}@{site}", entry.accession));
            assert_eq!(by_number.named, Some(entry));
            assert!(by_mass(entry.mass, site.letter, site.place).is_some());
        }
        let first = rule(&format!("UNIMOD:{}@{}", entry.accession, entry.sites().next().unwrap()));
        assert_eq!(rule(&first.to_string()), first);
    }
    assert_eq!(rule("malonyl@K").mass, 86.000394);
}

#[test]
fn a_mass_is_named_only_where_unimod_allows_it() {
    for (text, letter, name) in [
        ("K+86.0004", b'K', Some("Malonyl")),
        ("A+86.0004", b'A', None),
        ("nterm:Q-17.026549", b'Q', Some("Gln->pyro-Glu")),
        ("protein-nterm:Q-17.026549", b'Q', Some("Gln->pyro-Glu")),
        ("Q-17.026549", b'Q', None),
        ("cterm:Q-17.026549", b'Q', None),
        ("nterm:C-17.026549", b'C', Some("Ammonia-loss")),
        ("nterm:S-17.026549", b'S', None),
        ("protein-nterm:S-17.026549", b'S', Some("Ammonia-loss")),
        ("nterm:K+42.010565", b'K', Some("Acetyl")),
    ] {
        assert_eq!(rule(text).unimod(letter).map(|entry| entry.name), name, "{text}");
    }
}

#[test]
fn neutral_losses_belong_to_their_sites() {
    let losses = |accession, letter| {
        by_accession(accession).unwrap().site(letter, Place::Inside).unwrap().neutral_losses.clone()
    };
    assert_eq!(losses(21, b'S'), [97.976896]);
    assert_eq!(losses(21, b'Y'), [0.0; 0]);
    assert_eq!(losses(35, b'M'), [63.998285]);
}
