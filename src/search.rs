//! `trellis search`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use index_builder::SettingsLayer;
use searcher::{
    BeamWidth, EngineChoice, Format, FragmentTolerance, Fragments, Ions, MemoryLimit, Model,
    OutputDir, Precursors, Score, SearchFile, SearchRequest, Shard, ShiftedIons, Tolerance,
};
use tracing::info;
use trellis_core::index::Access;
use trellis_core::text;
use trellis_core::viterbi::Simd;

use crate::build_index::{SearchSpaceArgs, settings_failure};
use crate::console::{Progress, Usage};
use crate::quantify::QuantifyArgs;
use crate::results::{OutputArgs, choice};
use crate::search_index::IndexSource;

const EXAMPLES: &str = "\
Examples:
  trellis search run.mzML --fasta yeast.fasta --out results
  trellis search *.mzML.gz --index human.index --format pin --out results
  trellis search trap.ms2 --index yeast.index --precursor-tolerance 3Da --score drip --out results
  trellis search run.mgf --index human.index --precursor-tolerance -150..500Da --out open
  trellis search *.mzML --fasta human.fasta --quantify label-free --out results
  trellis search --settings results/settings.toml --out again";

/// Identify the peptides in spectrum files
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// MGF, MS2, mzML or mzXML files, gzipped or not
    spectra: Vec<PathBuf>,
    /// An index from `trellis build-index`. It is only read
    #[arg(long, value_name = "INDEX", conflicts_with = "fasta")]
    index: Option<PathBuf>,
    /// Proteins to build a temporary index from (repeats)
    #[arg(long, value_name = "FASTA")]
    fasta: Vec<PathBuf>,
    /// A TOML file with [search] and [index] tables, such as a search saves; flags win over it
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    scoring: ScoringArgs,
    #[command(flatten)]
    quantify: QuantifyArgs,
    #[command(flatten)]
    running: RunningArgs,
    #[command(flatten)]
    space: SearchSpaceArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Scoring")]
