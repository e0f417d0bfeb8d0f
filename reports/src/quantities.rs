//! The tables of quantities. A missing intensity is an empty cell.

use std::collections::BTreeSet;
use std::io::{self, Write};

use confidence::Identifications;
use quant::{
    Intensities, Measured, Peaks, PrecursorPeak, PrecursorQuantity, Quantities, ReporterScan,
    Reporters,
};
use serde_json::{Value, json};

use crate::names::{Speller, join_accessions};
use crate::tsv::{Rows, guarded, text_cell, write_chunks, write_lists};
use crate::{OutputDir, OutputError, sites};

const LABEL_FREE_COLUMNS: &str = "ProteinName PeptideSequence PrecursorCharge FragmentIon \
    ProductCharge IsotopeLabelType Condition BioReplicate Run Intensity IsContaminant";
const ISOBARIC_COLUMNS: &str = "ProteinName PeptideSequence Charge PSM Mixture TechRepMixture Run \
    Channel Condition BioReplicate Intensity IsContaminant";

pub(super) fn write(
    found: &Identifications,
    quantities: &Quantities,
    dir: &OutputDir,
) -> Result<(), OutputError> {
    let speller = Speller::proforma(&found.results.search.index.alphabet);
    let writer = Writer { found, quantities, speller };
    // The largest goes first, and is synced while the others are made.
    dir.write("msstats.csv", |out| writer.msstats(out))?;
    match &quantities.measured {
        Measured::Reporters(it) => dir.write("reporters.tsv", |out| writer.reporters(out, it))?,
        Measured::Peaks(it) => dir.write("precursors.tsv", |out| writer.precursors(out, it))?,
    }
    dir.write("peptide_quantities.tsv", |out| writer.peptides(out))?;
    dir.write("site_quantities.tsv", |out| writer.sites(out))?;
    dir.write("protein_quantities.tsv", |out| writer.proteins(out))
}

/// The scans with reporter ions or the peaks, and how many of those were transferred.
fn counts(quantities: &Quantities) -> (usize, Option<usize>) {
    match &quantities.measured {
        Measured::Reporters(reporters) => (reporters.measured, None),
        Measured::Peaks(peaks) => (peaks.measured, Some(peaks.transferred)),
    }
}

/// The entry `quantification` of `summary.json`.
pub(super) fn json(quantities: &Quantities) -> Value {
    let Quantities { method, samples, tables, .. } = quantities;
    let sample = |(at, sample): (usize, &quant::Sample)| {
        json!({
            "name": sample.name,
            "condition": sample.condition,
            "run": sample.run,
            "channel": sample.channel,
            "normalisation_factor": tables.factors[at],
            "protein_groups": tables.proteins.iter().filter_map(|it| it.intensities.get(at)).count(),
        })
    };
    let (measured, transferred) = counts(quantities);
    json!({
        "method": method,
        "reporter_scans": transferred.is_none().then_some(measured),
        "peaks": transferred.and(Some(measured)),
        "transferred_peaks": transferred,
        "peptides": tables.peptides.len(),
        "sites": tables.sites.len(),
        "protein_groups": tables.proteins.len(),
        "samples": samples.iter().enumerate().map(sample).collect::<Value>(),
    })
}

/// The line of the closing summary.
pub(super) fn text(quantities: &Quantities) -> String {
    let (tables, samples) = (&quantities.tables, quantities.samples.len());
    let source = match counts(quantities) {
        (scans, None) => format!("{scans} scans with reporter ions"),
        (peaks, Some(transferred)) => {
            format!("{peaks} MS1 peaks, {transferred} of them transferred")
        }
    };
    let (peptides, proteins) = (tables.peptides.len(), tables.proteins.len());
    format!("{peptides} peptides, {proteins} protein groups in {samples} samples; {source}")
}

/// The shortest text that reads back as the same `f32`.
fn number(value: Option<f32>) -> String {
    value.map(|value| zmij::Buffer::new().format(value).into()).unwrap_or_default()
}

fn add_intensities(row: &mut Rows, intensities: &Intensities) {
    let mut buffer = zmij::Buffer::new();
    for value in intensities.iter() {
        row.word(value.map_or("", |value| buffer.format(value)));
    }
}

