//! `trellis upgrade`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::bail;
use index_builder::{ByteSize, Event};
use trellis_core::index::{Access, Index};

use crate::build_index::{DEFAULT_MEMORY, show_event, show_report};
use crate::console::{Progress, Usage};
use crate::interrupt::remove_when_stopped;

/// Rewrite an index of an earlier release in the newest format, which is smaller and faster
#[derive(clap::Args)]
#[command(after_help = "Example:\n  trellis upgrade human.index --out human2.index")]
pub struct Args {
    /// The index to read
    index: PathBuf,
    /// The directory to create
    #[arg(long, short, value_name = "NEW")]
    out: PathBuf,
    /// Replace a different index at --out, which may be INDEX itself
    #[arg(long)]
    overwrite: bool,
    /// The most memory to use [default: 2GB]
    #[arg(long, value_name = "SIZE")]
    memory_limit: Option<ByteSize>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (started, progress) = (Instant::now(), Progress::new());
    let index = Index::open_with(&args.index, Access::Read)?;
    let own = std::fs::canonicalize(&args.index)?;
    let mut above = std::path::absolute(&args.out)?;
    while above.pop() {
        if above.canonicalize().is_ok_and(|above| above == own) {
            bail!(Usage(format!(
                "--out is inside the index {}: choose a place beside it",
                args.index.display()
            )));
        }
    }
    let memory_limit = args.memory_limit.unwrap_or(DEFAULT_MEMORY);
    crate::huge_pages::keep_within(memory_limit.0);
    let listener = |event: Event| show_event(event, &progress);
    let report = index_builder::upgrade(
        &index,
        &args.out,
        args.overwrite,
        memory_limit,
        &listener,
        &remove_when_stopped,
    )?;
    drop(progress);
    show_report(&report, &args.out, started);
    Ok(())
}
