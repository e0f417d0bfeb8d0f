//! Peaks that betray a label or a modification which the index lacks.

use super::SampledQuery;
use psms::SearchInfo;

const REPORTER_TH: f64 = 0.015;
/// A spectrum shows a label if it has this many of its reporter ions.
const LEAST_REPORTERS: usize = 3;
/// A sample has a label if this share of its spectra show it.
const LABELLED_SHARE: f64 = 0.25;
/// A loss counts if it is among this many strongest peaks, in this share of the spectra and in
/// more than one.
const LOSS_PEAKS: usize = 3;
const LOSS_SHARE: f64 = 0.15;
const LOSS_TH: f64 = 0.5;

struct Label {
    name: &'static str,
    mass: f64,
    /// The reporter ions that tell it from the labels after it.
    reporters: &'static [f64],
    remedy: &'static str,
}

const LABELS: [Label; 4] = [
    Label {
        name: "TMTpro",
        mass: 304.207146,
        reporters: &[131.141, 132.145, 133.148, 134.151],
        remedy: "--preset tmtpro",
    },
    Label {
        name: "TMT",
        mass: 229.162932,
        reporters: &[126.128, 127.128, 128.131, 129.135, 130.138, 131.141],
        remedy: "--preset tmt",
    },
    Label {
        name: "iTRAQ 8-plex",
        mass: 304.20536,
        reporters: &[113.107, 118.112, 119.115, 121.122],
        remedy: "--fixed-mod iTRAQ8plex@K --fixed-mod iTRAQ8plex@nterm, beside your other fixed ones",
    },
    Label {
        name: "iTRAQ 4-plex",
        mass: 144.102063,
        reporters: &[114.111, 115.108, 116.112, 117.115],
        remedy: "--fixed-mod iTRAQ4plex@K --fixed-mod iTRAQ4plex@nterm, beside your other fixed ones",
    },
];

/// The mass that a precursor loses, its formula, the modification's mass, and the remedy.
const LOSSES: [(f64, &str, f64, &str); 2] = [
    (97.976896, "H3PO4", 79.966331, "--preset phospho"),
    (63.998285, "CH4SO", 15.994915, "--variable-mod Oxidation@M"),
];

fn index_has(search: &SearchInfo, mass: f64) -> bool {
    let mut all = search.index.alphabet.symbols().iter().flat_map(|symbol| &symbol.modifications);
    all.any(|modification| (modification.mass - mass).abs() < 0.01)
}

fn share(examples: &[SampledQuery], shows: impl Fn(&SampledQuery) -> bool) -> f64 {
    examples.iter().filter(|example| shows(example)).count() as f64 / examples.len().max(1) as f64
}

fn shows_label(example: &SampledQuery, label: &Label) -> bool {
    let present = |mz: &&f64| {
        let from = example.peaks.partition_point(|peak| f64::from(peak.mz) < **mz - REPORTER_TH);
        example.peaks.get(from).is_some_and(|peak| f64::from(peak.mz) <= **mz + REPORTER_TH)
    };
    label.reporters.iter().filter(present).count() >= LEAST_REPORTERS
}

/// A label of the spectra that the index lacks, or one of the index that the spectra lack.
pub(super) fn labels(search: &SearchInfo, examples: &[SampledQuery]) -> Option<String> {
    let labelled = |label| share(examples, |example| shows_label(example, label));
    let mut shares = LABELS.iter().map(|label| (label, labelled(label)));
    if let Some((label, share)) = shares.find(|found| found.1 >= LABELLED_SHARE) {
        let Label { name, mass, remedy, .. } = label;
        return (!index_has(search, *mass)).then(|| {
            format!(
                "{:.0}% of the spectra have {name} reporter ions, but the index lacks that label: \
                 build it with {remedy}",
                100.0 * share
            )
        });
    }
    let Label { name, .. } = LABELS.iter().find(|label| index_has(search, label.mass))?;
    Some(format!(
        "the index has a {name} label, but the spectra show no reporter ions: if the sample is not \
         labelled, build it without"
    ))
}

pub(super) fn neutral_loss(search: &SearchInfo, examples: &[SampledQuery]) -> Option<String> {
    LOSSES.iter().find_map(|&(lost, formula, modification, remedy)| {
        let share = share(examples, |example| {
            let mz = example.psm.precursor_mz - lost / f64::from(example.psm.charge);
            let strongest = example.strongest(LOSS_PEAKS);
            strongest.iter().any(|peak| (f64::from(peak.mz) - mz).abs() <= LOSS_TH)
        });
        let frequent = share >= LOSS_SHARE && share * examples.len() as f64 > 1.5;
        (frequent && !index_has(search, modification)).then(|| {
            format!(
                "{:.0}% of the spectra have a strong loss of {formula} from the precursor, which \
                 no modification of the index explains: build it with {remedy}",
                100.0 * share
            )
        })
    })
}
