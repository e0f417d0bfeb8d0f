//! Entry points that are newer than release ff54fe6.

use super::*;

#[test]
fn q_values_need_no_file() {
    let lab = tempfile::tempdir().unwrap();
    let index = build(lab.path());
    let found = searcher::identify(search(&index, Shard::WHOLE));
    let accepted =
        found.psms().filter(|psm| !psm.is_decoy && psm.q_value.is_some_and(|q| q <= 0.01));
    let accepted = accepted.count();
    let written = write(search(&index, Shard::WHOLE), &lab.path().join("out"));
    assert!(accepted > 200 && written.summary.contains(&format!(" {accepted} PSMs")));
}
