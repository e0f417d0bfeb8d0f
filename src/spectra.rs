//! `trellis spectra`: shows what the readers make of spectrum files.

use std::io::{self, BufWriter};
use std::path::PathBuf;

use anyhow::Context;
use searcher::{ReadError, SpectrumTable};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  trellis spectra run.mzML.gz | cut -f 3 | sort | uniq -c")]
pub struct Args {
    /// MGF, MS2, mzML or mzXML files, gzipped or not
    #[arg(required = true, value_name = "SPECTRA")]
    files: Vec<PathBuf>,
    /// Also list each spectrum's peaks, as mz:intensity
    #[arg(long)]
    peaks: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let mut failures = Vec::new();
    match list(args, &mut failures) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
        written => written.context("cannot write the table")?,
    }
    let last = failures.pop();
    failures.iter().for_each(|error| tracing::error!("{error}"));
    last.map_or(Ok(()), |error| Err(error.into()))
}

fn list(args: &Args, failures: &mut Vec<ReadError>) -> io::Result<()> {
    let mut table = SpectrumTable::new(BufWriter::new(io::stdout().lock()), args.peaks)?;
    for path in &args.files {
        failures.extend(table.add_file(path)?.err());
    }
    Ok(())
}
