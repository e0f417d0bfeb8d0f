//! `trellis inspect`.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use index_builder::{ByteSize, Description};
use indicatif::HumanCount;
use searcher::Fragments;
use trellis_core::chemistry::{Fragmentation, Series};
use trellis_core::index::{Buffer, FORMAT_VERSION, Index, Sharing, TrellisSet};
use trellis_core::trellis::graphviz;

use crate::build_index::count_lines;
use crate::console;
use crate::results::choice;

const EXAMPLES: &str = "\
Examples:
  trellis inspect human.index
  trellis inspect human.index --bin 800 --fragments low-res | dot -Tsvg > bin.svg";

/// Show the settings, counts, sizes and sharing of an index, or draw one mass bin
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The index to describe
    index: PathBuf,
    /// Print the trellis of this mass bin (about the mass in Da) for Graphviz
    #[arg(long, value_name = "N")]
    bin: Option<u32>,
    /// The resolution to draw; auto is the first that the index has
    #[arg(long, requires = "bin", default_value = "auto", value_parser = choice::<Fragments>(Fragments::WORDS))]
    fragments: Fragments,
    /// The precursor charge to draw for: from 3 up, fragments are also doubly charged
    #[arg(long, requires = "bin", default_value_t = 2, value_name = "Z")]
    charge: u8,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let index = Index::open(&args.index)?;
    let text = match args.bin {
        Some(bin) => draw(&index, bin, args)?,
        None => describe(&index)?,
    };
    Ok(console::print(&text)?)
}

fn draw(index: &Index, bin: u32, args: &Args) -> anyhow::Result<String> {
    let held = &index.contents().resolutions;
    let resolution =
        args.fragments.resolution().or(held.first().copied()).filter(|asked| held.contains(asked));
    let resolution = resolution.context("the index has no trellises of that resolution")?;
    let max_charge = Fragmentation::new(resolution, Series::By, args.charge).max_charge;
    let set = TrellisSet { resolution, max_charge };
    let mut text = String::new();
    for (at, _) in index.parts().iter().enumerate().filter(|(_, part)| part.bin == bin) {
        text += &graphviz(&index.trellis(set, at, &mut Buffer::default())?, &format!("bin {bin}"));
    }
    let nearest = index.parts().iter().map(|part| part.bin).min_by_key(|other| other.abs_diff(bin));
    ensure!(
        !text.is_empty(),
        "mass bin {bin} is empty; the nearest with forms is {}",
        nearest.unwrap_or(0)
    );
    Ok(text)
}

fn describe(index: &Index) -> anyhow::Result<String> {
    let (contents, parts) = (index.contents(), index.parts());
    let Description { settings, fasta, counts } =
        Description::of(index).context("cannot read the settings of the index")?;
    let mut out = format!("format       {FORMAT_VERSION}\nfingerprint  {}\n", index.fingerprint());
    for file in fasta {
        writeln!(out, "fasta        {} ({} proteins)", file.name, HumanCount(file.proteins))?;
    }
    count_lines(&counts).iter().try_for_each(|line| writeln!(out, "{line}"))?;
    if let Some((first, last)) = parts.first().zip(parts.last()) {
        let bins = parts.chunk_by(|a, b| a.bin == b.bin).count();
        writeln!(
            out,
            "mass bins    {bins}, from {} to {}, in {} parts",
            first.bin,
            last.bin,
            parts.len()
        )?;
    }
    writeln!(out, "\n{}", settings.to_toml())?;

    let peptidoforms = (contents.targets + contents.decoys).max(1) as f64;
    writeln!(out, "per form          labels   links    runs   paths  sharing")?;
    for set in TrellisSet::all(&contents.resolutions) {
        let Sharing { labels, links, runs, paths } = contents.sharing[set.slot()];
        let ions = if set.max_charge == 1 { "1+" } else { "1+ 2+" };
        write!(out, "{:<9}{ions:<7}", set.resolution.name())?;
        [labels, links, runs, paths]
            .iter()
            .try_for_each(|&count| write!(out, "{:8.2}", count as f64 / peptidoforms))?;
        writeln!(out, "{:8.2}x", labels as f64 / links.max(1) as f64)?;
    }
    writeln!(out)?;
    for (path, bytes) in index.files() {
        writeln!(
            out,
            "{:<20}{:>10}",
            path.file_name().unwrap_or_default().to_string_lossy(),
            ByteSize(bytes).to_string()
        )?;
    }
    let bytes: u64 = index.files().map(|file| file.1).sum();
    writeln!(
        out,
        "{:<20}{:>10}, {:.0} bytes per form",
        "total",
        ByteSize(bytes).to_string(),
        bytes as f64 / peptidoforms
    )?;
    Ok(out)
}
