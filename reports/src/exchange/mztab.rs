//! `psms.mztab`, in mzTab 1.0 (Summary, Identification): a row for each PSM and place in a protein.

use std::borrow::Cow;
use std::io::{self, Write};

use trellis_core::chemistry::{C_TERM, Modification, N_TERM, mass};
use trellis_core::space::Place;
use trellis_core::space::unimod::Entry;

use super::sources::sources;
use super::space::{Searched, Space, placed};
use super::spellings::{Spelling, respell, spellings};
use super::vocabulary::{self as cv, Term};
use crate::markup::file_uri;
use crate::names::{Speller, accession};
use crate::sites;
use crate::tsv::{Rows, write_blocks};
use psms::{Block, Psm, Results};

const COLUMNS: [&str; 28] = [
    "PSH",
    "sequence",
    "PSM_ID",
    "accession",
    "unique",
    "database",
    "database_version",
    "search_engine",
    "search_engine_score[1]",
    "search_engine_score[2]",
    "modifications",
    "retention_time",
    "charge",
    "exp_mass_to_charge",
    "calc_mass_to_charge",
    "spectra_ref",
    "pre",
    "post",
    "start",
    "end",
    "opt_global_cv_MS:1002217_decoy_peptide",
    "opt_global_proforma",
    "opt_global_rank",
    "opt_global_xcorr",
    "opt_global_drip",
    "opt_global_q_value",
    "opt_global_sites",
    "opt_global_mass_shift_sites",
];
const SOFTWARE: Term = Term("MS:1000799", "custom unreleased software tool");

fn param(Term(accession, name): Term, value: &str) -> String {
    format!("[MS, {accession}, {name}, {value}]")
}

/// The vocabulary and the accession of a modification.
fn accession_of(modification: &Modification, entry: Option<&Entry>) -> (&'static str, String) {
    match entry {
        Some(entry) => ("UNIMOD", format!("UNIMOD:{}", entry.accession)),
        None => ("CHEMMOD", format!("CHEMMOD:{:+.6}", modification.mass)),
    }
}

pub(crate) fn write(
    out: &mut (impl Write + Send),
    results: &Results,
    has_q_values: bool,
) -> io::Result<()> {
    let (alphabet, space) = (&results.search.index.alphabet, Space::of(&results.search.index));
    let software = param(SOFTWARE, &format!("trellis {}", results.search.version));
    for (key, value) in metadata(results, &space, &software)? {
        writeln!(out, "MTD\t{key}\t{value}")?;
    }
    writeln!(out)?;

    let speller = Speller::proforma(alphabet);
    // Each spelling is a PSM of its own here.
    let ids =
        |psm: &Psm| if psm.other_spellings.is_empty() { 1 } else { spellings(alphabet, psm).len() };
    let (store, mut first_ids) = (&results.matches, vec![1]);
    let count = |_, block: Cow<Block>| block.psms.iter().map(ids).sum::<usize>();
    store.scan(store.blocks(), count, |count| {
        first_ids.push(first_ids[first_ids.len() - 1] + count);
        Ok(())
    })?;
    // BiblioSpec stops at a null score, so a PSM that lost its spectrum gets the worst one.
    let for_losers = has_q_values.then_some(1.0);
    let write_rows = |row: &mut Rows, block: &Block, first: usize, psm: &Psm| {
        let (spectrum, peptidoform) = (block.spectrum(psm), psm.peptidoform());
        let modifications: Vec<String> = placed(alphabet, peptidoform)
            .map(|(place, letter, it)| {
                format!("{place}-{}", accession_of(it, space.entry(letter, it)).1)
            })
            .collect();
        let modifications = modifications.join(",");
        let is_unique = results.proteins_of(psm).nth(1).is_none();
        let spellings = spellings(alphabet, psm);
        let places =
            (first..).zip(&spellings).flat_map(|(number, Spelling { sequence, origins })| {
                origins.iter().map(move |origin| (number, sequence, origin))
            });
        for (number, sequence, origin) in places {
            row.word("PSM").word(sequence).integer(number);
            row.unquoted_text(&accession(&results.proteins[&origin.protein], psm.is_decoy));
            row.integer(u8::from(is_unique)).unquoted_text(&space.database).word("null");
            row.word(&software).exact(psm.score);
            nullable(row, psm.q_value.or(for_losers));
            row.word(if modifications.is_empty() { "null" } else { &modifications });
            nullable(row, spectrum.retention_seconds);
            row.integer(psm.charge).fixed(psm.precursor_mz, 6);
            row.fixed(mass::mz(psm.mass, psm.charge), 6);
            row.unquoted_text(&format!("ms_run[{}]:{}", spectrum.file + 1, spectrum.native_id));
            for flank in [origin.before, origin.after] {
                row.word(char::from(flank).encode_utf8(&mut [0; 4]));
            }
            row.integer(origin.start + 1)
                .integer(origin.start as usize + peptidoform.residues().len());
            let proforma = respell(&speller.spell(peptidoform), sequence);
            row.integer(u8::from(psm.is_decoy)).word(&proforma).integer(psm.rank);
            row.exact(psm.xcorr).exact(psm.drip.score);
            nullable(row, psm.q_value);
            for text in [sites::spell(alphabet, psm), sites::spell_shift_sites(psm)] {
                row.word(if text.is_empty() { "null" } else { &text });
            }
            row.end();
        }
    };
    write_blocks(out, &COLUMNS, store, |at, block| {
        let mut next = first_ids[at];
        Rows::of(&block.psms, |psm, rows| {
            write_rows(rows, block, next, psm);
            next += ids(psm);
        })
    })
}

