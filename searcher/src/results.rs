//! What callers hold between the stages. The types inside are internal, and may change.

use std::io;
use std::path::{Path, PathBuf};

use psms::{Collector, MergeError};
use quant::{Plan, QuantError};
use search_settings::{SearchFile, SearchSettings};

/// The results of a search, or of several that were merged, before rescoring. They are in memory.
#[derive(Debug)]
pub struct Results(pub(crate) psms::Results);

/// For a step that can fail only where matches are on disk. Those that a caller holds never are.
pub(crate) fn in_memory<T>(outcome: io::Result<T>) -> T {
    outcome.expect("matches in memory take no reading or writing")
}

/// The results of one search over everything that the searches in `dirs` covered, in memory.
pub fn merge(dirs: &[PathBuf]) -> Result<Results, MergeError> {
    let (parts, mut whole) = psms::Parts::open(dirs)?;
    in_memory(parts.join(&mut whole, Collector::default()))?;
    Ok(Results(whole))
}

/// Parts that make one whole, for [`crate::run_merge`].
#[derive(Debug)]
pub struct Parts {
    pub(crate) parts: psms::Parts,
    /// Their results, without the matches.
    pub whole: Results,
}

impl Parts {
    /// Refuses what [`merge`] does, but for damage to the matches.
    pub fn open(dirs: &[PathBuf]) -> Result<Self, MergeError> {
        psms::Parts::open(dirs).map(|(parts, whole)| Self { parts, whole: Results(whole) })
    }
}

impl Results {
    /// Reads the output directory of a search or a merge.
    pub fn read(dir: &Path) -> Result<Self, MergeError> {
        psms::Results::read(dir).map(Self)
    }

    /// The settings, inputs and counts of the index, as JSON.
    pub fn index_description(&self) -> &str {
        &self.0.search.index.description_json
    }

    /// Whether the PSMs have the features that rescoring and a pin file need.
    pub fn has_features(&self) -> bool {
        self.0.search.has_features
    }

    /// The settings, for a merge that changes those of quantification.
    #[doc(hidden)]
    pub fn settings_mut(&mut self) -> &mut SearchSettings {
        &mut self.0.search.settings
    }

    /// As [`crate::SearchRequest::plan`].
    #[doc(hidden)]
    pub fn plan(&self) -> Result<Option<Plan>, QuantError> {
        let search = &self.0.search;
        Plan::new(&search.settings, &Vec::from_iter(search.files.iter().map(|it| it.path.clone())))
    }

    /// The settings and files of one search that gives these results.
    pub fn search_file(&self) -> SearchFile {
        let search = &self.0.search;
        let spectra = search.files.iter().map(|file| file.path.clone().into()).collect();
        SearchFile { spectra, settings: search.settings.clone(), ..SearchFile::default() }
    }
}

/// Results with their final scores, ranks and q-values.
#[derive(Debug)]
pub struct Identifications(pub(crate) confidence::Identifications);

/// A row of `psms.tsv`. The fields are its columns of the same names.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "docs/outputs.md defines the columns")]
pub struct IdentifiedPsm<'a> {
    pub file: &'a str,
    pub scan: u64,
    pub spectrum_index: u64,
    pub charge: u8,
    pub rank: u32,
    pub peptide: String,
    pub proteins: Vec<String>,
    pub is_decoy: bool,
    pub score: f64,
    pub q_value: Option<f64>,
    pub posterior_error_probability: Option<f64>,
    pub pooled_q_value: Option<f64>,
    pub fdr_class: &'a str,
}

impl Identifications {
    /// In the order of `psms.tsv`.
    pub fn psms(&self) -> impl Iterator<Item = IdentifiedPsm<'_>> {
        let results = &self.0.results;
        let blocks = results.matches.held().unwrap_or_default().iter();
        let rows = blocks.flat_map(|block| block.psms.iter().map(|psm| (block.spectrum(psm), psm)));
        rows.map(|(spectrum, psm)| {
            let accession =
                |it: &psms::ProteinInfo| [it.prefix(psm.is_decoy), &it.accession].concat();
            IdentifiedPsm {
                file: &results.search.files[spectrum.file as usize].path,
                scan: spectrum.scan,
                spectrum_index: spectrum.index,
                charge: psm.charge,
                rank: psm.rank,
                peptide: results.search.index.alphabet.proforma(psm.peptidoform()),
                proteins: results.proteins_of(psm).map(accession).collect(),
                is_decoy: psm.is_decoy,
                score: psm.score,
                q_value: psm.q_value,
                posterior_error_probability: psm.error_probability,
                pooled_q_value: psm.pooled_q_value,
                fdr_class: self.0.class_name(psm),
            }
        })
    }

    /// Fallbacks and hints, such as why there are no q-values.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }
}