/// A heading for each of some different names. One that would read as one of `own` or as another
/// sample's gets `sample_` before it.
fn headings(names: &[&str], own: &[&str]) -> Vec<String> {
    let mut taken: BTreeSet<String> = own.iter().map(|&column| column.into()).collect();
    let mut heading = |&name: &&str| {
        let mut heading = guarded(name).into_owned();
        while taken.contains(&heading) || heading != name && names.contains(&&*heading) {
            heading.insert_str(0, "sample_");
        }
        taken.insert(heading.clone());
        text_cell(&heading).into_owned()
    };
    names.iter().map(&mut heading).collect()
}

struct Writer<'a> {
    found: &'a Identifications,
    quantities: &'a Quantities,
    speller: Speller,
}

impl Writer<'_> {
    fn peptide(&self, peptide: usize) -> String {
        self.speller.spell(self.found.peptides[peptide].peptidoform())
    }

    fn file(&self, file: u32) -> &str {
        &self.found.results.search.files[file as usize].path
    }

    fn members(&self, group: usize) -> impl Iterator<Item = &psms::ProteinInfo> {
        self.found.proteins[group].proteins.iter().map(|id| &self.found.results.proteins[id])
    }

    /// A table with a column for each sample after its own.
    fn by_sample<T: Sync>(
        &self,
        out: &mut impl Write,
        own: &[&str],
        items: &[T],
        row: impl Fn(&T, &mut Rows) -> Intensities + Sync,
    ) -> io::Result<()> {
        let names = Vec::from_iter(self.quantities.samples.iter().map(|sample| &*sample.name));
        let samples = headings(&names, own);
        let columns: Vec<&str> =
            own.iter().copied().chain(samples.iter().map(|it| &**it)).collect();
        write_lists(out, &columns, [Ok(items)], |item, cells| {
            let intensities = row(item, cells);
            add_intensities(cells, &intensities);
        })
    }

    fn reporters(&self, out: &mut impl Write, reporters: &Reporters) -> io::Result<()> {
        let (first, last) =
            (["file", "scan", "reporter_scan", "purity"], ["spectrum_index", "is_resolved"]);
        let columns = [&first[..], &reporters.channels, &last].concat();
        write_lists(out, &columns, reporters.by_file(), |scan: &ReporterScan, row| {
            row.text(self.file(scan.file)).integer(scan.scan).integer(scan.reporter_scan);
            match scan.purity {
                Some(purity) => row.fixed(purity, 4),
                None => row.word(""),
            };
            add_intensities(row, &scan.intensities);
            row.integer(scan.spectrum_index).flag(scan.is_resolved);
        })
    }

    fn precursors(&self, out: &mut impl Write, peaks: &Peaks) -> io::Result<()> {
        let columns = [
            "peptide",
            "charge",
            "file",
            "intensity",
            "transferred",
            "transfer_q_value",
            "retention_seconds",
            "is_cut",
            "shared_with",
        ];
        write_lists(out, &columns, peaks.in_order(), |peak: &PrecursorPeak, row| {
            row.word(&self.peptide(peak.peptide)).integer(peak.charge).text(self.file(peak.file));
            row.word(&number(peak.intensity)).flag(peak.transfer_q_value.is_some());
            row.exact(peak.transfer_q_value).word(&number(peak.retention_seconds));
            row.flag(peak.is_cut);
            row.word(&peak.shared_with.map(|it| self.peptide(it)).unwrap_or_default());
        })
    }

    fn peptides(&self, out: &mut impl Write) -> io::Result<()> {
        let columns =
            ["peptide", "sequence", "proteins", "protein_group", "is_contaminant", "q_value"];
        let results = &self.found.results;
        self.by_sample(out, &columns, &self.quantities.tables.peptides, |it, row| {
            let peptide = &self.found.peptides[it.peptide];
            let group = it.group.map(|group| join_accessions(self.members(group), false));
            row.word(&self.peptide(it.peptide));
            row.word(&results.search.index.alphabet.sequence(peptide.peptidoform()));
            row.text(&join_accessions(results.proteins_at(&peptide.origins), false));
            row.text(&group.unwrap_or_default());
            row.flag(results.proteins_at(&peptide.origins).any(|protein| protein.is_contaminant));
            row.exact(peptide.q_value);
            self.quantities.tables.of_peptides(&[it.peptide])
        })
    }

    fn sites(&self, out: &mut impl Write) -> io::Result<()> {
        let columns = "protein position residue modification protein_group is_contaminant \
            probability peptides";
        let alphabet = &self.found.results.search.index.alphabet;
        self.by_sample(
            out,
            &Vec::from_iter(columns.split(' ')),
            &self.quantities.tables.sites,
            |it, row| {
                let members = || self.members(it.group);
                row.text(members().next().map_or("", |protein| &protein.accession))
                    .integer(it.position);
                row.word(&sites::residue(alphabet, &it.site))
                    .word(&sites::modification(alphabet, &it.site));
                row.text(&join_accessions(members(), false));
                row.flag(members().any(|protein| protein.is_contaminant));
                row.fixed(it.site.probability, 4).integer(it.peptides.len());
                self.quantities.tables.of_peptides(&it.peptides)
            },
        )
    }

    fn proteins(&self, out: &mut impl Write) -> io::Result<()> {
        let columns = ["proteins", "description", "is_contaminant", "q_value", "peptides"];
        self.by_sample(out, &columns, &self.quantities.tables.proteins, |it, row| {
            let members = || self.members(it.group);
            row.text(&join_accessions(members(), false));
            row.text(members().next().map_or("", |protein| &protein.description));
            row.flag(members().any(|protein| protein.is_contaminant));
            row.exact(self.found.proteins[it.group].q_value).integer(it.peptides);
            it.intensities.clone()
        })
    }

    /// MSstats' columns, or MSstatsTMT's. A plex has rows only for the precursors that it measured.
    fn msstats(&self, out: &mut impl Write) -> io::Result<()> {
        let Quantities { samples, tables, measured, .. } = self.quantities;
        let is_label_free = matches!(measured, Measured::Peaks(_));
        let columns = if is_label_free { LABEL_FREE_COLUMNS } else { ISOBARIC_COLUMNS };
        writeln!(out, "{}", columns.replace(' ', ","))?;
        let describe = |sample: &quant::Sample| {
            let quant::Sample { condition, replicate, mixture, run, .. } = sample;
            let technical = sample.technical_replicate.to_string();
            let cells: &[&str] = match sample.channel {
                Some(channel) => &[mixture, &technical, run, channel, condition, replicate],
                None => &["NA", "NA", "L", condition, replicate, run],
            };
            cells.iter().map(|cell| guarded(cell).into_owned()).collect::<Vec<_>>()
        };
        let described: Vec<Vec<String>> = samples.iter().map(describe).collect();
        let positions = Vec::from_iter(0..samples.len());
        let runs: Vec<&[usize]> =
            positions.chunk_by(|&a, &b| samples[a].run == samples[b].run).collect();
        let add = |precursor: &PrecursorQuantity, out: &mut csv::Writer<Vec<u8>>| {
            let Some(group) = precursor.group else { return Ok(()) };
            let (peptide, charge) = (self.peptide(precursor.peptide), precursor.charge.to_string());
            let psm = (!is_label_free).then(|| format!("{peptide}_{charge}"));
            let protein = guarded(&join_accessions(self.members(group), false)).into_owned();
            let first: Vec<String> = [protein, peptide, charge].into_iter().chain(psm).collect();
            let is_contaminant = self.members(group).any(|it| it.is_contaminant).to_string();
            let intensities = tables.of_precursor(precursor);
            let intensity = |sample: usize| intensities.get(sample);
            let has_rows =
                |run: &&&[usize]| is_label_free || run.iter().any(|&it| intensity(it).is_some());
            for &sample in runs.iter().filter(has_rows).copied().flatten() {
                let last = [&number(intensity(sample)), &is_contaminant];
                out.write_record(first.iter().chain(&described[sample]).chain(last))?;
            }
            io::Result::Ok(())
        };
        let format = |some: &[PrecursorQuantity]| {
            let mut out = csv::Writer::from_writer(Vec::new());
            some.iter().try_for_each(|precursor| add(precursor, &mut out))?;
            out.into_inner().map_err(csv::IntoInnerError::into_error)
        };
        write_chunks(out, &tables.precursors, samples.len(), format)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_columns_share_a_heading() {
        let names = ["peptides", "sample_peptides", "a\tb", "a b", "=c", "'=c"];
        assert_eq!(
            headings(&names, &["peptides"]),
            ["sample_sample_peptides", "sample_peptides", "sample_a b", "a b", "sample_'=c", "'=c"]
        );
    }
}
