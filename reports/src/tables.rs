//! The columns of the PSM, peptide and protein tables.

use std::io::{self, Write};

use super::columns::Columns;
use super::names::{Speller, join_accessions, own_score, own_score_name};
use super::sites;
use super::tsv::{Rows, write_blocks};
use confidence::{Identifications, PeptideRow, ProteinRow, ShiftBin};
use psms::{Block, Origin, Psm, Results, SpectrumInfo};

/// A PSM with its spectrum.
pub(super) type PsmRow<'a> = (&'a SpectrumInfo, &'a Psm);

pub(super) fn psm_rows(block: &Block) -> impl Iterator<Item = PsmRow<'_>> {
    block.psms.iter().map(|psm| (block.spectrum(psm), psm))
}

pub(super) fn write_psms(out: &mut (impl Write + Send), found: &Identifications) -> io::Result<()> {
    let speller = Speller::proforma(&found.results.search.index.alphabet);
    write_blocks(out, &psms(found, &speller).names(), &found.results.matches, |_, block| {
        let columns = psms(found, &speller);
        Rows::of(psm_rows(block), |row, cells| columns.add_cells(&row, cells))
    })
}

/// `psms.tsv` and `psms.parquet`.
pub(super) fn psms<'a>(
    found: &'a Identifications,
    speller: &'a Speller,
) -> Columns<'a, PsmRow<'a>> {
    let results = &found.results;
    let (search, mut columns) = (&results.search, Columns::<PsmRow>::new());
    let (alphabet, score) = (&search.index.alphabet, search.settings.score);
    columns.text("file", |&(spectrum, _)| &search.files[spectrum.file as usize].path);
    columns.unsigned("scan", |&(spectrum, _)| spectrum.scan);
    columns.integer("charge", |(_, psm)| psm.charge);
    columns.integer("rank", |(_, psm)| psm.rank);
    columns.word("sequence", |(_, psm)| alphabet.sequence(psm.peptidoform()));
    columns.word("peptide", move |(_, psm)| speller.spell(psm.peptidoform()));
    columns.text("proteins", |(_, psm)| join_accessions(results.proteins_of(psm), psm.is_decoy));
    columns.flag("is_decoy", |(_, psm)| psm.is_decoy);
    columns.exact("score", |(_, psm)| psm.score);
    columns.exact("q_value", |(_, psm)| psm.q_value);
    columns.exact("posterior_error_probability", |(_, psm)| psm.error_probability);
    columns.exact("xcorr", |(_, psm)| psm.xcorr);
    if let Some(name) = own_score_name(score) {
        columns.exact(name, move |(_, psm)| own_score(score, psm));
    }
    columns.exact("drip", |(_, psm)| psm.drip.score);
    columns.fixed("drip_per_frame", 5, |(_, psm)| f64::from(psm.drip.per_frame));
    columns.integer("drip_insertions", |(_, psm)| psm.drip.insertions);
    columns.integer("drip_deletions", |(_, psm)| psm.drip.deletions);
    columns.integer("drip_scored_peaks", |(_, psm)| psm.drip.scored_peaks);
    columns.integer("drip_used_ions", |(_, psm)| psm.drip.used_ions);
    columns.fixed("drip_scored_intensity", 4, |(_, psm)| f64::from(psm.drip.scored_intensity));
    columns.fixed("drip_scored_error", 5, |(_, psm)| f64::from(psm.drip.scored_error_th));
    columns.word("drip_alignment", |(_, psm)| psm.drip.alignment.text());
    columns.unsigned("spectrum_index", |&(spectrum, _)| spectrum.index);
    columns.text("native_id", |&(spectrum, _)| &*spectrum.native_id);
    columns.text("title", |&(spectrum, _)| &*spectrum.title);
    columns.fixed("retention_seconds", 3, |&(spectrum, _)| spectrum.retention_seconds);
    columns.fixed("precursor_mz", 6, |(_, psm)| psm.precursor_mz);
    columns.fixed("peptide_mass", 6, |(_, psm)| psm.mass);
    columns.integer("isotope_error", |(_, psm)| psm.isotope_error);
    columns.fixed("mass_shift", 6, |(_, psm)| psm.mass_shift());
    columns.fixed("error_ppm", 2, |(_, psm)| psm.error_ppm());
    columns.unsigned("candidates", |(_, psm)| psm.candidates);
    columns.flag("is_contaminant", |(_, psm)| is_contaminant(results, &psm.origins));
    columns.text("other_spellings", |&(_, psm)| &*psm.other_spellings);
    columns.word("fragments", |&(spectrum, _)| spectrum.resolution.name());
    columns.word("ions", |&(spectrum, _)| spectrum.series.name());
    columns.exact("pooled_q_value", |(_, psm)| psm.pooled_q_value);
    columns.word("fdr_class", |(_, psm)| found.class_name(psm));
    columns.word("sites", |(_, psm)| sites::spell(alphabet, psm));
    columns.word("mass_shift_sites", |(_, psm)| sites::spell_shift_sites(psm));
    columns.word("precursor_source", |(_, psm)| psm.precursor_source.name());
    columns.fixed("envelope_fit", 4, |(_, psm)| psm.ms1.as_ref().map(|it| f64::from(it.fit)));
    columns
        .fixed("precursor_purity", 4, |(_, psm)| psm.ms1.as_ref().map(|it| f64::from(it.purity)));
    columns.integer("peptide_number", |(_, psm)| psm.peptide_number);
    columns
}

/// `peptides.tsv`.
pub(super) fn peptides(found: &Identifications) -> Columns<'_, PeptideRow> {
    let results = &found.results;
    let (search, mut columns) = (&results.search, Columns::<PeptideRow>::new());
    let speller = Speller::proforma(&search.index.alphabet);
    let best = |row: &PeptideRow| &found.winners[row.winner];
    columns.word("sequence", move |row| search.index.alphabet.sequence(row.peptidoform()));
    columns.word("peptide", move |row| speller.spell(row.peptidoform()));
    columns.text("proteins", move |row| {
        join_accessions(results.proteins_at(&row.origins), row.is_decoy)
    });
    columns.flag("is_decoy", |row| row.is_decoy);
    columns.exact("score", |row| row.score);
    columns.exact("q_value", |row| row.q_value);
    columns.exact("posterior_error_probability", |row| row.error_probability);
    columns.integer("spectra", |row| row.spectra);
    columns.fixed("peptide_mass", 6, |row| row.mass);
    columns.flag("is_contaminant", move |row| is_contaminant(results, &row.origins));
    columns.text("file", move |row| &search.files[best(row).file as usize].path);
    columns.unsigned("scan", |row| row.scan);
    columns.unsigned("spectrum_index", |row| row.spectrum_index);
    columns.integer("charge", move |row| best(row).charge);
    columns.exact("sequence_q_value", |row| row.sequence_q_value);
    columns.exact("pooled_q_value", |row| row.pooled_q_value);
    columns.word("fdr_class", move |row| &found.classes[best(row).fdr_class as usize]);
    columns
}

/// `proteins.tsv`.
pub(super) fn proteins<'a>(
    results: &'a Results,
    peptides: &'a [PeptideRow],
) -> Columns<'a, ProteinRow> {
    let mut columns = Columns::<ProteinRow>::new();
    let protein = |id: &u32| &results.proteins[id];
    let sequence = |&at: &usize| results.search.index.alphabet.sequence(peptides[at].peptidoform());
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

fn is_contaminant(results: &Results, origins: &[Origin]) -> bool {
    results.proteins_at(origins).any(|protein| protein.is_contaminant)
}
