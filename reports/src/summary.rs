//! `summary.json`, and the closing summary that a person reads.

use std::fmt::Write;

use serde_json::{Value, json};

use confidence::{Accepted, AcceptedInClass, FDR, Identifications, LOOSE_FDR, ShiftPeak, Weights};
use psms::{FileInfo, Tally};
use quant::Quantities;

/// The closing summary lists this many peaks of the mass shifts.
const SHIFTS_SHOWN: usize = 6;
/// And this many classes.
const CLASSES_SHOWN: usize = 8;

fn counts(file: &FileInfo) -> Value {
    json!({
        "spectra_read": file.spectra_read,
        "spectra_searched": file.spectra_searched,
        "skipped": file.skipped,
        "spectra_of_unknown_charge": file.unknown_charge,
        "spectra_without_scan_number": file.without_scan_number,
        "fragments": file.fragments,
        "ions": file.ions,
        "engines": file.engines,
    })
}

fn joined<const N: usize>(objects: [Value; N]) -> Value {
    let entries =
        |object| if let Value::Object(entries) = object { entries } else { Default::default() };
    Value::Object(objects.into_iter().flat_map(entries).collect())
}

pub(super) fn json(found: &Identifications) -> Value {
    let Identifications { results, shifts, notes, weights, .. } = found;
    let accepted = Accepted::at(FDR, found);
    let (search, totals) = (&results.search, results.search.totals());
    let file = |file: &FileInfo| {
        let learned = json!({"learned_fragment_tolerance": file.fragment_tolerances});
        joined([json!({"path": file.path, "error": file.error}), counts(file), learned])
    };
    let seconds = search
        .seconds
        .iter()
        .map(|(stage, seconds)| (stage.clone(), json!((seconds * 1e4).round() / 1e4)));
    joined([
        json!({
            "version": search.version,
            "settings": search.settings,
            "shard": search.shard,
            "index_fingerprint": search.index.fingerprint,
            "index": search.index.description,
            "engine": totals.engines.0.keys().cloned().collect::<Vec<_>>().join("+"),
            "simd": search.simd,
            "threads": search.threads,
        }),
        counts(&totals),
        json!({
            "spectra_with_candidates": results.matches.spectra(),
            "psms_at_1_percent_fdr": accepted.map(|it| it.psms),
            "peptides_at_1_percent_fdr": accepted.map(|it| it.peptides),
            "protein_groups_at_1_percent_fdr": accepted.map(|it| it.protein_groups),
            "mass_shift_peaks": shifts.as_ref().map(|shifts| &shifts.peaks),
            "files": search.files.iter().map(file).collect::<Vec<_>>(),
            "notes": notes,
            "stage_seconds": Value::Object(seconds.collect()),
            "rescoring_weights": weights.as_ref().map(by_name),
            "sequences_at_1_percent_fdr": accepted.map(|it| it.sequences),
            "fdr_classes": accepted.map(|_| classes(found)),
        }),
    ])
}

fn classes(found: &Identifications) -> Value {
    let class = |class: AcceptedInClass| {
        json!({
            "name": class.name,
            "spectra": class.spectra,
            "psms_at_1_percent_fdr": class.psms,
            "decoy_psms_at_1_percent_fdr": class.decoy_psms,
            "peptides_at_1_percent_fdr": class.peptides,
        })
    };
    AcceptedInClass::at(FDR, found).into_iter().map(class).collect()
}

/// A line for each of the largest classes, and one for the rest. One class alone needs none.
fn class_lines(found: &Identifications) -> Vec<String> {
    let classes = AcceptedInClass::at(FDR, found);
    if classes.len() < 2 || classes[0].psms == 0 {
        return Vec::new();
    }
    let (shown, rest) = classes.split_at(classes.len().min(CLASSES_SHOWN));
    let line =
        |it: &AcceptedInClass| format!("{}: {} PSMs, {} peptides", it.name, it.psms, it.peptides);
    let others = (!rest.is_empty()).then(|| {
        let psms: usize = rest.iter().map(|class| class.psms).sum();
        format!("{} more in summary.json: {psms} PSMs", rest.len())
    });
    shown.iter().map(line).chain(others).collect()
}

