//! How site probabilities are spelled, and the columns of `sites.tsv`.

use confidence::{SiteRow, site_modification};
use psms::{Psm, Results};
use scoring::Site;
use trellis_core::chemistry::{Alphabet, C_TERM, N_TERM};

use super::columns::Columns;
use super::names::Speller;

/// A residue's letter, `nterm` or `cterm`.
pub(crate) fn residue(alphabet: &Alphabet, site: &Site) -> String {
    match alphabet.symbol(site.code).letter {
        N_TERM => "nterm".into(),
        C_TERM => "cterm".into(),
        letter => char::from(letter).into(),
    }
}

/// The Unimod name of its modification, or else the mass in brackets.
pub(crate) fn modification(alphabet: &Alphabet, site: &Site) -> String {
    let named = site_modification(alphabet, site).and_then(|it| it.unimod.as_ref());
    named.map_or_else(|| format!("[{:+.6}]", mass(alphabet, site)), |it| it.0.clone())
}

/// `S3`, `nterm` or `cterm`.
pub(crate) fn place(alphabet: &Alphabet, site: &Site) -> String {
    let residue = residue(alphabet, site);
    if residue.len() == 1 { format!("{residue}{}", site.position) } else { residue }
}

pub(crate) fn mass(alphabet: &Alphabet, site: &Site) -> f64 {
    site_modification(alphabet, site).map_or(0.0, |modification| modification.mass)
}

/// `S3[+79.966331]:0.9700;T5[+79.966331]:0.0300`.
pub(crate) fn spell(alphabet: &Alphabet, psm: &Psm) -> String {
    let site = |site: &Site| {
        format!("{}[{:+.6}]:{:.4}", place(alphabet, site), mass(alphabet, site), site.probability)
    };
    psm.sites().iter().map(site).collect::<Vec<_>>().join(";")
}

/// `5;6`.
pub(crate) fn spell_shift_sites(psm: &Psm) -> String {
    psm.shift_sites().iter().map(u8::to_string).collect::<Vec<_>>().join(";")
}

/// Those of the last two that a PSM has, after their names in `psms.tsv`.
pub(crate) fn named(
    alphabet: &Alphabet,
    psm: &Psm,
) -> impl Iterator<Item = (&'static str, String)> {
    let both = [("sites", spell(alphabet, psm)), ("mass_shift_sites", spell_shift_sites(psm))];
    both.into_iter().filter(|(_, text)| !text.is_empty())
}

/// `sites.tsv`.
pub(super) fn columns(results: &Results) -> Columns<'_, SiteRow> {
    let (alphabet, mut columns) = (&results.search.index.alphabet, Columns::<SiteRow>::new());
    let speller = Speller::proforma(alphabet);
    let protein = |row: &SiteRow| &results.proteins[&row.protein];
    columns.text("protein", move |row| &protein(row).accession);
    columns.integer("position", |row| row.position);
    columns.word("residue", |row| residue(alphabet, &row.site));
    columns.word("modification", |row| modification(alphabet, &row.site));
    columns.fixed("modification_mass", 6, |row| mass(alphabet, &row.site));
    columns.fixed("probability", 4, |row| f64::from(row.site.probability));
    columns.fixed("false_localisation_rate", 5, |row| row.false_localisation_rate);
    columns.integer("spectra", |row| row.spectra);
    columns.word("peptide", move |row| speller.spell(row.best.psm.peptidoform()));
    columns.integer("position_in_peptide", |row| row.site.position);
    columns
        .integer("peptide_proteins", move |row| results.proteins_of(&row.best.psm).count() as i64);
    columns.exact("q_value", |row| row.best.psm.q_value);
    columns.flag("is_contaminant", move |row| protein(row).is_contaminant);
    columns.text("file", move |row| &results.search.files[row.best.spectrum.file as usize].path);
    columns.unsigned("scan", |row| row.best.spectrum.scan);
    columns.unsigned("spectrum_index", |row| row.best.spectrum.index);
    columns
}
