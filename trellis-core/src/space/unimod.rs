//! The common entries of Unimod (unimod.org): name, accession, monoisotopic mass and sites.

use crate::settings::{nearest, squash};

/// How far a typed mass may lie from an entry's and still take its name, in Da.
const NAMING_TOLERANCE: f64 = 0.001;

/// A modification that has a name.
#[derive(Debug, PartialEq)]
pub struct Entry {
    /// Unimod's PSI-MS name.
    pub name: &'static str,
    /// Its record number.
    pub accession: u32,
    /// The monoisotopic shift in Da.
    pub mass: f64,
    /// Residue letters, `n` and `c` for the termini; the most usual site first.
    pub sites: &'static str,
}

const fn entry(name: &'static str, accession: u32, mass: f64, sites: &'static str) -> Entry {
    Entry { name, accession, mass, sites }
}

pub(super) static ENTRIES: [Entry; 39] = [
    entry("Acetyl", 1, 42.010565, "KnCHRSTY"),
    entry("Amidated", 2, -0.984016, "c"),
    entry("Biotin", 3, 226.077598, "Kn"),
    entry("Carbamidomethyl", 4, 57.021464, "CnDEHKMSTUY"),
    entry("Carbamyl", 5, 43.005814, "KnCMRSTY"),
    entry("Carboxymethyl", 6, 58.005479, "CnKUW"),
    entry("Deamidated", 7, 0.984016, "NQR"),
    entry("Phospho", 21, 79.966331, "STYCDEHKR"),
    entry("Dehydrated", 23, -18.010565, "STDY"),
    entry("Propionamide", 24, 71.037114, "CnK"),
    entry("Pyro-carbamidomethyl", 26, 39.994915, "C"),
    entry("Glu->pyro-Glu", 27, -18.010565, "E"),
    entry("Gln->pyro-Glu", 28, -17.026549, "Q"),
    entry("Methyl", 34, 14.01565, "KRncCDEHILNQST"),
    entry("Oxidation", 35, 15.994915, "MCDFHKNPRWY"),
    entry("Dimethyl", 36, 28.0313, "KnNR"),
    entry("Trimethyl", 37, 42.04695, "KR"),
    entry("Methylthio", 39, 45.987721, "C"),
    entry("Sulfo", 40, 79.956815, "YST"),
    entry("Hex", 41, 162.052824, "KnCNRSTWY"),
    entry("HexNAc", 43, 203.079373, "STN"),
    entry("Propionyl", 58, 56.026215, "KnST"),
    entry("Succinyl", 64, 100.016044, "Kn"),
    entry("Nethylmaleimide", 108, 125.047679, "C"),
    entry("GG", 121, 114.042927, "KCST"),
    entry("Formyl", 122, 27.994915, "KnST"),
    entry("Label:13C(6)", 188, 6.020129, "KRIL"),
    entry("Dimethyl:2H(4)", 199, 32.056407, "KnR"),
    entry("iTRAQ4plex", 214, 144.102063, "KnHSTY"),
    entry("Label:13C(6)15N(2)", 259, 8.014199, "K"),
    entry("Label:13C(6)15N(4)", 267, 10.008269, "R"),
    entry("Cysteinyl", 312, 119.004099, "C"),
    entry("Nitro", 354, 44.985078, "YFW"),
    entry("Ammonia-loss", 385, -17.026549, "NCST"),
    entry("Dioxidation", 425, 31.989829, "MCFKPRWY"),
    entry("Label:2H(4)", 481, 4.025107, "KFY"),
    entry("iTRAQ8plex", 730, 304.20536, "KnHSTY"),
    entry("TMT6plex", 737, 229.162932, "KnHST"),
    entry("TMTpro", 2016, 304.207146, "KnHST"),
];

/// Other names in common use, and the Unimod name for each.
const ALIASES: [(&str, &str); 10] = [
    ("TMT", "TMT6plex"),
    ("TMT10plex", "TMT6plex"),
    ("TMT11plex", "TMT6plex"),
    ("TMT16plex", "TMTpro"),
    ("TMT18plex", "TMTpro"),
    ("GlyGly", "GG"),
    ("Deamidation", "Deamidated"),
    ("Acetylation", "Acetyl"),
    ("Phosphorylation", "Phospho"),
    ("Carbamidomethylation", "Carbamidomethyl"),
];

/// The entry with a name, an alias or an accession such as `UNIMOD:35`.
pub(super) fn by_name(name: &str) -> Option<&'static Entry> {
    let name = squash(name);
    let alias = ALIASES.iter().find(|alias| squash(alias.0) == name);
    let name = alias.map_or(name, |alias| squash(alias.1));
    ENTRIES
        .iter()
        .find(|entry| squash(entry.name) == name || name == format!("unimod:{}", entry.accession))
}

/// The name that `name` is most likely a slip for.
pub(super) fn nearest_name(name: &str) -> Option<&'static str> {
    nearest(name, ENTRIES.iter().map(|entry| entry.name))
}

/// The entry with this mass on this site.
pub(super) fn by_mass(mass: f64, letter: u8) -> Option<&'static Entry> {
    ENTRIES.iter().find(|entry| {
        (entry.mass - mass).abs() <= NAMING_TOLERANCE && entry.sites.as_bytes().contains(&letter)
    })
}