fn by_name(weights: &Weights) -> Value {
    let rounded = |weight: f32| json!((f64::from(weight) * 1e4).round() / 1e4 + 0.0);
    Value::Object(weights.0.iter().map(|&(name, weight)| (name.into(), rounded(weight))).collect())
}

fn listed(tally: &Tally) -> String {
    let item = |(name, count): (&String, &u64)| format!("{count} {}", name.replace('_', " "));
    tally.0.iter().map(item).collect::<Vec<_>>().join(", ")
}

fn identified(Accepted { psms, peptides, protein_groups, .. }: Accepted) -> String {
    format!("{psms} PSMs, {peptides} peptides, {protein_groups} protein groups")
}

fn shift(peak: &ShiftPeak) -> String {
    let cause = peak.likely_cause.map(|cause| format!(" ({cause})")).unwrap_or_default();
    let closer = peak.explanation.name.as_deref().filter(|&name| Some(name) != peak.likely_cause);
    let closer = closer.map(|name| format!(", {name}")).unwrap_or_default();
    format!("{:+9.4} Da: {} PSMs{cause}{closer}", peak.mass_shift, peak.psms)
}

pub(super) fn text(found: &Identifications, quantities: Option<&Quantities>) -> String {
    let results = &found.results;
    let (search, totals) = (&results.search, results.search.totals());
    let mut text = String::new();
    let mut line = |name: &str, value: String| {
        // Writing to a String cannot fail.
        let _ = writeln!(text, "  {name:<10}{value}");
    };
    let (read, searched, matched) =
        (totals.spectra_read, totals.spectra_searched, results.matches.spectra());
    line("spectra", format!("{read} read, {searched} searched, {matched} with a candidate"));
    if !totals.skipped.0.is_empty() {
        line("skipped", listed(&totals.skipped));
    }
    if totals.unknown_charge > 0 {
        line(
            "charges",
            format!("unknown for {} spectra, so several were tried", totals.unknown_charge),
        );
    }
    if totals.without_scan_number > 0 {
        let count = totals.without_scan_number;
        line("scans", format!("not recorded for {count} spectra, which are numbered by position"));
    }
    if searched > 0 {
        line("fragments", format!("{}; {} ions", listed(&totals.fragments), listed(&totals.ions)));
        line(
            "engine",
            format!("{} ({}, {} threads)", listed(&totals.engines), search.simd, search.threads),
        );
    }
    let at = |fdr| Accepted::at(fdr, found);
    if let Some((strict, loose)) = at(FDR).zip(at(LOOSE_FDR)) {
        line("1% FDR", identified(strict));
        let only_loose = |count: fn(Accepted) -> usize| count(strict) == 0 && count(loose) > 0;
        if only_loose(|it| it.psms) || only_loose(|it| it.protein_groups) {
            line("5% FDR", format!("{} (1% takes at least 100)", identified(loose)));
        }
    }
    for (at, class) in class_lines(found).into_iter().enumerate() {
        line(if at == 0 { "classes" } else { "" }, class);
    }
    let peaks = found.shifts.iter().flat_map(|shifts| &shifts.peaks);
    for (at, peak) in peaks.take(SHIFTS_SHOWN).enumerate() {
        line(if at == 0 { "shifts" } else { "" }, shift(peak));
    }
    quantities.into_iter().for_each(|it| line("amounts", crate::quantities::text(it)));
    let stages: Vec<_> =
        search.seconds.iter().map(|(stage, seconds)| format!("{stage} {seconds:.2} s")).collect();
    line("time", stages.join(", "));
    text
}
