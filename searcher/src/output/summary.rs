//! `summary.json`, and the closing summary that a person reads.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::confidence::Conclusions;
use crate::results::{FileInfo, Results, Tally};

/// The FDR that summaries quote.
pub(super) const FDR: f64 = 0.01;

/// The number of target PSMs accepted, if there are q-values.
pub(super) fn accepted_psms(results: &Results) -> Option<usize> {
    let mut winners =
        results.psms.iter().filter_map(|psm| Some((psm.q_value?, psm.is_decoy))).peekable();
    winners.peek()?;
    Some(winners.filter(|&(q_value, is_decoy)| q_value <= FDR && !is_decoy).count())
}

fn counts(file: &FileInfo) -> Value {
    json!({
        "spectra_read": file.spectra_read,
        "spectra_searched": file.spectra_searched,
        "skipped": file.skipped,
        "spectra_of_unknown_charge": file.unknown_charge,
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

pub(super) fn json(results: &Results, conclusions: &Conclusions) -> Value {
    let (run, totals) = (&results.run, results.run.totals());
    let file =
        |file: &FileInfo| joined([json!({"path": file.path, "error": file.error}), counts(file)]);
    let seconds = run
        .seconds
        .iter()
        .map(|(stage, seconds)| (stage.clone(), json!((seconds * 1e4).round() / 1e4)));
    joined([
        json!({
            "version": run.version,
            "settings": run.settings,
            "shard": run.shard,
            "index_fingerprint": run.index.fingerprint,
            "index": run.index.json(),
            "engine": totals.engines.0.keys().cloned().collect::<Vec<_>>().join("+"),
            "simd": run.simd,
            "threads": run.threads,
        }),
        counts(&totals),
        json!({
            "spectra_with_candidates": results.spectra.len(),
            "psms_at_1_percent_fdr": accepted_psms(results),
            "files": run.files.iter().map(file).collect::<Vec<_>>(),
            "notes": conclusions.notes,
            "stage_seconds": Value::Object(seconds.collect()),
        }),
    ])
}

fn listed(tally: &Tally) -> String {
    let item = |(name, count): (&String, &u64)| format!("{count} {}", name.replace('_', " "));
    tally.0.iter().map(item).collect::<Vec<_>>().join(", ")
}

pub(super) fn text(results: &Results, _conclusions: &Conclusions) -> String {
    let (run, totals) = (&results.run, results.run.totals());
    let mut text = String::new();
    let mut line = |name: &str, value: String| {
        // Writing to a String cannot fail.
        let _ = writeln!(text, "  {name:<10}{value}");
    };
    let (read, searched, matched) =
        (totals.spectra_read, totals.spectra_searched, results.spectra.len());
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
    if searched > 0 {
        line("fragments", format!("{}; {} ions", listed(&totals.fragments), listed(&totals.ions)));
        line(
            "engine",
            format!("{} ({}, {} threads)", listed(&totals.engines), run.simd, run.threads),
        );
    }
    if let Some(psms) = accepted_psms(results) {
        line("1% FDR", format!("{psms} PSMs"));
    }
    let stages: Vec<_> =
        run.seconds.iter().map(|(stage, seconds)| format!("{stage} {seconds:.2} s")).collect();
    line("time", stages.join(", "));
    text
}
