//! `psms.pin`, the input of Percolator and mokapot.
//!
//! It is written before rescoring, and its features depend only on a spectrum and its peptidoforms,
//! so nothing in it was learned from decoy labels. It has no `ExpMass`: both tools would take that
//! as part of a spectrum's identity, and let each charge of one spectrum have a winner.

use std::io::{self, Write};

use trellis_core::chemistry::{Alphabet, C_TERM, N_TERM};

use super::sources::sources;
use crate::names::{Speller, accession};
use crate::tsv::{Rows, write_blocks};
use psms::{PrecursorSource, Psm, Results, SpectrumInfo};
use scoring::features::Features;
use scoring::gradient_names;

type Feature = (&'static str, fn(&Psm) -> f64);

const FEATURES: &[Feature] = &[
    ("search_score", |psm| psm.search_score),
    ("xcorr", |psm| psm.xcorr),
    ("xcorr_lead", |psm| features(psm, |it| it.xcorr_lead)),
    ("ion_odds", |psm| features(psm, |it| it.ion_odds)),
    ("ion_odds_lead", |psm| features(psm, |it| it.ion_odds_lead)),
    ("ln_peaks", |psm| features(psm, |it| it.ln_peaks)),
    ("explained", |psm| features(psm, |it| it.explained)),
    ("internal_gain", |psm| features(psm, |it| it.internal_gain)),
    ("immonium_own", |psm| features(psm, |it| it.immonium_own)),
    ("immonium_foreign", |psm| features(psm, |it| it.immonium_foreign)),
    ("drip", |psm| psm.drip.score),
    ("drip_per_frame", |psm| psm.drip.per_frame.into()),
    ("drip_insertions", |psm| psm.drip.insertions.into()),
    ("drip_deletions", |psm| psm.drip.deletions.into()),
    ("drip_scored_peaks", |psm| psm.drip.scored_peaks.into()),
    ("drip_used_ions", |psm| psm.drip.used_ions.into()),
    ("drip_scored_intensity", |psm| psm.drip.scored_intensity.into()),
    ("drip_scored_error", |psm| psm.drip.scored_error_th.into()),
    ("mass", Psm::observed_mass),
    ("length", |psm| psm.peptidoform().residues().len() as f64),
    ("isotope_error", |psm| psm.isotope_error.into()),
    ("error_ppm", Psm::error_ppm),
    ("ln_abs_error_ppm", |psm| libm::log1p(psm.error_ppm().abs())),
    ("ln_candidates", |psm| libm::log1p(psm.candidates as f64)),
    ("charge_1", |psm| (psm.charge == 1).into()),
    ("charge_2", |psm| (psm.charge == 2).into()),
    ("charge_3", |psm| (psm.charge == 3).into()),
    ("charge_4_up", |psm| (psm.charge >= 4).into()),
];

/// These follow the released columns.
const LATER_FEATURES: &[Feature] = &[
    ("loss_gain", |psm| features(psm, |it| it.loss_gain)),
    ("precursor_loss_own", |psm| features(psm, |it| it.precursor_loss_own)),
    ("precursor_loss_foreign", |psm| features(psm, |it| it.precursor_loss_foreign)),
    ("shifted_ions", |psm| psm.shift().is_some().into()),
    ("other_precursor", |psm| (psm.precursor_source != PrecursorSource::File).into()),
    ("envelope_fit", |psm| psm.ms1.as_ref().map_or(1.0, |it| it.fit).into()),
    ("earlier_envelope_fit", |psm| psm.ms1.as_ref().map_or(1.0, |it| it.earlier_fit).into()),
    ("precursor_purity", |psm| psm.ms1.as_ref().map_or(1.0, |it| it.purity).into()),
    ("ms1_error_ppm", |psm| psm.ms1.as_ref().map_or(0.0, |it| it.error_ppm).into()),
    ("further_peptide", |psm| (psm.peptide_number > 1).into()),
    ("high_charge_gain", |psm| features(psm, |it| it.high_charge_gain)),
];

fn write_features(row: &mut Rows, features: &[Feature], psm: &Psm) {
    for (_, feature) in features {
        match feature(psm) {
            whole if whole == f64::from(whole as i32) => row.integer(whole as i32),
            value => row.fixed(value, 5),
        };
    }
}

fn features(psm: &Psm, feature: fn(&Features) -> f32) -> f64 {
    psm.features.as_deref().map_or(0.0, feature).into()
}

pub(crate) fn write(out: &mut (impl Write + Send), results: &Results) -> io::Result<()> {
    let (alphabet, sources) = (&results.search.index.alphabet, sources(results)?);
    let speller = speller(alphabet);
    let mut columns = vec!["SpecId", "Label", "ScanNr"];
    columns.extend(FEATURES.iter().map(|feature| feature.0));
    let gradients = gradient_names(results.search.settings.score);
    columns.extend(gradients.iter().map(String::as_str));
    columns.extend(["inner_k_or_r", "variable_mods", "charge"]);
    columns.extend(LATER_FEATURES.iter().map(|feature| feature.0));
    columns.extend(["Peptide", "Proteins"]);

    let write_row =
        |row: &mut Rows, spectrum: &SpectrumInfo, number: usize, nth: u32, psm: &Psm| {
            let stem = &sources[spectrum.file as usize].stem;
            let (index, scan, charge) = (spectrum.index, spectrum.scan, psm.charge);
            row.unquoted_text(&match psm.peptide_number {
                1 => format!("{stem}_{index}_{scan}_{charge}_{nth}"),
                further => format!("{stem}_{index}_{scan}_{charge}_{further}.{nth}"),
            });
            row.integer(if psm.is_decoy { -1 } else { 1 }).integer(number);
            write_features(row, FEATURES, psm);
            for at in 0..gradients.len() {
                row.fixed(psm.gradients.get(at).copied().unwrap_or(0.0), 5);
            }
            let symbols = psm.codes.iter().map(|&code| alphabet.symbol(code));
            let inner = symbols.clone().rev().skip(2);
            row.integer(inner.filter(|symbol| b"KR".contains(&symbol.letter)).count());
            row.integer(symbols.flat_map(|it| &it.modifications).filter(|it| !it.fixed).count());
            row.integer(charge);
            write_features(row, LATER_FEATURES, psm);
            let flanks =
                psm.origins.first().map_or([b'-'; 2], |origin| [origin.before, origin.after]);
            let [before, after] = flanks.map(char::from);
            row.word(&format!("{before}.{}.{after}", speller.spell(psm.peptidoform())));
            for protein in results.proteins_of(psm) {
                row.unquoted_text(&accession(protein, psm.is_decoy));
            }
        };
    // Each peptide of a spectrum has a `ScanNr` of its own, since each has a winner.
    let earlier = results.matches.winners_before();
    write_blocks(out, &columns, &results.matches, |at, block| {
        let competing = (earlier[at] + 1..).zip(block.psms.chunk_by(Psm::compete));
        let numbered = competing.flat_map(|(number, psms)| {
            let queries = psms.chunk_by(Psm::compete_at_charge);
            queries.flat_map(|psms| (1..).zip(psms)).map(move |(nth, psm)| (number, nth, psm))
        });
        Rows::of(numbered, |(number, nth, psm), row| {
            write_row(row, block.spectrum(psm), number, nth, psm);
        })
    })
}

/// Spells as Percolator does: `n[229.1629]PEPM[15.9949]K`.
fn speller(alphabet: &Alphabet) -> Speller {
    let pieces = alphabet.symbols().iter().map(|symbol| match symbol.letter {
        letter if !symbol.modifications.is_empty() => {
            format!("{}[{:.4}]", char::from(letter), symbol.shift())
        }
        N_TERM | C_TERM => String::new(),
        letter => char::from(letter).into(),
    });
    Speller::new(pieces.collect())
}
