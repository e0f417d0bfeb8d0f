//! Draws a trellis.

use std::fmt::Write;

use super::{SINK, Trellis};

/// A checked trellis in the DOT language, with an edge per run.
pub fn graphviz(trellis: &Trellis, name: &str) -> String {
    let mut dot = format!("digraph \"{name}\" {{\n  rankdir=LR;\n  node [shape=point];\n");
    // Writing to a String cannot fail.
    let _ = writeln!(dot, "  {} [shape=circle, label=\"start\"];", trellis.root());
    let _ = writeln!(dot, "  {SINK} [shape=doublecircle, label=\"end\"];");
    for (id, run) in (0..).zip(trellis.runs) {
        let labels: Vec<String> = trellis.run_labels(id).iter().rev().map(u16::to_string).collect();
        let _ = writeln!(dot, "  {} -> {} [label=\"{}\"];", run.from, run.to, labels.join(" "));
    }
    dot + "}\n"
}
