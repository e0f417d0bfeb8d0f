//! `trellis merge`.

use std::path::PathBuf;

use anyhow::bail;
use searcher::{Format, MemoryLimit, Parts};

use crate::console::Usage;
use crate::quantify::QuantifyArgs;
use crate::results::OutputArgs;

/// Join shards, or searches of separate files, with one rescoring and one FDR
#[derive(clap::Args)]
#[command(after_help = "Example:\n  trellis merge shards/* --format pin --out results")]
pub struct Args {
    /// The output directories of the searches
    #[arg(required = true, value_name = "DIR")]
    parts: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    /// The most memory to use. It changes no row [default: 2GB]
    #[arg(long, value_name = "SIZE")]
    memory_limit: Option<MemoryLimit>,
    #[command(flatten)]
    quantify: QuantifyArgs,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let out = args.output.prepare(|_| None)?;
    let mut parts = Parts::open(&args.parts)?;
    let results = &mut parts.whole;
    let settings = results.settings_mut();
    args.quantify.apply(settings);
    settings.memory_limit = args.memory_limit;
    *settings = settings.clone().resolve().map_err(Usage)?;
    crate::huge_pages::keep_within(settings.memory().0);
    results.plan()?;
    if args.output.formats.contains(&Format::Pin) && !results.has_features() {
        bail!("a pin file needs features: search without --no-rescore, or with --format pin");
    }
    let request = args.output.request(&results.search_file(), results.index_description())?;
    args.output.show(&searcher::run_merge(parts, &request, out)?)
}
