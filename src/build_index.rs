//! `trellis build-index`, and the search-space flags that `trellis search --fasta` shares.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use index_builder::{
    BuildError, BuildReport, BuildRequest, ByteSize, Counts, Decoys, Enzyme, Event, Fragments,
    IndexSettings, ModChoice, Outcome, Preset, SettingsError, SettingsLayer, Specificity,
};
use indicatif::HumanCount;
use tracing::{info, warn};
use trellis_core::index::{FORMAT_VERSION, Index};

use crate::console::{Progress, Usage};
use crate::interrupt::remove_when_stopped;

/// The `--memory-limit` of a build unless one is given.
pub const DEFAULT_MEMORY: ByteSize = ByteSize(2_000_000_000);

const EXAMPLES: &str = "\
Examples:
  trellis build-index human.fasta.gz --contaminants crap.fasta --out human.index
  trellis build-index human.fasta.gz --preset tmtpro --preset phospho --out phospho.index
  trellis build-index yeast.fasta --enzyme lys-c --specificity semi \\
      --variable-mod Oxidation@M --variable-mod Acetyl@protein-nterm --out yeast.index";

/// Digest FASTA files into an index that any number of searches can share
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct BuildIndexArgs {
    /// Protein sequences, plain or gzipped
    #[arg(required = true)]
    fasta: Vec<PathBuf>,
    /// The directory to create
    #[arg(long, short, value_name = "INDEX")]
    out: PathBuf,
    /// Replace a different index at --out
    #[arg(long)]
    overwrite: bool,
    /// A TOML file with search-space settings in its [index] table; flags win over it
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
    /// Has no effect: both, high-res and low-res all give an index that serves both resolutions
    #[arg(long, value_name = "WHICH")]
    fragments: Option<Fragments>,
    /// The most memory that building the index may use [default: 2GB]
    #[arg(long, value_name = "SIZE")]
    memory_limit: Option<ByteSize>,
    #[command(flatten)]
    space: SearchSpaceArgs,
}

/// The flags that define a search space. `--fragments` is not among them: a search has its own.
#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Search space")]
pub struct SearchSpaceArgs {
    /// More proteins, marked as contaminants (repeats)
    #[arg(long, value_name = "FASTA")]
    contaminants: Vec<PathBuf>,
    /// Ready settings: tmt, tmtpro, phospho or hla (repeats)
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    preset: Vec<Preset>,
    /// trypsin, trypsin/p, lys-c, lys-c/p, lys-n, arg-c, asp-n, glu-c, chymotrypsin, or a rule such
    /// as '[KR]|{P}' [default: trypsin]
    #[arg(long)]
    enzyme: Option<Enzyme>,
    /// Ends of a peptide that must be cleavage sites: full, semi or none [default: full]
    #[arg(long, value_name = "ENDS")]
    specificity: Option<Specificity>,
    /// The most cleavage sites inside a peptide [default: 2]
    #[arg(long, value_name = "N")]
    missed_cleavages: Option<u8>,
    /// Also start each protein after its initial methionine [default: false]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    clip_methionine: Option<bool>,
    /// The shortest peptide [default: 7]
    #[arg(long, value_name = "RESIDUES")]
    min_length: Option<u8>,
    /// The longest peptide [default: 50]
    #[arg(long, value_name = "RESIDUES")]
    max_length: Option<u8>,
    /// The lightest peptidoform, neutral and with its modifications [default: 600]
    #[arg(long, value_name = "DA")]
    min_mass: Option<f64>,
    /// The heaviest peptidoform [default: 5000]
    #[arg(long, value_name = "DA")]
    max_mass: Option<f64>,
    /// On every such site, as in nterm+229.162932 or TMT6plex@K. Repeats; replaces the default;
    /// `none` clears it [default: C+57.021464]
    #[arg(long, value_name = "MOD")]
    fixed_mod: Option<Vec<ModChoice>>,
    /// On any such site, as in STY+79.966331,max=1 or Acetyl@protein-nterm. Repeats; replaces the
    /// default; `none` clears it [default: M+15.994915]
    #[arg(long, value_name = "MOD")]
    variable_mod: Option<Vec<ModChoice>>,
    /// The most variable modifications on a peptidoform [default: 2]
    #[arg(long, value_name = "N")]
    max_variable_mods: Option<u8>,
    /// For targets that come without decoys: shuffle, reverse or none [default: shuffle]
    #[arg(long, value_name = "METHOD")]
    decoys: Option<Decoys>,
    /// Entries whose header has this text are supplied decoys. Reversed entries and the usual
    /// prefixes, such as rev_ and DECOY_, are found without it
    #[arg(long, value_name = "TEXT")]
    decoy_tag: Option<String>,
    /// Seeds the shuffles of decoys [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
}

