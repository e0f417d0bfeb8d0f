//! A program written against release ff54fe6. Later releases must compile it and run it unchanged,
//! so add to this file, and never edit what it has.

use std::path::{Path, PathBuf};

use index_builder::{BuildError, BuildReport, BuildRequest, ByteSize, Event, IndexSettings};
use searcher::{
    BeamWidth, EngineChoice, ExplainError, Format, Fragments, Ions, MergeError, Model, ModelError,
    Outcome, OutputDir, OutputError, OutputRequest, PsmChoice, ReadError, Results, Score,
    SearchError, SearchFile, SearchRequest, SearchSettings, Shard, SpectrumTable, Stage, Tolerance,
    TrainError, TrainRequest,
};
use trellis_core::chemistry::Resolution;
use trellis_core::index::{Index, IndexError};
use trellis_core::viterbi::Simd;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)
}

fn build(dir: &Path) -> Index {
    let request = BuildRequest {
        fasta: vec![fixture("simulated.fasta")],
        contaminants: Vec::new(),
        settings: IndexSettings { missed_cleavages: 1, ..IndexSettings::default() },
        out: dir.join("index"),
        overwrite: false,
        memory_limit: ByteSize(2_000_000_000),
    };
    let listener = |event: Event| match event {
        Event::Warning(text) => panic!("{text}"),
        Event::Estimated(estimate) => assert!(estimate.forms > 0.0),
        Event::Advanced { stage, done, total } => assert!(done <= total, "{stage}"),
    };
    let built: Result<BuildReport, BuildError> = index_builder::build(&request, &listener);
    let BuildReport { outcome, fingerprint, counts } = built.unwrap();
    assert!(outcome == index_builder::Outcome::Created && counts.forms() > counts.target_forms);
    let index: Result<Index, IndexError> = Index::open(&request.out);
    let index = index.unwrap();
    assert_eq!(index.fingerprint(), fingerprint);
    index
}

fn search(index: &Index, shard: Shard) -> Results {
    let settings = SearchSettings {
        score: Score::Xcorr,
        precursor_tolerance: "20ppm".parse::<Tolerance>().unwrap(),
        fragments: Fragments::High,
        ions: Ions::By,
        engine: EngineChoice::Trellis,
        beam: "exact".parse::<BeamWidth>().unwrap(),
        ..SearchSettings::default()
    };
    let request = SearchRequest {
        spectra: vec![fixture("simulated.mgf")],
        settings: settings.resolve().unwrap(),
        model: Some(Model::built_in(Resolution::High)),
        shard,
        simd: Simd::best(),
        features: false,
    };
    let results: Result<Results, SearchError> = searcher::search(index, &request, &|_, _| {});
    results.unwrap()
}

fn write(results: Results, dir: &Path) -> Outcome {
    assert!(results.has_features() && results.index_description().contains("trypsin"));
    let settings_file = results.search_file().to_toml();
    assert!(SearchFile::from_toml(&settings_file, dir).is_ok());
    let request = OutputRequest { formats: vec![Format::Pin], report: false, settings_file };
    let out = OutputDir::prepare(dir, false).unwrap();
    assert!(out.scratch().is_dir());
    let outcome: Result<Outcome, OutputError> = searcher::write_results(results, &request, out);
    outcome.unwrap()
}

#[test]
fn building_searching_merging_and_explaining() {
    let lab = tempfile::tempdir().unwrap();
    let index = build(lab.path());
    let parts = ["1", "2"].map(|number| {
        let dir = lab.path().join(number);
        write(search(&index, format!("{number}/2").parse().unwrap()), &dir);
        dir
    });
    let merged: Result<Results, MergeError> = searcher::merge(&parts);
    let dir = lab.path().join("merged");
    let Outcome { summary, notes, errors } = write(merged.unwrap(), &dir);
    assert!(summary.contains("1% FDR") && errors.is_empty(), "{summary} {notes:?}");
    assert!(Results::read(&dir).is_ok());

    let choice = PsmChoice { file: None, scan: Some(3), index: None, charge: None, rank: 1 };
    let svg: Result<String, ExplainError> = searcher::explain(&dir, &choice, None);
    assert!(svg.unwrap().contains("<svg"));
}

