//! `trellis inspect`.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{bail, ensure};
use index_builder::{ByteSize, Description, PeptideLookUp};
use indicatif::HumanCount;
use searcher::Fragments;
use trellis_core::index::{Buffer, FORMAT_VERSION, Index};
use trellis_core::trellis::{Sharing, graphviz};

use crate::build_index::count_lines;
use crate::console::{self, Usage};
use crate::results::choice;

/// A short sequence has thousands of places, which mostly say the same.
const MOST_OBSTACLES: usize = 10;

const EXAMPLES: &str = "\
Examples:
  trellis inspect human.index
  trellis inspect human.index --peptide LVNELTEFAK
  trellis inspect human.index --bin 800 | dot -Tsvg > bin.svg";

/// Show the settings, counts, sizes and sharing of an index, look up a peptide, or draw a mass bin
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The index to describe
    index: PathBuf,
    /// Print the trellis of this mass bin (about the mass in Da) for Graphviz
    #[arg(long, value_name = "N")]
    bin: Option<u32>,
    /// Say whether the index has this peptide, in which peptidoforms and proteins, or why not
    #[arg(long, value_name = "SEQUENCE", conflicts_with = "bin")]
    peptide: Option<String>,
    /// Has no effect: one trellis serves both resolutions
    #[arg(long, requires = "bin", default_value = "auto", value_parser = choice::<Fragments>(Fragments::WORDS))]
    fragments: Fragments,
    /// Has no effect: one trellis serves every charge
    #[arg(long, requires = "bin", default_value_t = 2, value_name = "Z")]
    charge: u8,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let index = Index::open(&args.index)?;
    let text = match (args.bin, &args.peptide) {
        (Some(bin), _) => draw(&index, bin)?,
        (_, Some(peptide)) => look_up(&index, peptide)?,
        _ => describe(&index)?,
    };
    Ok(console::print(&text)?)
}

fn look_up(index: &Index, peptide: &str) -> anyhow::Result<String> {
    let sequence = peptide.trim().to_ascii_uppercase();
    if sequence.is_empty() || !sequence.bytes().all(|letter| letter.is_ascii_uppercase()) {
        bail!(Usage(format!(
            "{peptide:?} is not a sequence: give its residues' letters, without modifications"
        )));
    }
    let mut out = String::new();
    let PeptideLookUp { peptidoforms, obstacles, .. } =
        index_builder::look_up(index, sequence.as_bytes())?;
    if let Some(first) = peptidoforms.first() {
        let side = if first.is_decoy { " as a decoy" } else { "" };
        writeln!(out, "{sequence} is in the index{side}:\npeptide\tpeptide_mass\tproteins")?;
        for one in &peptidoforms {
            writeln!(out, "{}\t{:.6}\t{}", one.peptide, one.mass, one.places.join("; "))?;
        }
        if !obstacles.is_empty() {
            writeln!(out, "It is not there as a target:")?;
        }
    } else {
        writeln!(out, "{sequence} is not in the index:")?;
        if obstacles.is_empty() {
            writeln!(out, "  no protein of the index has this sequence")?;
        }
    }
    obstacles.iter().take(MOST_OBSTACLES).try_for_each(|line| writeln!(out, "  {line}"))?;
    if obstacles.len() > MOST_OBSTACLES {
        writeln!(out, "  and in {} more places", obstacles.len() - MOST_OBSTACLES)?;
    }
    Ok(out)
}

fn draw(index: &Index, bin: u32) -> anyhow::Result<String> {
    let nearest = index.parts().iter().enumerate().min_by_key(|(_, part)| part.bin.abs_diff(bin));
    let (at, nearest) = nearest.map_or((0, 0), |(at, part)| (at, part.bin));
    ensure!(
        nearest == bin && at < index.parts().len(),
        "mass bin {bin} is empty; the nearest with peptides is {nearest}"
    );
    let mut buffer = Buffer::default();
    let drawn = graphviz(&index.trellis(at, &mut buffer)?, index.alphabet(), &format!("bin {bin}"));
    Ok(drawn.map_err(|cause| index.malformed(at, cause))?)
}

fn describe(index: &Index) -> anyhow::Result<String> {
    let (contents, parts) = (index.contents(), index.parts());
    let Description { settings, fasta, counts } = Description::read(index)?;
    let mut out =
        format!("format       {}\nfingerprint  {}\n", index.format_version(), index.fingerprint());
    for file in fasta {
        writeln!(out, "fasta        {} ({} proteins)", file.name, HumanCount(file.proteins))?;
    }
    count_lines(&counts).iter().try_for_each(|line| writeln!(out, "{line}"))?;
    if let Some((first, last)) = parts.first().zip(parts.last()) {
        writeln!(out, "mass bins    {}, from {} to {}", parts.len(), first.bin, last.bin)?;
    }
    writeln!(out, "\n{}", settings.to_toml())?;

    let peptidoforms = (contents.targets + contents.decoys).max(1) as f64;
    if index.format_version() == FORMAT_VERSION {
        let Sharing { cleavages, states, groups, shared_groups, .. } = contents.sharing;
        writeln!(
            out,
            "masses       {}, of which {} share states",
            HumanCount(groups),
            HumanCount(shared_groups)
        )?;
        let [cleavages, states] = [cleavages, states].map(|count| count as f64 / peptidoforms);
        writeln!(out, "cleavages    {cleavages:.2} per peptidoform, in {states:.2} states")?;
        writeln!(out, "sharing      {:.2}x", cleavages / states)?;
    } else {
        writeln!(
            out,
            "Searches derive its trellises as they go. `trellis upgrade` stores them, in less room."
        )?;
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
        "{:<20}{:>10}, {:.0} bytes per peptidoform",
        "total",
        ByteSize(bytes).to_string(),
        bytes as f64 / peptidoforms
    )?;
    Ok(out)
}