impl SearchSpaceArgs {
    /// The request for these flags over the `[index]` table of a settings file.
    pub fn request(
        self,
        fasta: Vec<PathBuf>,
        out: PathBuf,
        file: SettingsLayer,
        memory_limit: Option<ByteSize>,
    ) -> anyhow::Result<BuildRequest> {
        let flags = SettingsLayer {
            preset: self.preset,
            enzyme: self.enzyme,
            specificity: self.specificity,
            missed_cleavages: self.missed_cleavages,
            clip_methionine: self.clip_methionine,
            min_length: self.min_length,
            max_length: self.max_length,
            min_mass: self.min_mass,
            max_mass: self.max_mass,
            fixed_mod: self.fixed_mod,
            variable_mod: self.variable_mod,
            max_variable_mods: self.max_variable_mods,
            decoys: self.decoys,
            decoy_tag: self.decoy_tag,
            seed: self.seed,
            fragments: None,
        };
        let settings = IndexSettings::resolve([file, flags]).map_err(settings_failure)?;
        let contaminants = self.contaminants;
        let memory_limit = memory_limit.unwrap_or(DEFAULT_MEMORY);
        Ok(BuildRequest { fasta, contaminants, settings, out, overwrite: false, memory_limit })
    }
}

/// A mistake in the settings is bad usage; a file that cannot be read is bad input.
pub fn settings_failure(error: SettingsError) -> anyhow::Error {
    match error {
        SettingsError::Unreadable { .. } => error.into(),
        mistake => Usage(mistake.to_string()).into(),
    }
}

/// Builds an index, showing its settings, its estimate and its progress.
pub fn build(request: &BuildRequest) -> anyhow::Result<BuildReport> {
    crate::huge_pages::keep_within(request.memory_limit.0);
    let settings = request.settings.to_toml();
    let lines: Vec<&str> = settings.lines().skip(1).collect();
    info!("Search space:\n  {}", lines.join("\n  "));
    let progress = Progress::new();
    let listener = |event: Event| show_event(event, &progress);
    index_builder::build_staged(request, &listener, &remove_when_stopped).map_err(|error| {
        match error {
            BuildError::Settings(error) => settings_failure(error),
            error => error.into(),
        }
    })
}

/// Shows what a build says as it goes.
pub fn show_event(event: Event, progress: &Progress) {
    match event {
        Event::Warning(text) => warn!("{text}"),
        Event::Estimated(estimate) => info!("Estimate: {estimate}"),
        Event::Advanced { stage, done, total } => progress.update(stage, done, total),
    }
}

/// The targets and decoys of an index, as `build-index` and `inspect` show them.
pub fn count_lines(counts: &Counts) -> [String; 3] {
    [
        ("proteins", counts.proteins - counts.decoy_proteins, counts.decoy_proteins),
        ("peptides", counts.target_peptides, counts.decoy_peptides),
        ("forms", counts.target_forms, counts.decoy_forms),
    ]
    .map(|(what, targets, decoys)| {
        format!("{what:<12} {} target, {} decoy", HumanCount(targets), HumanCount(decoys))
    })
}

/// Runs the subcommand.
pub fn run(args: BuildIndexArgs) -> anyhow::Result<()> {
    let started = Instant::now();
    let table = args.settings.as_deref().map(SettingsLayer::read).transpose();
    let mut request = args.space.request(
        args.fasta,
        args.out,
        table.map_err(settings_failure)?.unwrap_or_default(),
        args.memory_limit,
    )?;
    request.overwrite = args.overwrite;
    request.settings.fragments = args.fragments.unwrap_or(request.settings.fragments);
    show_report(&build(&request)?, &request.out, started);
    Ok(())
}

/// Shows what a build has left in `directory`.
pub fn show_report(report: &BuildReport, directory: &Path, started: Instant) {
    let BuildReport { outcome, fingerprint, counts } = report;
    let (out, seconds) = (directory.display(), started.elapsed().as_secs_f64());
    match outcome {
        Outcome::Created => info!("Built {out} in {seconds:.1} s"),
        Outcome::Replaced => info!("Replaced {out} in {seconds:.1} s"),
        Outcome::Unchanged => info!("{out} holds this index already, and was left as it is"),
    }
    if Index::open(directory).is_ok_and(|index| index.format_version() < FORMAT_VERSION) {
        info!("It has an earlier format. This makes it smaller and faster:");
        info!("  trellis upgrade {out} --out {out} --overwrite");
    }
    count_lines(counts).iter().for_each(|line| info!("  {line}"));
    let gaps = [
        ("no decoy", counts.targets_without_decoy, "target peptides with no free permutation"),
        ("skipped", counts.skipped_unknown_residue, "occurrences of peptides with B, X or Z"),
    ];
    for (what, count, why) in gaps.into_iter().filter(|gap| gap.1 > 0) {
        info!("  {what:<12} {} {why}", HumanCount(count));
    }
    let files = std::fs::read_dir(directory).into_iter().flatten().flatten();
    let bytes = files.filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum();
    info!("  size         {}", ByteSize(bytes));
    info!("  fingerprint  {fingerprint}");
    if counts.decoy_forms == 0 {
        warn!("the index has no decoys, so searches of it give no q-values");
    } else if counts.lacks_decoys() {
        warn!("the index has too few decoys for its targets, so searches of it give no q-values");
    }
}
