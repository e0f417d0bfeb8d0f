//! The `trellis` command: a file per subcommand, and no science.

mod build_index;
mod completions;
mod console;
mod explain;
mod huge_pages;
mod inspect;
mod interrupt;
mod lost_page;
mod merge;
mod quantify;
mod results;
mod search;
mod search_index;
mod spectra;
mod train;
mod upgrade;
mod verify;

use clap::{CommandFactory, Parser, Subcommand};
use trellis_core::viterbi::Simd;

/// A search makes many small records on all threads, which this allocator does faster than libc's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const EXAMPLES: &str = "\
Examples:
  trellis search run.mzML --fasta proteome.fasta --out results
  trellis build-index proteome.fasta --preset tmt --out tmt.index
  trellis search *.mzML --index tmt.index --out results

Exit status: 0 done, 1 bad input or a failure, 2 bad usage.";

/// A peptide search engine for tandem mass spectra.
#[derive(Parser)]
#[command(name = "trellis", after_help = EXAMPLES)]
#[command(version = format!("{} (SIMD: {})", env!("CARGO_PKG_VERSION"), Simd::best().name()))]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads to use [default: the cores that this process may use]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Print only warnings and errors
    #[arg(long, short, global = true)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    BuildIndex(Box<build_index::BuildIndexArgs>),
    Search(Box<search::Args>),
    Merge(merge::Args),
    Explain(explain::Args),
    Train(train::Args),
    Inspect(inspect::Args),
    Verify(verify::Args),
    Upgrade(upgrade::Args),
    /// List the records of spectrum files as they are read, one row each
    Spectra(spectra::Args),
    Completions(completions::Args),
}

fn run(cli: Cli) -> anyhow::Result<()> {
    let threads = cli.threads.map_or(0, usize::from);
    rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
    interrupt::watch()?;
    match cli.command {
        Command::Spectra(args) => spectra::run(&args),
        Command::BuildIndex(args) => build_index::run(*args),
        Command::Search(args) => search::run(*args),
        Command::Merge(args) => merge::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Train(args) => train::run(args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Upgrade(args) => upgrade::run(&args),
        Command::Completions(args) => completions::run(&args, Cli::command()),
    }
}

fn main() {
    let cli = Cli::parse();
    console::start(cli.quiet);
    lost_page::exit_with_message();
    let outcome = run(cli);
    interrupt::yield_to_signal();
    let status = outcome.map_or_else(|error| console::fail(&error), |()| 0);
    // All output has been flushed. A usual exit would have the allocator give back its memory piece by
    // piece, in a thousand system calls.
    signal_hook::low_level::exit(status)
}