fn nullable(row: &mut Rows, value: Option<f64>) {
    match value {
        Some(value) => row.exact(value),
        None => row.word("null"),
    };
}

fn metadata(results: &Results, space: &Space, software: &str) -> io::Result<Vec<(String, String)>> {
    let mut lines = Vec::new();
    let mut add = |key: &str, value: &str| lines.push((key.to_owned(), value.to_owned()));
    add("mzTab-version", "1.0.0");
    add("mzTab-mode", "Summary");
    add("mzTab-type", "Identification");
    add("description", "Peptide-spectrum matches, with decoys and without an FDR filter");
    add("software[1]", software);
    add("psm_search_engine_score[1]", &param(cv::SCORE, ""));
    add("psm_search_engine_score[2]", &param(cv::Q_VALUE, ""));
    for (key, fixed, none) in [
        ("fixed_mod", true, Term("MS:1002453", "No fixed modifications searched")),
        ("variable_mod", false, Term("MS:1002454", "No variable modifications searched")),
    ] {
        let chosen = space.modifications.iter().filter(|it| it.modification.fixed == fixed);
        if chosen.clone().next().is_none() {
            add(&format!("{key}[1]"), &param(none, ""));
        }
        for (number, &Searched { letter, place, modification, entry }) in (1..).zip(chosen) {
            let (vocabulary, accession) = accession_of(modification, entry);
            let name = entry.map_or("unknown modification", |entry| entry.name);
            add(&format!("{key}[{number}]"), &format!("[{vocabulary}, {accession}, {name}, ]"));
            let site = match letter {
                N_TERM => "N-term".into(),
                C_TERM => "C-term".into(),
                _ => char::from(letter).to_string(),
            };
            let position = match place {
                Place::Inside => "Anywhere",
                Place::PeptideStart => "Any N-term",
                Place::ProteinStart => "Protein N-term",
                Place::PeptideEnd => "Any C-term",
                Place::ProteinEnd => "Protein C-term",
            };
            add(&format!("{key}[{number}]-site"), &site);
            add(&format!("{key}[{number}]-position"), position);
        }
    }
    for (number, source) in (1..).zip(sources(results)?) {
        add(&format!("ms_run[{number}]-format"), &param(source.format(), ""));
        add(&format!("ms_run[{number}]-location"), &file_uri(&source.location));
        add(&format!("ms_run[{number}]-id_format"), &param(source.id_format(), ""));
    }
    Ok(lines)
}
