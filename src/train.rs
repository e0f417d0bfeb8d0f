//! `trellis train`.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use searcher::{Fragments, Stage, Tolerance, TrainRequest};
use tempfile::NamedTempFile;
use tracing::info;
use trellis_core::index::Index;

use crate::results::choice;

const EXAMPLES: &str = "\
Examples:
  trellis train run.mzML --index human.index --psms results/psms.tsv --out lab.toml
  trellis train labelled.mgf --index human.index --fragments low-res --out lab.toml
  trellis search other.mzML --index human.index --model lab.toml --out results2";

/// Learn the parameters of DRIP, Didea and SGM from identified spectra
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// MGF, MS2, mzML or mzXML files, gzipped or not
    #[arg(required = true)]
    spectra: Vec<PathBuf>,
    /// Gives the modifications and the rival peptides. If repeated, a label takes the first that
    /// fits
    #[arg(long, value_name = "INDEX", required = true)]
    index: Vec<PathBuf>,
    /// The psms.tsv of a search (repeats). Files that none mentions are labelled by their SEQ=
    /// lines
    #[arg(long, value_name = "FILE")]
    psms: Vec<PathBuf>,
    /// The model file to write
    #[arg(long, value_name = "MODEL")]
    out: PathBuf,
    /// Replace the model file if it exists
    #[arg(long)]
    overwrite: bool,
    /// The resolution of the model; auto goes by the spectra
    #[arg(long, default_value = "auto", ignore_case = true)]
    #[arg(value_parser = choice::<Fragments>(Fragments::WORDS))]
    fragments: Fragments,
    /// The highest q-value of a PSM to learn from
    #[arg(long, value_name = "Q", default_value = "0.01", value_parser = probability)]
    max_q_value: f64,
    /// Take an even sample of a file that has more labelled spectra
    #[arg(long, value_name = "N", default_value = "10000", value_parser = count(1..=u32::MAX.into()))]
    max_per_file: usize,
    /// The window that rival peptides come from. A wide one suits narrow searches too
    #[arg(long, value_name = "WINDOW", default_value = "3Da", allow_hyphen_values = true)]
    precursor_tolerance: Tolerance,
    /// How many of the best peptides in each window make MMI's denominator
    #[arg(long, value_name = "N", default_value = "48", value_parser = count(2..=10_000))]
    rivals: usize,
    /// At the end, also sum over the whole window for N spectra, to show what --rivals loses
    #[arg(long, value_name = "N", default_value = "0")]
    check_pruning: usize,
    /// The last stage of DRIP's training. Didea and SGM are trained with em and mmi
    #[arg(long, value_name = "STAGE", default_value = "mmi")]
    #[arg(value_parser = PossibleValuesParser::new(["hand-set", "em", "mmi"]).map(stage))]
    stop_after: Stage,
    /// Seeds the order in which MMI meets the spectra
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
}

fn count(range: std::ops::RangeInclusive<u64>) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(range)
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|q| (0.0..=1.0).contains(q)).ok_or("give a number from 0 to 1")
}

fn stage(word: String) -> Stage {
    match word.as_str() {
        "hand-set" => Stage::HandSet,
        "em" => Stage::Em,
        _ => Stage::Mmi,
    }
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let out = &args.out;
    let cannot_write = || format!("{}: cannot write the model", out.display());
    if out.is_dir() {
        bail!("{} is a directory. Give --out the name of a file", out.display());
    }
    if !args.overwrite && out.symlink_metadata().is_ok() {
        bail!("{} exists. Choose another --out, or pass --overwrite to replace it", out.display());
    }
    // Finds an unwritable directory now, and leaves nothing behind if training is interrupted.
    drop(stage_beside(out).with_context(cannot_write)?);

    let indexes: Vec<Index> =
        args.index.iter().map(|dir| Index::open(dir)).collect::<Result<_, _>>()?;
    let request = TrainRequest {
        spectra: args.spectra,
        psms: args.psms,
        max_q: args.max_q_value,
        max_per_file: args.max_per_file,
        fragments: args.fragments,
        tolerance: args.precursor_tolerance,
        rivals: args.rivals,
        check_pruning: args.check_pruning,
        stop_after: args.stop_after,
        seed: args.seed,
    };
    let model = searcher::train(&indexes, &request)?;
    publish(&model.to_string(), out, args.overwrite).with_context(cannot_write)?;
    info!("Wrote {0}. Use it with `trellis search --model {0}`", out.display());
    Ok(())
}

/// A hidden file with the usual permissions, in the directory of `path`.
fn stage_beside(path: &Path) -> std::io::Result<NamedTempFile> {
    let dir = path.parent().unwrap_or(Path::new(""));
    tempfile::Builder::new().prefix(".unfinished-").make_in(dir, |path| File::create_new(path))
}

fn publish(text: &str, path: &Path, overwrite: bool) -> std::io::Result<()> {
    let mut staged = stage_beside(path)?;
    staged.write_all(text.as_bytes())?;
    staged.as_file().sync_data()?;
    if overwrite { staged.persist(path) } else { staged.persist_noclobber(path) }?;
    Ok(())
}
