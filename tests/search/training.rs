//! `trellis train`, and searches with what it writes.

use crate::lab::{Lab, accepted, columns};

const TRAIN: &str = "train run.mgf --index index --rivals 8";

#[test]
fn labels_give_one_model_at_any_thread_count_and_a_search_uses_it() {
    let lab = Lab::simulated();
    let said = lab.ok(&format!("{TRAIN} --out one.toml --threads 1 --check-pruning 5"));
    for line in
        ["high-res model on 349 spectra", "EM step 2", "MMI round 5", "unpruned", "Didea", "SGM"]
    {
        assert!(said.contains(line), "{said}");
    }
    lab.ok(&format!("{TRAIN} --out three.toml --threads 3"));
    assert_eq!(lab.read("one.toml"), lab.read("three.toml"));

    for score in ["drip", "didea", "sgm"] {
        let search = format!("run.mgf --index index --score {score} --no-rescore");
        let trained = lab.search(&format!("{search} --model one.toml"));
        assert!(accepted(&trained).len() > 300, "{score}");
        assert_ne!(columns(&trained, score), columns(&lab.search(&search), score));
    }

    // The simulated ions have isotope peaks, and no losses.
    let model: toml::Table = lab.read("one.toml").parse().unwrap();
    for key in ["prefix_weights", "suffix_weights"] {
        let edges: Vec<(f64, f64)> = model["sgm"][key].clone().try_into().unwrap();
        assert!(matches!(edges[..], [(0.0, own), (1.0, isotope)] if own > isotope), "{edges:?}");
    }
}

#[test]
fn the_unpruned_sum_is_the_pruned_one_when_every_rival_is_kept() {
    let lab = Lab::simulated();
    // Few peaks leave the labels in doubt, so that the rivals count.
    let thin = |(at, line): (usize, &str)| {
        (at % 5 == 0 || !line.starts_with(|c: char| c.is_ascii_digit()))
            .then(|| format!("{line}\n"))
    };
    lab.write(
        "run.mgf",
        lab.read("run.mgf").lines().enumerate().filter_map(thin).collect::<String>(),
    );
    let objectives = |rivals: u32| {
        let flags = "--fragments low-res --max-per-file 100 --check-pruning 100 --overwrite";
        let said =
            lab.ok(&format!("train run.mgf --index index --out m --rivals {rivals} {flags}"));
        let line = said.lines().find(|line| line.starts_with("Pruning")).unwrap();
        let numbers: Vec<f64> = line.split(' ').filter_map(|word| word.parse().ok()).collect();
        (numbers[1], numbers[2])
    };
    let (pruned, whole) = objectives(1000);
    assert!(whole < -0.01 && (pruned - whole).abs() < 2e-6, "{pruned} {whole}");
    let (pruned, whole) = objectives(2);
    assert!(pruned > whole + 1e-3, "{pruned} {whole}");
}

#[test]
fn the_psms_of_a_search_replace_the_labels() {
    let lab = Lab::simulated();
    let table = lab.search("run.mgf --index index --no-rescore");
    let said = lab.ok(&format!("{TRAIN} --psms out/psms.tsv --stop-after em --out em.toml"));
    assert!(said.contains(&format!("on {} spectra", accepted(&table).len())), "{said}");
    assert!(!said.contains("MMI") && !said.contains("warning"), "{said}");

    let broken = format!("{TRAIN} --psms broken.tsv --out m.toml");
    lab.write("broken.tsv", table.replacen("q_value", "q", 1));
    lab.expect(&broken, 1, "broken.tsv: line 1: there is no column \"q_value\"");
    lab.write("broken.tsv", format!("{table}run.mgf\t7\n"));
    lab.expect(&broken, 1, "Was the file cut short?");
    lab.write("broken.tsv", table.replacen("\tfalse\t", "\tperhaps\t", 50));
    lab.expect(&broken, 1, "\"perhaps\" is not a valid is_decoy");
}

#[test]
fn unusable_input_is_explained_and_writes_nothing() {
    let lab = Lab::simulated();
    lab.write("few.mgf", lab.records()[..50].concat());
    lab.expect("train few.mgf --index index --out m.toml", 1, "at least 100 labelled spectra");
    lab.expect("train run.mgf ./run.mgf --index index --out m.toml", 1, "two spectrum files");
    lab.write("odd.mgf", lab.read("run.mgf").replace("SEQ=", "SEQ=[+1.5]-"));
    lab.expect("train odd.mgf --index index --out m.toml", 1, "no index has all their residues");

    // Each spectrum keeps its label and precursor, and gets the peaks of the next.
    let records = lab.records();
    let is_peak = |line: &&str| line.starts_with(|c: char| c.is_ascii_digit());
    let swapped = records.windows(2).flat_map(|pair| {
        let header = pair[0].lines().take_while(move |line| !is_peak(line));
        header.chain(pair[1].lines().skip_while(move |line| !is_peak(line)))
    });
    lab.write("swapped.mgf", swapped.collect::<Vec<_>>().join("\n"));
    lab.expect("train swapped.mgf --index index --out m.toml", 1, "little better than chance");

    let hand_set = format!("{TRAIN} --stop-after hand-set --out");
    lab.expect(&format!("{hand_set} absent/m.toml"), 1, "cannot write the model");
    assert!(!lab.names(".").iter().any(|name| name.starts_with('.') || name == "m.toml"));
    lab.write("m.toml", "mine");
    lab.expect(&format!("{hand_set} m.toml"), 1, "--overwrite");
    assert_eq!(lab.read("m.toml"), "mine");
    lab.expect("search run.mgf --index index --model m.toml --out out", 1, "not a usable model");
    lab.ok(&format!("{hand_set} m.toml --overwrite"));
    assert!(lab.read("m.toml").contains("mz_weight = 1.00000"));
}
