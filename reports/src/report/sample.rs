//! The PSMs that the report lists and draws: winners of sampled spectra, most of them confident.

use rayon::prelude::*;
use serde::Serialize;
use trellis_core::chemistry::{Ion, Resolution};

use crate::names::{Speller, join_accessions};
use crate::sites;
use confidence::{FDR, Identifications, LOOSE_FDR, Winner, deciding_bonds, is_accepted};
use psms::{Match, Psm, Results};
use scoring::{Annotation, Role, Site, fragment_error};
use spectra::{Peak, by_intensity};

const MOST_ROWS: usize = 1000;
/// Rows kept for decoys and rejected targets, if there are as many.
const OTHER_ROWS: usize = 200;
/// A row names at most this many proteins.
const MOST_PROTEINS: usize = 20;
/// Of the peaks that DRIP did not score, a spectrum keeps the strongest few.
const MOST_UNSCORED: usize = 50;

/// The PSMs that count as confident: the targets up to an FDR, or all of them if none reach any.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Basis(Option<f64>);

impl Basis {
    pub fn of(winners: &[Winner]) -> Self {
        let reached = |&fdr: &f64| winners.iter().any(|winner| winner.is_accepted(fdr));
        Self([FDR, LOOSE_FDR].into_iter().find(reached))
    }

    pub fn takes(self, winner: &Winner) -> bool {
        self.0.map_or(!winner.is_decoy, |fdr| winner.is_accepted(fdr))
    }

    fn takes_psm(self, psm: &Psm) -> bool {
        self.0.map_or(!psm.is_decoy, |fdr| is_accepted(psm, fdr))
    }
}

#[derive(Serialize)]
pub(super) struct Row<'a> {
    /// A position in the summary's `files`.
    file: u32,
    /// These two are text, because JavaScript's numbers have 53 bits.
    scan: String,
    index: String,
    charge: u8,
    peptide: String,
    proteins: String,
    more_proteins: usize,
    description: &'a str,
    decoy: bool,
    score: f32,
    q_value: Option<f32>,
    xcorr: f32,
    drip: f32,
    mz: f64,
    shift: f32,
    ppm: f32,
    high_res: bool,
    /// Each possible site: its position, its name, its mass and its probability.
    sites: Vec<(u8, String, f32, f32)>,
    deciding_bonds: Vec<u8>,
    shift_sites: &'a [u8],
}

pub(super) struct ShownRows<'a> {
    pub rows: Vec<Row<'a>>,
    /// For each row, what [`encode`] makes of its spectrum.
    pub spectra: Vec<String>,
    /// The errors of the matched fragments of the confident rows.
    pub errors_ppm: Vec<f64>,
    pub errors_th: Vec<f64>,
}

impl<'a> ShownRows<'a> {
    pub fn new(found: &'a Identifications, basis: Basis) -> Self {
        let results = &found.results;
        let (mut chosen, mut others): (Vec<_>, Vec<_>) =
            found.sampled().partition(|(winner, _)| basis.takes_psm(&winner.psm));
        chosen.truncate(MOST_ROWS - others.len().min(OTHER_ROWS));
        others.truncate(MOST_ROWS - chosen.len());
        chosen.append(&mut others);

        let annotator = results.annotator();
        let speller = Speller::proforma(&results.search.index.alphabet);
        let draw = |&(winner, peaks): &(&'a Match, _)| {
            let annotation = annotator.annotate(winner, peaks);
            let resolution = winner.spectrum.resolution;
            let matches = annotation.matches().take_while(|_| basis.takes_psm(&winner.psm));
            let errors = matches.map(|(peak, ion)| fragment_error(peak, ion, resolution));
            (row(results, &speller, winner), encode(&annotation), resolution, errors.collect())
        };
        let drawn: Vec<(_, _, _, Vec<f64>)> = chosen.par_iter().map(draw).collect();
        let (rows, spectra, errors_ppm, errors_th) = Default::default();
        let mut sample = Self { rows, spectra, errors_ppm, errors_th };
        for (row, spectrum, resolution, errors) in drawn {
            sample.rows.push(row);
            sample.spectra.push(spectrum);
            match resolution {
                Resolution::High => sample.errors_ppm.extend(errors),
                Resolution::Low => sample.errors_th.extend(errors),
            }
        }
        sample
    }
}

