//! `psms.tsv`.

use std::io::{self, Write};

use super::tsv::write_table;
use crate::results::{ProteinInfo, Results};
use crate::settings::Score;

const LEADING: [&str; 12] = [
    "file",
    "scan",
    "charge",
    "rank",
    "sequence",
    "peptide",
    "proteins",
    "is_decoy",
    "score",
    "q_value",
    "posterior_error_probability",
    "xcorr",
];
const TRAILING: [&str; 23] = [
    "drip",
    "drip_per_frame",
    "drip_insertions",
    "drip_deletions",
    "drip_scored_peaks",
    "drip_used_ions",
    "drip_scored_intensity",
    "drip_scored_error",
    "drip_alignment",
    "spectrum_index",
    "native_id",
    "title",
    "retention_seconds",
    "precursor_mz",
    "peptide_mass",
    "isotope_error",
    "mass_shift",
    "error_ppm",
    "candidates",
    "is_contaminant",
    "other_spellings",
    "fragments",
    "ions",
];

/// The column of a score that is computed only when it is the one searched with.
pub(super) fn score_column(score: Score) -> Option<&'static str> {
    match score {
        Score::Xcorr | Score::Drip => None,
        Score::XcorrPValue => Some("xcorr_p_value"),
        Score::MatchedPeaks => Some("matched_peaks"),
        other => Some(Score::WORDS[other as usize]),
    }
}

/// Accessions joined with `;`. One inside an accession becomes `%3B`.
pub(super) fn join_accessions<'a>(
    proteins: impl Iterator<Item = &'a ProteinInfo>,
    is_decoy: bool,
) -> String {
    let mut joined = String::with_capacity(64);
    for protein in proteins {
        joined += if joined.is_empty() { "" } else { ";" };
        joined += protein.prefix(is_decoy);
        match protein.accession.contains(';') {
            true => joined += &protein.accession.replace(';', "%3B"),
            false => joined += &protein.accession,
        }
    }
    joined
}

pub(super) fn write(out: &mut impl Write, results: &Results) -> io::Result<()> {
    let (alphabet, score) = (&results.run.index.alphabet, results.run.settings.score);
    let own_column = score_column(score);
    let columns = [&LEADING, own_column.as_slice(), &TRAILING].concat();
    write_table(out, &columns, &results.psms, |psm, row| {
        let (spectrum, drip) = (results.spectrum(psm), &psm.drip);
        row.text(&results.run.files[spectrum.file as usize].path);
        row.integer(spectrum.scan).integer(psm.charge).integer(psm.rank);
        row.word(&alphabet.sequence(psm.form())).word(&alphabet.proforma(psm.form()));
        row.text(&join_accessions(results.proteins_of(psm), psm.is_decoy)).flag(psm.is_decoy);
        row.exact(psm.score).exact(psm.q_value).exact(psm.error_probability).exact(psm.xcorr);
        if score == Score::XcorrPValue {
            row.exact(libm::exp10(-psm.search_score));
        } else if own_column.is_some() {
            row.exact(psm.search_score);
        }
        row.exact(drip.score).fixed(drip.per_frame, 5);
        row.integer(drip.insertions)
            .integer(drip.deletions)
            .integer(drip.scored_peaks)
            .integer(drip.used_ions);
        row.fixed(drip.scored_intensity, 4).fixed(drip.scored_error_th, 5).word(&drip.alignment);
        row.integer(spectrum.index).text(&spectrum.native_id).text(&spectrum.title);
        match spectrum.retention_seconds {
            Some(seconds) => row.fixed(seconds, 3),
            None => row.word(""),
        };
        row.fixed(psm.precursor_mz, 6).fixed(psm.mass, 6).integer(psm.isotope_error);
        row.fixed(psm.mass_shift(), 6).fixed(psm.error_ppm(), 2).integer(psm.candidates);
        row.flag(results.proteins_of(psm).any(|protein| protein.is_contaminant));
        row.text(&psm.other_spellings)
            .word(spectrum.resolution.name())
            .word(spectrum.series.name());
    })
}