#[test]
fn training_and_listing_spectra() {
    let lab = tempfile::tempdir().unwrap();
    let request = TrainRequest {
        spectra: vec![fixture("simulated.mgf")],
        psms: Vec::new(),
        max_q: 0.01,
        max_per_file: 150,
        fragments: Fragments::Auto,
        tolerance: "3Da".parse().unwrap(),
        rivals: 8,
        check_pruning: 0,
        stop_after: Stage::HandSet,
        seed: 1,
    };
    let model: Result<Model, TrainError> = searcher::train(&[build(lab.path())], &request);
    assert_eq!(model.unwrap(), Model::hand_set(Resolution::High));
    let loaded: Result<Model, ModelError> = Model::load(&fixture("formats/model-1-low-res.toml"));
    assert_eq!(loaded.unwrap().resolution(), Resolution::Low);

    let mut text = Vec::new();
    let mut table = SpectrumTable::new(&mut text, false).unwrap();
    let read: Result<(), ReadError> = table.add_file(&fixture("simulated.mgf")).unwrap();
    assert!(read.is_ok() && text.iter().filter(|&&byte| byte == b'\n').count() == 401);
}

/// A new variant would break a program that matches on every one, and so would a lost one.
#[expect(dead_code, reason = "it only has to compile")]
mod every_variant {
    use index_builder::{BuildError as B, FastaError as F, Outcome as O, SettingsError as S};
    use searcher::{ExplainError as E, TrainError as T};

    use super::*;

    fn of_building(build: B, fasta: F, settings: S, outcome: O, index: IndexError) {
        let (B::Settings(_)
        | B::Fasta { .. }
        | B::NoTargets
        | B::NoPeptides
        | B::TooManyProteins { .. }
        | B::Memory { .. }
        | B::Disk { .. }
        | B::Exists { .. }
        | B::NotAnIndex { .. }
        | B::NoExchange { .. }
        | B::Io { .. }
        | B::Threads(_)) = build;
        let (F::Text(_)
        | F::NotAResidue { .. }
        | F::NoHeader { .. }
        | F::TooLong { .. }
        | F::NoSequences
        | F::Nucleotides) = fasta;
        let (S::Value(_) | S::Invalid(_) | S::Unreadable { .. } | S::File(..)) = settings;
        let (O::Created | O::Replaced | O::Unchanged) = outcome;
        let (IndexError::NotAnIndex { .. }
        | IndexError::Io { .. }
        | IndexError::Newer { .. }
        | IndexError::Damaged { .. }) = index;
    }

    fn of_searching(search: SearchError, merge: MergeError, output: OutputError, explain: E) {
        let (SearchError::Index(_) | SearchError::NoTrellis { .. } | SearchError::NothingRead(_)) =
            search;
        let (MergeError::Unreadable { .. } | MergeError::Refused(..)) = merge;
        let (OutputError::Exists(..) | OutputError::Foreign(..) | OutputError::Io { .. }) = output;
        let (E::Results(_)
        | E::Table { .. }
        | E::NoSpectrum
        | E::Ambiguous(..)
        | E::NoPsm(..)
        | E::Unreadable(..)
        | E::Changed { .. }) = explain;
    }

    fn of_training(train: T, model: ModelError, stage: Stage) {
        let (T::Spectra(..)
        | T::Index(_)
        | T::Table { .. }
        | T::SameName(..)
        | T::TooFew { .. }
        | T::Unexplained) = train;
        let (ModelError::Read { .. } | ModelError::Invalid { .. }) = model;
        let (Stage::HandSet | Stage::Em | Stage::Mmi) = stage;
    }

    fn of_settings(score: Score, format: Format) {
        let (Score::Xcorr
        | Score::Drip
        | Score::XcorrPValue
        | Score::Tailor
        | Score::Hyperscore
        | Score::Morpheus
        | Score::MatchedPeaks
        | Score::Didea
        | Score::Sgm) = score;
        let (Format::Pin | Format::PepXml | Format::MzIdentMl | Format::MzTab | Format::Parquet) =
            format;
    }
}

/// What later releases added. All above compiles against ff54fe6.
mod since;
