//! Joins spectra to their peptides, and says what became of every label.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::path::Path;

use tracing::{info, warn};
use trellis_core::chemistry::{Fragmentation, Peptidoform, Resolution, Series, mass};
use trellis_core::index::Index;

use super::table::{self, TableLabel, TableLabels};
use super::{TrainError, TrainRequest, label};
use crate::scores::Query;
use spectra::{Precursor, Record, Spectrum, read_file};

/// A peptide this far from the precursor's mass is not its label. It allows for an ion trap's
/// error and for a wrong isotope.
const MAX_MASS_ERROR_DA: f64 = 4.5;
/// The charges to try for a labelled spectrum that has none.
const MAX_CHARGE: u8 = 6;

/// A spectrum and its peptide.
pub(super) struct Labelled {
    pub spectrum: Spectrum,
    pub precursor: Precursor,
    /// The index whose alphabet spells the peptide, and which has its rivals.
    pub index: usize,
    pub codes: Vec<u8>,
}

impl Labelled {
    pub fn query(&self, resolution: Resolution) -> Query<'_> {
        let Precursor { mz, charge } = self.precursor;
        let series = self.spectrum.series.unwrap_or(Series::By);
        let fragmentation = Fragmentation::new(resolution, series, charge);
        Query {
            peaks: &self.spectrum.peaks,
            charge,
            mass: mass::neutral(mz, charge),
            fragmentation,
            limits: Default::default(),
            simd: trellis_core::viterbi::Simd::best(),
        }
    }
}

/// The labelled spectra of all files, in the order of the files' names.
pub(super) fn collect(
    indexes: &[Index],
    request: &TrainRequest,
) -> Result<Vec<Labelled>, TrainError> {
    let mut psms = TableLabels::new();
    request.psms.iter().try_for_each(|path| table::read(path, request.max_q, &mut psms))?;
    let mut files = BTreeMap::new();
    for path in &request.spectra {
        let name = table::file_name(&path.to_string_lossy()).to_owned();
        if files.insert(name.clone(), path).is_some() {
            return Err(TrainError::SameName(name));
        }
    }
    for name in psms.keys().filter(|name| !files.contains_key(*name)) {
        warn!("the PSMs of {name} are not used: no spectrum file has that name");
    }
    let mut all = Vec::new();
    for (name, path) in files {
        let found = read_labelled(path, psms.get(&name), indexes)?;
        let (usable, kept) = (found.len(), found.len().min(request.max_per_file));
        info!("{}: using {kept} of {usable} labelled spectra", path.display());
        // An even sample covers the whole run.
        let chosen: BTreeSet<usize> = (0..kept).map(|at| at * usable / kept).collect();
        all.extend(found.into_iter().zip(0..).filter(|(_, at)| chosen.contains(at)).map(|l| l.0));
    }
    Ok(all)
}

/// Labels a file from its PSMs if a table mentions it, else from its `SEQ=` lines.
fn read_labelled(
    path: &Path,
    psms: Option<&BTreeMap<u64, TableLabel>>,
    indexes: &[Index],
) -> Result<Vec<Labelled>, TrainError> {
    let (mut found, mut joined) = (Vec::new(), 0);
    let mut unusable: BTreeMap<&str, (usize, String)> = BTreeMap::new();
    read_file(path, &mut |record| {
        let Record::Spectrum(mut spectrum) = record else { return ControlFlow::Continue(()) };
        let peptide = match psms {
            None => spectrum.label.take(),
            Some(psms) => psms.get(&spectrum.index).map(|psm| {
                (spectrum.precursors, spectrum.series) = (vec![psm.precursor], psm.ions.series());
                joined += 1;
                psm.peptide.clone()
            }),
        };
        if let Some(peptide) = peptide {
            match fit(&peptide, spectrum, indexes) {
                Ok(labelled) => found.push(labelled),
                Err(reason) => unusable.entry(reason).or_insert((0, peptide)).0 += 1,
            }
        }
        ControlFlow::Continue(())
    })?;
    let path = path.display();
    for (reason, (count, example)) in unusable {
        warn!("{path}: {count} labels, such as {example:?}, are not used: {reason}");
    }
    if let Some(missing) = psms.map(|psms| psms.len() - joined).filter(|&missing| missing > 0) {
        warn!("{path}: {missing} PSMs name no spectrum here. Is this the file that was searched?");
    }
    Ok(found)
}

/// Finds the first index that spells the peptide with a mass that fits a precursor.
fn fit(peptide: &str, spectrum: Spectrum, indexes: &[Index]) -> Result<Labelled, &'static str> {
    let mut precursors = spectrum.precursors.clone();
    if precursors.is_empty() {
        let mz = spectrum.precursor_mz;
        precursors.extend((1..=MAX_CHARGE).map(|charge| Precursor { mz, charge }));
    }
    let mut reason = "no index has all their residues and modifications";
    for (index, alphabet) in indexes.iter().map(Index::alphabet).enumerate() {
        let Some(codes) = label::encode(peptide, alphabet) else { continue };
        let peptide_mass = alphabet.mass(Peptidoform(&codes));
        let error = |p: &Precursor| (mass::neutral(p.mz, p.charge) - peptide_mass).abs();
        let fitting = precursors.iter().filter(|p| p.charge > 0 && error(p) <= MAX_MASS_ERROR_DA);
        if let Some(&precursor) = fitting.min_by(|a, b| error(a).total_cmp(&error(b))) {
            return Ok(Labelled { spectrum, precursor, index, codes });
        }
        reason = "with the fixed modifications of the index, their mass is not the precursor's";
    }
    Err(reason)
}