struct ScoringArgs {
    /// The score that ranks the candidates [default: xcorr]
    #[arg(long, value_parser = choice::<Score>(Score::WORDS), ignore_case = true)]
    score: Option<Score>,
    /// Observed minus peptide mass: 20ppm, 3Da, 3Th or -150..500Da [default: 20ppm]
    #[arg(long, value_name = "WINDOW", allow_hyphen_values = true)]
    precursor_tolerance: Option<Tolerance>,
    /// Isotope peaks that the precursor may be [default: 0,1 for ppm windows, else 0]
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    isotope_errors: Option<Vec<i8>>,
    /// auto adds the isotope envelopes of MS1 scans; window searches the whole isolation window [default: auto]
    #[arg(long, value_parser = choice::<Precursors>(Precursors::WORDS), ignore_case = true)]
    precursors: Option<Precursors>,
    /// Look for further peptides in the peaks that earlier ones leave unexplained [default: 1]
    #[arg(long, value_name = "N")]
    peptides_per_spectrum: Option<u8>,
    /// Search the precursor window at each of these shifts in Da, such as 0,79.966331 [default: 0]
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    mass_offsets: Option<Vec<f64>>,
    /// Fragments may carry the mass shift; auto is on for rescored open and offset searches [default: auto]
    #[arg(long, value_parser = choice::<ShiftedIons>(ShiftedIons::WORDS), ignore_case = true)]
    shifted_ions: Option<ShiftedIons>,
    /// Bins of 0.02 Th or 1.0005 Th; auto goes by the file's metadata or peaks [default: auto]
    #[arg(long, value_parser = choice::<Fragments>(Fragments::WORDS), ignore_case = true)]
    fragments: Option<Fragments>,
    /// How near a peak must be to an ion, for rescoring and sites: 20ppm or 0.4Da [default: auto]
    #[arg(long, value_name = "WIDTH")]
    fragment_tolerance: Option<FragmentTolerance>,
    /// by for CID and HCD, cz for ETD, bycz for EThcD; auto goes by the file [default: auto]
    #[arg(long, value_parser = choice::<Ions>(Ions::WORDS), ignore_case = true)]
    ions: Option<Ions>,
    /// Rows to report for each spectrum and charge [default: 1]
    #[arg(long, value_name = "N")]
    top: Option<u32>,
    /// Rank by --score alone, without the semi-supervised rescorer
    #[arg(long)]
    no_rescore: bool,
    /// A model from `trellis train`, in place of the built-in one
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Charges to try where the file gives none [default: 2,3,4]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    unknown_charges: Option<Vec<u8>>,
    /// Skip spectra with fewer peaks [default: 1]
    #[arg(long, value_name = "N")]
    min_peaks: Option<u32>,
    /// Drop the peaks within 1.5 Th of the precursor
    #[arg(long)]
    remove_precursor: bool,
    /// Drop peaks that follow a stronger isotope
    #[arg(long)]
    deisotope: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
struct RunningArgs {
    /// direct scores each candidate alone: slower, and by a shortlist only for shifted ions [default: auto]
    #[arg(long, value_parser = choice::<EngineChoice>(EngineChoice::WORDS), ignore_case = true)]
    engine: Option<EngineChoice>,
    /// exact, or a cap that may lose hits: base, speed or a number [default: exact]
    #[arg(long, value_name = "WIDTH")]
    beam: Option<BeamWidth>,
    /// Search share I of N, for `trellis merge`
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// The most memory to use, also for the index of --fasta. It changes no row [default: 2GB]
    #[arg(long, value_name = "SIZE")]
    memory_limit: Option<MemoryLimit>,
    /// Map the index, or use plain reads where mapping is slow or unsafe
    #[arg(long, value_name = "HOW", default_value = "map", env = "TRELLIS_INDEX_ACCESS")]
    #[arg(value_parser = PossibleValuesParser::new(["map", "read"]).map(access))]
    index_access: Access,
    /// portable, avx2, avx512 or neon. All give the same rows [default: the best of this processor]
    #[arg(long, value_name = "LEVEL", env = "TRELLIS_SIMD", value_parser = simd)]
    simd: Option<Simd>,
    /// Check the settings, the index, the model, --out and the start of each file, and stop
    #[arg(long)]
    check: bool,
}

fn access(word: String) -> Access {
    if word == "read" { Access::Read } else { Access::Map }
}

fn simd(name: &str) -> Result<Simd, String> {
    let levels = Simd::available();
    let names: Vec<&str> = levels.iter().map(|level| level.name()).collect();
    let found = levels.iter().find(|level| level.name().eq_ignore_ascii_case(name));
    found.copied().ok_or_else(|| format!("this processor has {}", names.join(", ")))
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (mut file, space_table) =
        args.settings.as_deref().map(read_settings).transpose()?.unwrap_or_default();
    apply_flags(&args, &mut file);
    file.settings = file.settings.resolve().map_err(Usage)?;
    crate::huge_pages::keep_within(file.settings.memory().0);
    check_spectra(&file.spectra)?;
    let source = IndexSource::new(&mut file, args.space, space_table)?;
    let request = SearchRequest {
        spectra: file.spectra.clone(),
        settings: file.settings.clone(),
        model: file.model.as_deref().map(Model::load).transpose()?,
        shard: file.shard.unwrap_or(Shard::WHOLE),
        simd: args.running.simd.unwrap_or_else(Simd::best),
        features: args.output.formats.contains(&Format::Pin),
    };

    // A mistake in the design is refused before an index is built.
    request.plan()?;

    if args.running.check {
        source.check(args.running.index_access)?;
        request.spectra.iter().try_for_each(|path| searcher::check_start(path))?;
        drop(prepare(&args.output)?);
        info!("No mistake was found. Leave out --check to search");
        return Ok(());
    }
    let out = prepare(&args.output)?;
    let index = source.open(out.scratch(), args.running.index_access)?;
    let shown = toml::to_string(&file.settings).context("cannot show the settings")?;
    info!("Search settings:\n  {}", shown.trim_end().replace('\n', "\n  "));
    let output = args.output.request(&file, &index.contents().description)?;
    let bar = Progress::new();
    let progress = |done, total| bar.update("Searching", done, total);
    let outcome = searcher::run(index, &request, &output, out, &progress);
    drop(bar);
    args.output.show(&outcome?)
}

/// A part that an earlier job has kept may save this one, and else wastes the disk.
fn prepare(output: &OutputArgs) -> anyhow::Result<OutputDir> {
    let out = output.prepare(OutputDir::salvage)?;
    out.kept_parts().iter().for_each(|advice| tracing::warn!("{advice}"));
    Ok(out)
}

/// The `[search]` and `[index]` tables.
fn read_settings(path: &Path) -> anyhow::Result<(SearchFile, SettingsLayer)> {
    let text = text::read_settings(path).with_context(|| path.display().to_string())?;
    let search =
        SearchFile::from_toml(&text, path).map_err(|mistake| Usage(mistake.to_string()))?;
    Ok((search, SettingsLayer::from_toml(&text, path).map_err(settings_failure)?))
}

fn apply_flags(args: &Args, file: &mut SearchFile) {
    fn set<T: Clone>(setting: &mut T, flag: &Option<T>) {
        flag.iter().for_each(|value| setting.clone_from(value));
    }
    let Args { scoring, running, .. } = args;
    if !args.spectra.is_empty() {
        file.spectra.clone_from(&args.spectra);
    }
    if args.index.is_some() || !args.fasta.is_empty() {
        (file.index, file.fasta) = (args.index.clone(), args.fasta.clone());
    }
    file.model = scoring.model.clone().or(file.model.take());
    file.shard = running.shard.or(file.shard);
    let settings = &mut file.settings;
    // Saved settings spell out default isotope errors, which must follow a new kind of window.
    if scoring.precursor_tolerance.is_some()
        && settings.isotope_errors == settings.precursor_tolerance.default_isotope_errors()
    {
        settings.isotope_errors.clear();
    }
    set(&mut settings.score, &scoring.score);
    set(&mut settings.precursor_tolerance, &scoring.precursor_tolerance);
    set(&mut settings.isotope_errors, &scoring.isotope_errors);
    set(&mut settings.precursors, &scoring.precursors);
    set(&mut settings.peptides_per_spectrum, &scoring.peptides_per_spectrum);
    set(&mut settings.mass_offsets, &scoring.mass_offsets);
    set(&mut settings.shifted_ions, &scoring.shifted_ions);
    set(&mut settings.fragments, &scoring.fragments);
    set(&mut settings.fragment_tolerance, &scoring.fragment_tolerance);
    set(&mut settings.ions, &scoring.ions);
    set(&mut settings.top, &scoring.top);
    set(&mut settings.unknown_charges, &scoring.unknown_charges);
    set(&mut settings.min_peaks, &scoring.min_peaks);
    set(&mut settings.engine, &running.engine);
    set(&mut settings.beam, &running.beam);
    settings.memory_limit = running.memory_limit.or(settings.memory_limit);
    settings.rescore &= !scoring.no_rescore;
    settings.remove_precursor |= scoring.remove_precursor;
    settings.deisotope |= scoring.deisotope;
    args.quantify.apply(settings);
}

/// A file given twice would count each of its spectra twice in the FDR.
fn check_spectra(paths: &[PathBuf]) -> anyhow::Result<()> {
    if paths.is_empty() {
        bail!(Usage(
            "no spectra were given: `trellis search SPECTRA... --index INDEX --out DIR`".into()
        ));
    }
    let mut seen = BTreeSet::new();
    match paths.iter().find(|path| !seen.insert(path.canonicalize().unwrap_or(path.to_path_buf())))
    {
        Some(path) => bail!(Usage(format!("{} is given twice", path.display()))),
        None => Ok(()),
    }
}
