//! `trellis explain`.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use searcher::PsmChoice;

use crate::console;

const EXAMPLES: &str = "\
Examples:
  trellis explain results --scan 10234 --out psm.svg
  trellis explain results --file run2.mzML --scan 10234 --charge 3 --rank 2 > psm.svg";

/// Draw a PSM as SVG, with its matched ions, inserted peaks and deleted ions
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The output directory of a search or a merge
    dir: PathBuf,
    /// The scan, as in psms.tsv
    #[arg(long, value_name = "N", required_unless_present = "index_in_file")]
    scan: Option<u64>,
    /// The file, as in psms.tsv or by its name alone, where several have that scan
    #[arg(long, value_name = "FILE")]
    file: Option<PathBuf>,
    /// The spectrum_index of psms.tsv, where scans repeat
    #[arg(long, value_name = "I")]
    index_in_file: Option<u64>,
    /// The charge [default: the one that scores best]
    #[arg(long, value_name = "Z")]
    charge: Option<u8>,
    /// The rank within the spectrum and charge
    #[arg(long, value_name = "R", default_value_t = 1)]
    rank: u32,
    /// Where the spectrum file is now, if it has moved since the search
    #[arg(long, value_name = "FILE")]
    spectra: Option<PathBuf>,
    /// The image to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace an earlier file at --out
    #[arg(long, requires = "out")]
    overwrite: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    if let Some(out) = args.out.as_ref().filter(|out| out.exists() && !args.overwrite) {
        bail!("{} exists. Choose another --out, or pass --overwrite", out.display());
    }
    let Args { scan, file, index_in_file: index, charge, rank, .. } = args;
    let choice = PsmChoice { file, scan, index, charge, rank };
    let svg = searcher::explain(&args.dir, &choice, args.spectra.as_deref())?;
    match args.out {
        Some(out) => write_whole(&out, &svg)
            .with_context(|| format!("{}: cannot write the image", out.display())),
        None => Ok(console::print(&svg)?),
    }
}

fn write_whole(path: &Path, text: &str) -> io::Result<()> {
    let beside = path.parent().unwrap_or(Path::new("."));
    let staging = tempfile::Builder::new().prefix(".unfinished-").tempdir_in(beside)?;
    let staged = staging.path().join("psm.svg");
    fs::write(&staged, text)?;
    fs::rename(staged, path)
}
