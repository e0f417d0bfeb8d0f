//! Settings as people write them, rightly and wrongly.

use std::path::Path;

use super::*;

fn layer(keys: &str) -> Result<SettingsLayer, SettingsError> {
    SettingsLayer::from_toml(&format!("[index]\n{keys}"), Path::new("lab.toml"))
}

fn resolve(keys: &str) -> Result<IndexSettings, SettingsError> {
    IndexSettings::resolve([layer(keys)?])
}

fn texts(rules: &[ModRule]) -> Vec<String> {
    rules.iter().map(ModRule::to_string).collect()
}

#[test]
fn every_key_survives_toml_and_json() {
    let settings = resolve(
        r#"enzyme = "Lys_C, [de]|{p}"
        specificity = "semi"
        missed-cleavages = 1
        clip-methionine = true
        min-length = 6
        max-length = "30"
        min-mass = 500
        max-mass = 4_000.25
        fixed-mod = "none"
        variable-mod = ["phospho@YST, max=1", "nterm:Q-17.026549"]
        Max_Variable_Mods = 3
        decoys = "Reverse"
        seed = 4294967295
        fragments = "low-res"
        [search]
        top = 5"#,
    )
    .unwrap();
    assert_eq!(settings.enzyme.to_string(), "lys-c,[DE]|{P}");
    assert_eq!(texts(&settings.variable_mod), ["Phospho@STY,max=1", "nterm:Q-17.026549"]);
    assert_eq!((settings.max_length, settings.max_mass), (30, 4000.25));
    let (toml, defaults) = (settings.to_toml(), IndexSettings::default().to_toml());
    assert!(toml.lines().zip(defaults.lines()).skip(1).all(|(set, default)| set != default));
    assert_eq!(resolve(toml.strip_prefix("[index]").unwrap()).unwrap(), settings);
    let json = serde_json::to_string(&settings).unwrap();
    assert_eq!(serde_json::from_str::<IndexSettings>(&json).unwrap(), settings);
    assert!(serde_json::from_str::<IndexSettings>(r#"{"enzymes": "trypsin"}"#).is_err());
}

#[test]
fn modifications_have_one_spelling() {
    for (typed, stored) in [
        ("C+57.021464", "C+57.021464"),
        (" m + 15.9949 ", "M+15.9949"),
        ("N-term+229.162932", "nterm+229.162932"),
        ("Protein C-terminus\u{2212}0.984", "protein-cterm-0.984"),
        ("+42@protein-nterm:MA", "protein-nterm:AM+42"),
        ("tmt10plex@K", "TMT6plex@K"),
        ("UNIMOD:35@M", "Oxidation@M"),
        ("pyro-Glu@nterm:E", "Glu->pyro-Glu@nterm:E"),
        ("Label:13C(6)15N(2)@K", "Label:13C(6)15N(2)@K"),
    ] {
        assert_eq!(typed.parse::<ModRule>().unwrap().to_string(), stored);
    }
}

#[test]
fn masses_take_the_unimod_name_of_their_site() {
    let name = |rule: &str, letter| {
        rule.parse::<ModRule>().unwrap().unimod(letter).map(|entry| (entry.name, entry.accession))
    };
    assert_eq!(name("M+15.9949", b'M'), Some(("Oxidation", 35)));
    assert_eq!(name("nterm+304.2071", b'n'), Some(("TMTpro", 2016)));
    assert_eq!(name("K+304.2054", b'K'), Some(("iTRAQ8plex", 730)));
    assert_eq!(name("nterm:Q-17.0265", b'Q'), Some(("Gln->pyro-Glu", 28)));
    assert_eq!(name("AS+79.966331", b'S'), Some(("Phospho", 21)));
    assert_eq!(name("AS+79.966331", b'A'), None);
    assert_eq!(name("M+16", b'M'), None);
}

#[test]
fn presets_combine_and_yield_to_keys() {
    let both = resolve("preset = ['phospho', 'tmtpro', 'phospho']").unwrap();
    assert_eq!(texts(&both.fixed_mod), ["C+57.021464", "TMTpro@K", "TMTpro@nterm"]);
    assert_eq!(texts(&both.variable_mod), ["M+15.994915", "Phospho@STY"]);
    assert_eq!(both.max_variable_mods, 3);

    let hla = resolve("preset = 'hla'\nmax-length = 14").unwrap();
    assert_eq!((hla.specificity, hla.min_length, hla.max_length), (Specificity::None, 8, 14));
    assert_eq!(hla.fixed_mod, []);

    let file = layer("preset = ['tmt', 'phospho']\nmin-length = 9\nseed = 3").unwrap();
    let flags = layer("fixed-mod = 'K+229.1629'\nvariable-mod = 'Phospho@Y,max=1'\nseed = 4");
    let layered = IndexSettings::resolve([file, flags.unwrap()]).unwrap();
    assert_eq!(texts(&layered.fixed_mod), ["K+229.1629", "TMT6plex@nterm"]);
    assert_eq!(texts(&layered.variable_mod), ["Phospho@Y,max=1", "Phospho@ST"]);
    assert_eq!((layered.min_length, layered.seed), (9, 4));
}

#[test]
fn mistakes_are_refused_with_the_likely_intent() {
    for (keys, hint) in [
        ("\nmised-cleavages = 1", "line 3: unknown key `mised-cleavages`: did you mean `missed-"),
        ("[indx]", "did you mean `index`?"),
        ("enzyme = trypsin", "lab.toml, line 2"),
        ("min-length = 7\nmin_length = 8", "given twice"),
        ("min-mass = '600 Da'", "without its unit"),
        ("max-mass = nan", "must be from 0 to 16000"),
        ("min-length = 1", "2 residues"),
        ("max-length = 121", "limit of 120"),
        ("min-length = 60", "above max-length 50"),
        ("min-mass = 6000", "above max-mass 5000"),
        ("enzyme = 'tripsin'", "did you mean `trypsin`?"),
        ("enzyme = 'none'", "--specificity none"),
        ("enzyme = 'semi-trypsin'", "--specificity semi"),
        ("enzyme = '[KR]{P}'", "`[KR]|{P}`"),
        ("fixed-mod = ['C+57.021464', 'C+58.005479']", "`--variable-mod C+0.984015`"),
        ("fixed-mod = ['nterm+1', 'protein-nterm+2']", "both fixed on the same site"),
        ("fixed-mod = ['C+57.021464', 'Carbamidomethyl@C']", "give it once"),
        ("fixed-mod = 'K+8,max=1'", "did you mean --variable-mod?"),
        ("fixed-mod = ['none', 'K+8']", "leave `none` out"),
        ("variable-mod = 'C+57.0215'", "--fixed-mod none"),
        ("variable-mod = ['Phospho@ST', 'TY+79.966331']", "each site once"),
        ("variable-mod = 'M+15,9949'", "decimal point"),
        ("variable-mod = 'M+16,K+8'", "repeat the flag"),
        ("variable-mod = 'M15.99'", "signed mass"),
        ("variable-mod = 'M+inf'", "between 0.0001 and"),
        ("variable-mod = 'n+42'", "nterm"),
        ("variable-mod = 'X+42'", "residue letters"),
        ("variable-mod = 'Oxidation'", "`Oxidation@M`"),
        ("variable-mod = 'Phospho (ST)'", "`Phospho@ST`"),
        ("variable-mod = 'Oxydation@M'", "did you mean `Oxidation`?"),
        ("variable-mod = 'Phospho@A'", "`A+79.966331`"),
        ("variable-mod = 'pyro-Glu@Q'", "`pyro-Glu@nterm:Q`"),
        ("variable-mod = 'pyro-Glu@E'", "`pyro-Glu@nterm:E`"),
        ("variable-mod = 'pyro-Glu'", "`Gln->pyro-Glu@nterm:Q`"),
        ("variable-mod = 'pyro-Glu(E)'", "`pyro-Glu@nterm:E`"),
        ("variable-mod = 'pyro-Glu (N-term E)'", "`Glu->pyro-Glu@nterm:E`"),
        ("variable-mod = 'Phospho (A)'", "`A+79.966331`"),
        ("variable-mod = 'pyro-Glu@nterm:QE'", "`nterm:E-18.010565`"),
        ("variable-mod = 'Gln->pyro-Glu@nterm:E'", "`nterm:E-18.010565`"),
        ("variable-mod = 'Phospho@nterm:A'", "`nterm:A+79.966331`"),
        ("variable-mod = 'Myristoyl@G'", "`Myristoyl@nterm:G`"),
        ("variable-mod = 'Acetyl (Protein N-term)'", "`Acetyl@protein-nterm`"),
        ("variable-mod = 'Label:13C(6) (R)'", "`Label:13C(6)@R`"),
        ("variable-mod = 'Met-loss'", "--clip-methionine"),
        ("variable-mod = 'Met-loss@protein-nterm'", "--clip-methionine"),
        ("variable-mod = 'Met-loss+Acetyl@protein-nterm:M'", "--clip-methionine"),
        ("variable-mod = 'protein-nterm:M-131.040485'", "--clip-methionine"),
        ("preset = ['tmt', 'tmtpro']", "label the same sites"),
    ] {
        let message = resolve(keys).unwrap_err().to_string();
        assert!(message.contains(hint), "{keys}: {message}");
    }
    let outside = SettingsLayer::from_toml("seed = 2", Path::new("lab.toml")).unwrap_err();
    assert!(outside.to_string().contains("belongs under a line `[index]`"));
}

#[test]
fn a_named_modification_on_a_label_draws_a_caution() {
    let settings = resolve("preset = 'tmt'\nvariable-mod = 'Acetyl@protein-nterm'").unwrap();
    let cautions: Vec<String> = settings.cautions().collect();
    assert!(matches!(&cautions[..], [only] if only.contains("protein-nterm-187.152367")));
}

#[test]
fn the_mass_of_a_lost_methionine_draws_a_caution() {
    for rule in ["protein-nterm-131.040485", "protein-nterm:M-89.0299"] {
        let settings = resolve(&format!("variable-mod = '{rule}'")).unwrap();
        let cautions: Vec<String> = settings.cautions().collect();
        assert!(matches!(&cautions[..], [only] if only.contains("--clip-methionine")));
    }
}
