//! The columns of the PSM, peptide and protein tables.

use super::columns::Columns;
use super::names::{Speller, join_accessions, own_score, own_score_name};
use super::sites;
use confidence::{Identifications, PeptideRow, ProteinRow, ShiftBin};
use psms::{Psm, Results};

/// `psms.tsv` and `psms.parquet`.
pub(super) fn psms<'a>(found: &'a Identifications) -> Columns<'a, &'a Psm> {
    let results = &found.results;
    let (search, mut columns) = (&results.search, Columns::<&Psm>::new());
    let (alphabet, score) = (&search.index.alphabet, search.settings.score);
    let speller = Speller::proforma(alphabet);
    columns.text("file", |psm| &search.files[results.spectrum(psm).file as usize].path);
    columns.unsigned("scan", |psm| results.spectrum(psm).scan);
    columns.integer("charge", |psm| psm.charge);
    columns.integer("rank", |psm| psm.rank);
    columns.word("sequence", |psm| alphabet.sequence(psm.peptidoform()));
    columns.word("peptide", move |psm| speller.spell(psm.peptidoform()));
    columns.text("proteins", |psm| join_accessions(results.proteins_of(psm), psm.is_decoy));
    columns.flag("is_decoy", |psm| psm.is_decoy);
    columns.exact("score", |psm| psm.score);
    columns.exact("q_value", |psm| psm.q_value);
    columns.exact("posterior_error_probability", |psm| psm.error_probability);
    columns.exact("xcorr", |psm| psm.xcorr);
    if let Some(name) = own_score_name(score) {
        columns.exact(name, move |psm| own_score(score, psm));
    }
    columns.exact("drip", |psm| psm.drip.score);
    columns.fixed("drip_per_frame", 5, |psm| f64::from(psm.drip.per_frame));
    columns.integer("drip_insertions", |psm| psm.drip.insertions);
    columns.integer("drip_deletions", |psm| psm.drip.deletions);
    columns.integer("drip_scored_peaks", |psm| psm.drip.scored_peaks);
    columns.integer("drip_used_ions", |psm| psm.drip.used_ions);
    columns.fixed("drip_scored_intensity", 4, |psm| f64::from(psm.drip.scored_intensity));
    columns.fixed("drip_scored_error", 5, |psm| f64::from(psm.drip.scored_error_th));
    columns.word("drip_alignment", |&psm| &*psm.drip.alignment);
    columns.unsigned("spectrum_index", |psm| results.spectrum(psm).index);
    columns.text("native_id", |psm| &*results.spectrum(psm).native_id);
    columns.text("title", |psm| &*results.spectrum(psm).title);
    columns.fixed("retention_seconds", 3, |psm| results.spectrum(psm).retention_seconds);
    columns.fixed("precursor_mz", 6, |psm| psm.precursor_mz);
    columns.fixed("peptide_mass", 6, |psm| psm.mass);
    columns.integer("isotope_error", |psm| psm.isotope_error);
    columns.fixed("mass_shift", 6, |psm| psm.mass_shift());
    columns.fixed("error_ppm", 2, |psm| psm.error_ppm());
    columns.unsigned("candidates", |psm| psm.candidates);
    columns.flag("is_contaminant", |psm| is_contaminant(results, psm));
    columns.text("other_spellings", |&psm| &*psm.other_spellings);
    columns.word("fragments", |psm| results.spectrum(psm).resolution.name());
    columns.word("ions", |psm| results.spectrum(psm).series.name());
    columns.exact("pooled_q_value", |psm| psm.pooled_q_value);
    columns.word("fdr_class", |psm| found.class_name(psm));
    columns.word("sites", |psm| sites::spell(alphabet, psm));
    columns.word("mass_shift_sites", |psm| sites::spell_shift_sites(psm));
    columns.word("precursor_source", |psm| psm.precursor_source.name());
    columns.fixed("envelope_fit", 4, |psm| psm.ms1.as_ref().map(|it| f64::from(it.fit)));
    columns.fixed("precursor_purity", 4, |psm| psm.ms1.as_ref().map(|it| f64::from(it.purity)));
    columns.integer("peptide_number", |psm| psm.peptide_number);
    columns
}