fn row<'a>(results: &'a Results, speller: &Speller, Match { spectrum, psm }: &'a Match) -> Row<'a> {
    let alphabet = &results.search.index.alphabet;
    let site = |it: &Site| {
        (it.position, sites::place(alphabet, it), sites::mass(alphabet, it) as f32, it.probability)
    };
    Row {
        file: spectrum.file,
        scan: spectrum.scan.to_string(),
        index: spectrum.index.to_string(),
        charge: psm.charge,
        peptide: speller.spell(psm.peptidoform()),
        proteins: join_accessions(results.proteins_of(psm).take(MOST_PROTEINS), psm.is_decoy),
        more_proteins: results.proteins_of(psm).skip(MOST_PROTEINS).count(),
        description: results.proteins_of(psm).next().map_or("", |first| &first.description),
        decoy: psm.is_decoy,
        score: psm.score as f32,
        q_value: psm.q_value.map(|q_value| q_value as f32),
        xcorr: psm.xcorr as f32,
        drip: psm.drip.score as f32,
        mz: psm.precursor_mz,
        shift: psm.mass_shift() as f32,
        ppm: psm.error_ppm() as f32,
        high_res: spectrum.resolution == Resolution::High,
        sites: psm.sites().iter().map(site).collect(),
        deciding_bonds: deciding_bonds(alphabet, psm),
        shift_sites: psm.shift_sites(),
    }
}

/// Base64 of little-endian records of six bytes, each an `f32` m/z and a `u16`.
///
/// The top two bits of the `u16` say what the record is: an unscored peak, an inserted peak, a
/// matched peak, or an ion. A peak's other bits are the root of its relative intensity. An ion's
/// are its ordinal (8 bits), kind (2) and charge less one (1). A matched peak is followed by its
/// ion, and any other ion was deleted.
fn encode(annotation: &Annotation) -> String {
    const FULL_HEIGHT: f32 = 0x3fff as f32;
    let Annotation { peaks, deleted } = annotation;
    let unscored = peaks.iter().filter(|(_, role)| *role == Role::Unscored);
    let unscored: Vec<Peak> = unscored.map(|&(peak, _)| peak).collect();
    let first_dropped = by_intensity(&unscored, MOST_UNSCORED + 1).nth(MOST_UNSCORED);
    let cut = first_dropped.map_or(0.0, |at| unscored[at].intensity);

    let mut bytes = Vec::with_capacity(6 * (2 * peaks.len() + deleted.len()));
    let mut record = |mz: f32, kind: u16, value: u16| {
        bytes.extend_from_slice(&mz.to_le_bytes());
        bytes.extend_from_slice(&(kind << 14 | value).to_le_bytes());
    };
    let ion_bits = |ion: Ion| {
        u16::from(ion.ordinal) | (ion.kind as u16) << 8 | u16::from(ion.charge - 1) << 10
    };
    let base = annotation.base_intensity();
    for &(peak, role) in peaks {
        let height = ((peak.intensity / base).sqrt() * FULL_HEIGHT) as u16;
        match role {
            Role::Unscored if peak.intensity <= cut => {}
            Role::Unscored => record(peak.mz, 0, height),
            Role::Inserted => record(peak.mz, 1, height),
            Role::Matched(ion) => {
                record(peak.mz, 2, height);
                record(ion.mz as f32, 3, ion_bits(ion));
            }
        }
    }
    deleted.iter().for_each(|&ion| record(ion.mz as f32, 3, ion_bits(ion)));
    base64_simd::STANDARD.encode_to_string(bytes)
}
