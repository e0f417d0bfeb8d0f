//! Finds one PSM of finished results, and the peaks of its spectrum, to draw it.

use std::borrow::Cow;
use std::io::{self};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::figure::Figure;
use super::tsv::guarded;
use psms::{Block, MergeError, Part, Psm, Results, SpectrumInfo};
use spectra::{Peak, ReadError, Record, read_file};

/// A message lists at most this many alternatives.
const MOST_LISTED: usize = 8;

/// A row of `psms.tsv`. A field that is left out matches every row.
#[derive(Clone, Debug)]
pub struct PsmChoice {
    /// The `file` column, or the end of that path.
    pub file: Option<PathBuf>,
    /// The `scan` column.
    pub scan: Option<u64>,
    /// The `spectrum_index` column.
    pub index: Option<u64>,
    /// The `charge` column. Without it, the best PSM of the rank is taken.
    pub charge: Option<u8>,
    /// The `rank` column.
    pub rank: u32,
}

/// Why a PSM cannot be drawn.
#[derive(Debug, thiserror::Error)]
pub enum ExplainError {
    /// The results cannot be read.
    #[error(transparent)]
    Results(#[from] MergeError),
    /// `psms.tsv` cannot be read, or does not match the results.
    #[error("{}: {cause}. `trellis merge DIR --out NEW` writes it again", path.display())]
    Table {
        /// The table.
        path: PathBuf,
        /// What is wrong with it.
        cause: io::Error,
    },
    /// No spectrum fits the choice.
    #[error("no such spectrum has a PSM. Take the scan, file or spectrum_index from psms.tsv")]
    NoSpectrum,
    /// Several spectra fit the choice. Holds their list.
    #[error("several spectra fit. Choose one with --file or --index-in-file:{0}")]
    Ambiguous(String),
    /// The spectrum has no PSM of that charge and rank. Holds the list of those that it has.
    #[error("that spectrum has no such PSM. It has:{0}")]
    NoPsm(String),
    /// The spectrum file cannot be read.
    #[error("{0}. If the file has moved, give its path with --spectra")]
    Unreadable(ReadError),
    /// The spectrum file is not the one that was searched.
    #[error("{}: spectrum {index} is not the one that was searched. Give the searched file with --spectra", path.display())]
    Changed {
        /// The file that was read.
        path: PathBuf,
        /// The position of the spectrum in it.
        index: u64,
    },
}

/// Draws a PSM of the results in `dir` as SVG. `moved` replaces the path of its spectrum file.
pub fn explain(
    dir: &Path,
    choice: &PsmChoice,
    moved: Option<&Path>,
) -> Result<String, ExplainError> {
    let results = fitting_spectra(Part::open(dir)?, choice)?;
    let block = only_spectrum(&results)?;
    let path = dir.join("psms.tsv");
    let psms =
        listed_psms(&path, &results, block).map_err(|cause| ExplainError::Table { path, cause })?;
    let fits =
        |psm: &&Psm| psm.rank == choice.rank && choice.charge.is_none_or(|z| z == psm.charge);
    let psm = psms.iter().filter(fits).min_by(|a, b| Psm::best_first(a, b)).ok_or_else(|| {
        let flags = |psm: &Psm| format!("--charge {} --rank {}", psm.charge, psm.rank);
        ExplainError::NoPsm(list(psms.iter().map(flags)))
    })?;
    let spectrum = &block.spectra[0];
    let peaks = peaks(&results, spectrum, moved)?;
    let annotation = results.annotator().annotate(&block.detach(psm), &peaks);
    Ok(Figure { results: &results, spectrum, psm, annotation: &annotation }.to_string())
}

/// The PSMs of a block's one spectrum that the table at `path` lists, with its ranks, scores and q-values.
fn listed_psms(path: &Path, results: &Results, block: &Block) -> io::Result<Vec<Psm>> {
    let changed = || io::Error::other("it was changed after the search");
    let spectrum = &block.spectra[0];
    let file = guarded(&results.search.files[spectrum.file as usize].path);
    let index = spectrum.index.to_string();
    let mut table = csv::ReaderBuilder::new().delimiter(b'\t').flexible(true).from_path(path)?;
    let header = table.headers()?.clone();
    let mut psms = Vec::new();
    for row in table.records() {
        let row = row?;
        let cell = |name: &str| row.get(header.iter().position(|column| column == name)?);
        if cell("file") != Some(&file) || cell("spectrum_index") != Some(&index) {
            continue;
        }
        let number = |name: &str| cell(name)?.parse::<f64>().ok();
        let is_listed = |psm: &&Psm| {
            number("charge") == Some(psm.charge.into())
                && number("peptide_number").is_none_or(|it| it == f64::from(psm.peptide_number))
                && number("precursor_mz").is_some_and(|mz| (mz - psm.precursor_mz).abs() < 1e-6)
                && cell("peptide")
                    == Some(&results.search.index.alphabet.proforma(psm.peptidoform()))
        };
        let psm = block.psms.iter().find(is_listed).ok_or_else(changed)?;
        let (rank, score) = number("rank").zip(number("score")).ok_or_else(changed)?;
        psms.push(Psm { rank: rank as u32, score, q_value: number("q_value"), ..psm.clone() });
    }
    if psms.is_empty() { Err(changed()) } else { Ok(psms) }
}

fn list(items: impl Iterator<Item = String>) -> String {
    let line = |(at, item)| if at < MOST_LISTED { format!("\n  {item}") } else { "\n  ...".into() };
    items.take(MOST_LISTED + 1).enumerate().map(line).collect()
}

fn fitting_spectra(part: Part, choice: &PsmChoice) -> Result<Results, MergeError> {
    let files = part.search().files.clone();
    let is_whole = |file: &PathBuf| files.iter().any(|info| Path::new(&info.path) == file);
    let whole_path = choice.file.as_ref().is_some_and(is_whole);
    let fits = |spectrum: &SpectrumInfo| {
        let path = Path::new(&files[spectrum.file as usize].path);
        let names = |file: &PathBuf| if whole_path { path == file } else { path.ends_with(file) };
        choice.scan.is_none_or(|scan| scan == spectrum.scan)
            && choice.index.is_none_or(|index| index == spectrum.index)
            && choice.file.as_ref().is_none_or(names)
    };
    part.load(fits)
}

fn only_spectrum(results: &Results) -> Result<&Block, ExplainError> {
    let flags = |it: &SpectrumInfo| {
        format!(
            "--file {} --index-in-file {}",
            results.search.files[it.file as usize].path, it.index
        )
    };
    match results.matches.held().unwrap_or_default() {
        [] => Err(ExplainError::NoSpectrum),
        [block] if block.spectra.len() == 1 => Ok(block),
        all => Err(ExplainError::Ambiguous(list(all.iter().flat_map(|it| &it.spectra).map(flags)))),
    }
}

/// The peaks of a spectrum: from the sample, or else from its file.
fn peaks<'a>(
    results: &'a Results,
    &SpectrumInfo { file, index, hash, .. }: &SpectrumInfo,
    moved: Option<&Path>,
) -> Result<Cow<'a, [Peak]>, ExplainError> {
    if let Some(kept) =
        results.sample.spectra.iter().find(|it| (it.file, it.index) == (file, index))
    {
        return Ok(kept.peaks[..].into());
    }
    let path = moved.unwrap_or(Path::new(&results.search.files[file as usize].path));
    let mut found = None;
    read_file(path, &mut |record| match record {
        Record::Spectrum(spectrum) if spectrum.index >= index => {
            found = Some(spectrum);
            ControlFlow::Break(())
        }
        _ => ControlFlow::Continue(()),
    })
    .map_err(ExplainError::Unreadable)?;
    let same = found.filter(|spectrum| spectrum.peak_hash() == hash).map(|spectrum| spectrum.peaks);
    same.map(Cow::Owned).ok_or_else(|| ExplainError::Changed { path: path.to_owned(), index })
}
