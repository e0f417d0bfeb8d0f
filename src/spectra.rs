//! `trellis spectra`: shows what the readers make of spectrum files.

use std::io::{self, BufWriter};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use searcher::SpectrumTable;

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
    let mut failed = 0;
    match list(args, &mut failed) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
        written => written.context("cannot write the table")?,
    }
    ensure!(failed == 0, "{failed} of {} files could not be read in full", args.files.len());
    Ok(())
}

fn list(args: &Args, failed: &mut usize) -> io::Result<()> {
    let mut table = SpectrumTable::new(BufWriter::new(io::stdout().lock()), args.peaks)?;
    for path in &args.files {
        if let Err(error) = table.add_file(path)? {
            tracing::error!("{error}");
            *failed += 1;
        }
    }
    Ok(())
}
