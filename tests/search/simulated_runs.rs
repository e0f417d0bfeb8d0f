//! Writes the simulated spectra as mzML and mzXML runs, with MS1 and MS3 scans of known content.

use std::collections::BTreeSet;

use trellis_core::chemistry::mass::{self, ISOTOPE_STEP};

use crate::lab::Lab;

pub type Peaks = Vec<(f64, f64)>;

/// The first spectrum of a peptide that one protein alone has.
pub struct Peptide {
    pub sequence: String,
    /// The position of its protein.
    pub protein: usize,
    pub mz: f64,
    pub charge: u8,
    /// From 30 to 630.
    pub seconds: f64,
    pub fragments: Peaks,
}

impl Peptide {
    /// In order of time.
    pub fn all(lab: &Lab) -> Vec<Self> {
        let (proteins, mut seen) = (proteins(lab), BTreeSet::new());
        let peptide = |record: &String| {
            let field = |key: &str| record.lines().find_map(|line| line.strip_prefix(key));
            let sequence: String =
                field("SEQ=")?.chars().filter(char::is_ascii_uppercase).collect();
            let mut holders = (0..proteins.len()).filter(|&at| proteins[at].1.contains(&sequence));
            let peak = |line: &str| {
                let (mz, intensity) = line.split_once(' ')?;
                mz.parse().ok().zip(intensity.parse().ok())
            };
            Some(Self {
                protein: holders.next().filter(|_| holders.next().is_none())?,
                mz: field("PEPMASS=")?.parse().ok()?,
                charge: field("CHARGE=")?.trim_end_matches('+').parse().ok()?,
                seconds: 30.0 + field("RTINSECONDS=")?.parse::<f64>().ok()? / 6.0,
                fragments: record.lines().filter_map(peak).filter(|it| it.0 > 140.0).collect(),
                sequence: seen.insert(sequence.clone()).then_some(sequence)?,
            })
        };
        let mut all: Vec<Self> = lab.records().iter().filter_map(peptide).collect();
        all.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        all
    }

    /// Three isotope peaks whose intensities sum to `total`.
    pub fn envelope(&self, total: f64) -> Peaks {
        let mean = mass::neutral(self.mz, self.charge) / 1750.0;
        let (shares, step) =
            ([1.0, mean, mean * mean / 2.0], ISOTOPE_STEP / f64::from(self.charge));
        let scale = total / shares.iter().sum::<f64>();
        (0..3).map(|at| (self.mz + step * at as f64, scale * shares[at])).collect()
    }

    pub fn ms2(&self, seconds: f64) -> Scan {
        let (precursor, peaks) = (Some((self.mz, self.charge)), self.fragments.clone());
        Scan { level: 2, seconds, precursor, peaks, ..Scan::default() }
    }
}

/// The accession and sequence of each simulated protein.
pub fn proteins(lab: &Lab) -> Vec<(String, String)> {
    let protein = |entry: &str| {
        let (header, sequence) = entry.split_once('\n').unwrap();
        (header.split(' ').next().unwrap().to_owned(), sequence.replace('\n', ""))
    };
    lab.read("db.fasta").split('>').skip(1).map(protein).collect()
}

/// Its number is its position, from 1. Precursors are isolated 0.7 Th to each side.
#[derive(Clone, Default)]
pub struct Scan {
    pub level: u8,
    pub seconds: f64,
    pub precursor: Option<(f64, u8)>,
    /// The number of the scan that its precursor names.
    pub parent: Option<usize>,
    /// Further mzML parameters.
    pub terms: String,
    pub peaks: Peaks,
}

pub fn term(accession: u32, value: impl std::fmt::Display) -> String {
    format!(r#"<cvParam accession="MS:{accession}" value="{value}"/>"#)
}

fn base64(bytes: impl Iterator<Item = [u8; 8]>) -> String {
    base64_simd::STANDARD.encode_to_string(bytes.flatten().collect::<Vec<u8>>())
}

pub fn mzml(scans: &[Scan]) -> String {
    let spectrum = |(number, scan): (usize, &Scan)| {
        let array = |content: u32, value: fn(&(f64, f64)) -> f64| {
            let data = base64(scan.peaks.iter().map(|peak| value(peak).to_le_bytes()));
            let terms = term(1000523, "") + &term(content, "");
            format!("<binaryDataArray>{terms}<binary>{data}</binary></binaryDataArray>")
        };
        let precursor = scan.precursor.map_or(String::new(), |(mz, charge)| {
            let parent =
                scan.parent.map_or(String::new(), |it| format!(r#" spectrumRef="scan={it}""#));
            let window = term(1000827, mz) + &term(1000828, 0.7) + &term(1000829, 0.7);
            let ion = term(1000744, mz) + &term(1000041, charge);
            format!("<precursor{parent}>{window}<selectedIon>{ion}</selectedIon></precursor>")
        });
        let terms = term(1000511, scan.level) + &term(1000127, "") + &term(1000016, scan.seconds);
        let arrays = array(1000514, |peak| peak.0) + &array(1000515, |peak| peak.1);
        let (count, more) = (scan.peaks.len(), &scan.terms);
        format!(
            "<spectrum id=\"scan={number}\" defaultArrayLength=\"{count}\">{terms}{more}{precursor}\
             {arrays}</spectrum>\n"
        )
    };
    let spectra: String = (1..).zip(scans).map(spectrum).collect();
    format!("<?xml version=\"1.0\"?>\n<mzML><run>\n{spectra}</run></mzML>\n")
}

pub fn mzxml(scans: &[Scan]) -> String {
    let scan = |(number, scan): (usize, &Scan)| {
        let precursor = scan.precursor.map_or(String::new(), |(mz, charge)| {
            let parent = scan.parent.unwrap_or(0);
            format!(
                "<precursorMz precursorScanNum=\"{parent}\" precursorCharge=\"{charge}\" \
                 windowWideness=\"1.4\">{mz}</precursorMz>"
            )
        });
        let data = base64(scan.peaks.iter().flat_map(|it| [it.0, it.1].map(f64::to_be_bytes)));
        let (Scan { level, seconds, .. }, count) = (scan, scan.peaks.len());
        format!(
            "<scan num=\"{number}\" msLevel=\"{level}\" peaksCount=\"{count}\" centroided=\"1\" \
             retentionTime=\"PT{seconds}S\">{precursor}<peaks precision=\"64\">{data}</peaks></scan>\n"
        )
    };
    let scans: String = (1..).zip(scans).map(scan).collect();
    format!("<?xml version=\"1.0\"?>\n<mzXML><msRun>\n{scans}</msRun></mzXML>\n")
}
