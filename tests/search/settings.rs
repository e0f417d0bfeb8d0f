//! Settings from flags and files.

use crate::lab::{Lab, assert_same};

#[test]
fn saved_settings_repeat_a_search() {
    let lab = Lab::simulated();
    let flags =
        "--precursor-tolerance -1..2Da --score drip --top 2 --deisotope --fragments low-res";
    for source in
        ["--index index", "--fasta db.fasta --missed-cleavages 1 --variable-mod Deamidated@N"]
    {
        let first = lab.search(&format!("run.mgf {source} {flags}"));
        lab.ok("search --settings out/settings.toml --out again --overwrite");
        assert_same(&first, &lab.read("again/psms.tsv"), source);
        assert_eq!(lab.read("out/settings.toml"), lab.read("again/settings.toml"));
    }
    lab.expect(
        "search --settings out/settings.toml --index index --out no",
        2,
        "missed-cleavages = 1",
    );
}

#[test]
fn saved_settings_follow_a_new_window_and_refuse_another_index() {
    let lab = Lab::simulated();
    lab.search("run.mgf --index index");
    lab.expect(
        "search --settings out/settings.toml --precursor-tolerance 3Da --out wide",
        0,
        "isotope-errors = [0]\n",
    );
    lab.ok("build-index db.fasta --fixed-mod none --out bare");
    lab.expect("search --settings out/settings.toml --index bare --out no", 2, "fixed-mod");
    lab.expect("search run.mgf --index index --out index --overwrite", 1, "not from a search");
}

#[test]
fn a_temporary_index_gives_the_rows_of_a_built_one_and_leaves_no_trace() {
    let lab = Lab::simulated();
    let built = lab.search("run.mgf --index index");
    let names = lab.names("out");
    assert_same(&built, &lab.search("run.mgf --fasta db.fasta"), "--fasta");
    assert_eq!(lab.names("out"), names);
}

#[test]
fn flags_win_over_a_file_in_any_encoding() {
    let lab = Lab::simulated();
    let expected = lab.search("run.mgf --index index --precursor-tolerance 2Da --top 3");
    let text = "\u{feff}[search]\r\nprecursor-tolerance = \"2 da\"\r\ntop = 9 \r\n";
    lab.write("lab.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    assert_same(
        &expected,
        &lab.search("run.mgf --index index --settings lab.toml --top 3"),
        "UTF-16",
    );
}

#[test]
fn mistakes_are_bad_usage_and_get_the_likely_intent() {
    let lab = Lab::simulated();
    lab.write("key.toml", "[search]\nscores = 'drip'\n");
    lab.write("table.toml", "[serach]\ntop = 2\n");
    for (words, cause) in [
        ("run.mgf --index index --precursor-tolerance 10", "did you mean 10ppm"),
        ("run.mgf --index index --settings key.toml", "line 2: unknown key `scores`"),
        ("run.mgf --index index --settings table.toml", "search"),
        ("run.mgf --index index --variable-mod Phospho@STY", "build-index"),
        ("run.mgf --index index --top 0", "from 1"),
        ("run.mgf --index index --beam 0", "from 1"),
        ("run.mgf --index index --simd sse", "this processor has"),
        ("run.mgf ./run.mgf --index index", "twice"),
        ("run.mgf", "--index INDEX or --fasta FASTA"),
        ("--index index", "no spectra"),
    ] {
        lab.expect(&format!("search {words} --out no"), 2, cause);
        assert!(!lab.path("no").exists());
    }
}

#[test]
fn a_check_refuses_what_the_search_would_and_writes_nothing() {
    let lab = Lab::simulated();
    let before = lab.names(".");
    for source in ["--index index", "--fasta db.fasta"] {
        lab.expect(&format!("search run.mgf {source} --check --out out"), 0, "No mistake");
    }
    assert_eq!(lab.names("."), before);
    lab.expect("search run.mgf --fasta absent.fasta --check --out out", 1, "absent.fasta");
    lab.expect("search run.mgf --index index --check --out index", 1, "not from a search");
    lab.write("other.toml", "[index]\nenzyme = 'lys-c'");
    lab.expect("search run.mgf --index index --settings other.toml --check --out out", 2, "lys-c");
}

#[test]
fn the_fragment_tolerance_reaches_the_features_and_leaves_the_scores_alone() {
    let lab = Lab::simulated();
    let search = |tolerance: &str| {
        let words = "run.mgf --index index --no-rescore --format pin --fragment-tolerance";
        let table = lab.search(&format!("{words} {tolerance}"));
        let pin = lab.read("out/psms.pin");
        let at = pin.split('\t').position(|name| name == "explained").unwrap();
        let explained = |line: &str| line.split('\t').nth(at).unwrap().parse::<f64>().unwrap();
        (
            crate::lab::columns(&table, "scan sequence xcorr"),
            pin.lines().skip(1).map(explained).sum::<f64>(),
        )
    };
    let (usual, tight) = (search("auto"), search("0.1ppm"));
    assert!(usual.0 == tight.0 && tight.1 < usual.1 / 2.0, "{} and {}", usual.1, tight.1);
    assert!(lab.read("out/settings.toml").contains("fragment-tolerance = \"0.1ppm\""));
}

#[test]
fn each_file_learns_its_fragment_tolerance_whatever_the_shard_and_the_order() {
    let lab = Lab::simulated();
    // Moves the peaks up and down in turn.
    let moved = |(at, line): (usize, &str)| match line.split_once(' ') {
        Some((mz, intensity)) if line.starts_with(|it: char| it.is_ascii_digit()) => {
            format!("{} {intensity}\n", mz.parse::<f64>().unwrap() + [-0.012, 0.012][at % 2])
        }
        _ => format!("{line}\n"),
    };
    lab.write("rough.mgf", String::from_iter(lab.read("run.mgf").lines().enumerate().map(moved)));
    lab.write("reversed.mgf", String::from_iter(lab.records().into_iter().rev()));
    lab.write("few.mgf", &lab.records()[0]);
    let search = |words: &str| {
        let table = lab.search(&format!("{words} --index index --fragments high-res"));
        let of = |file: &serde_json::Value| {
            file["learned_fragment_tolerance"]["high-res"].as_str().map(str::to_owned)
        };
        (table, Vec::from_iter(lab.summary("out")["files"].as_array().unwrap().iter().map(of)))
    };
    let all = "few.mgf reversed.mgf rough.mgf run.mgf";
    let learned = search(all).1;
    let [None, Some(reversed), Some(rough), Some(exact)] = &learned[..] else {
        panic!("{learned:?}")
    };
    let at_500_th = |text: &str| match text.strip_suffix("ppm") {
        Some(ppm) => ppm.parse::<f64>().unwrap() * 500e-6,
        None => text.trim_end_matches("Da").parse().unwrap(),
    };
    assert!(reversed == exact && at_500_th(exact) < 0.02 && at_500_th(rough) > 0.03, "{learned:?}");
    assert_eq!(search(&format!("{all} --shard 2/3 --threads 3")).1, learned);
    let given = search(&format!("rough.mgf --fragment-tolerance {rough}"));
    assert_eq!(given, (search("rough.mgf").0, vec![None]));
    assert_ne!(given.0, search(&format!("rough.mgf --fragment-tolerance {exact}")).0);
}