/// `peptides.tsv`.
pub(super) fn peptides(found: &Identifications) -> Columns<'_, PeptideRow> {
    let results = &found.results;
    let (search, mut columns) = (&results.search, Columns::new());
    let speller = Speller::proforma(&search.index.alphabet);
    let best = |row: &PeptideRow| &results.psms[row.psm];
    let spectrum = move |row: &PeptideRow| results.spectrum(best(row));
    columns.word("sequence", move |row| search.index.alphabet.sequence(best(row).peptidoform()));
    columns.word("peptide", move |row| speller.spell(best(row).peptidoform()));
    columns.text("proteins", move |row| {
        join_accessions(results.proteins_of(best(row)), best(row).is_decoy)
    });
    columns.flag("is_decoy", move |row| best(row).is_decoy);
    columns.exact("score", move |row| best(row).score);
    columns.exact("q_value", |row| row.q_value);
    columns.exact("posterior_error_probability", |row| row.error_probability);
    columns.integer("spectra", |row| row.spectra);
    columns.fixed("peptide_mass", 6, move |row| best(row).mass);
    columns.flag("is_contaminant", move |row| is_contaminant(results, best(row)));
    columns.text("file", move |row| &search.files[spectrum(row).file as usize].path);
    columns.unsigned("scan", move |row| spectrum(row).scan);
    columns.unsigned("spectrum_index", move |row| spectrum(row).index);
    columns.integer("charge", move |row| best(row).charge);
    columns.exact("sequence_q_value", |row| row.sequence_q_value);
    columns.exact("pooled_q_value", |row| row.pooled_q_value);
    columns.word("fdr_class", move |row| found.class_name(best(row)));
    columns
}

/// `proteins.tsv`.
pub(super) fn proteins<'a>(
    results: &'a Results,
    peptides: &'a [PeptideRow],
) -> Columns<'a, ProteinRow> {
    let mut columns = Columns::<ProteinRow>::new();
    let protein = |id: &u32| &results.proteins[id];
    let sequence = |&at: &usize| {
        results.search.index.alphabet.sequence(results.psms[peptides[at].psm].peptidoform())
    };
    columns.text("proteins", move |row| {
        join_accessions(row.proteins.iter().map(protein), row.is_decoy)
    });
    columns.flag("is_decoy", |row| row.is_decoy);
    columns.exact("score", |row| row.score);
    columns.exact("q_value", |row| row.q_value);
    columns.integer("peptides", |row| row.peptides.len() as i64);
    columns.integer("unique_peptides", |row| row.unique_peptides as i64);
    columns.integer("spectra", |row| row.spectra);
    columns.flag("is_contaminant", move |row| {
        row.proteins.iter().any(|id| protein(id).is_contaminant)
    });
    columns.text("description", move |row| {
        row.proteins.first().map_or("", |id| &protein(id).description)
    });
    columns.word("sequences", move |row| {
        row.peptides.iter().map(sequence).collect::<Vec<_>>().join(";")
    });
    columns
}

/// `mass_shifts.tsv`.
pub(super) fn mass_shifts() -> Columns<'static, ShiftBin> {
    let mut columns = Columns::<ShiftBin>::new();
    columns.fixed("mass_shift", 2, |bin| bin.mass_shift);
    columns.integer("psms", |bin| bin.psms);
    columns.text("explanation", |bin| bin.explanation.name.clone().unwrap_or_default());
    columns.word("unimod_accession", |bin| {
        bin.explanation.unimod_accession.map(|it| it.to_string()).unwrap_or_default()
    });
    columns.integer("explained_psms", |bin| bin.explanation.explained_psms as i64);
    columns
}

fn is_contaminant(results: &Results, psm: &Psm) -> bool {
    results.proteins_of(psm).any(|protein| protein.is_contaminant)
}
