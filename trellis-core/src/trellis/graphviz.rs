//! Draws a trellis.

use std::fmt::Write;

use super::{Bundle, Exit, Group, SINKS, Trellis};
use crate::chemistry::{Alphabet, Peptidoform};
use crate::sections::Malformed;

/// A trellis in the DOT language. An edge spells the residues of a segment or of an unfolded path.
pub fn graphviz(trellis: &Trellis, alphabet: &Alphabet, name: &str) -> Result<String, Malformed> {
    trellis.verify(alphabet)?;
    let mut dot = format!("digraph \"{name}\" {{\n  rankdir=LR;\n  node [shape=point];\n");
    dot += "  start [shape=circle];\n  end [shape=doublecircle];\n";
    let mut edge = |from: &str, to: &str, codes: &[u8]| {
        let label = alphabet.proforma(Peptidoform(codes));
        // Writing to a String cannot fail.
        let _ = writeln!(dot, "  {from} -> {to} [label=\"{label}\"];");
    };
    let mut codes = Vec::new();
    for group in 0..trellis.groups() {
        match trellis.group(group)? {
            Group::Unfolded(mut bundles) => {
                while let Some(bundle) = bundles.next()? {
                    for residues in bundle.residues.chunks_exact(bundle.length.into()) {
                        Bundle::spell(bundle.termini, residues, &mut codes);
                        edge("start", "end", &codes);
                    }
                }
            }
            Group::Shared(mut shared) => {
                // The nodes are the last state of each segment.
                let (segments, node) = (shared.read()?, |at: usize| format!("g{group}s{at}"));
                let mut link = |from: &str, terminus: Option<u8>, exit: Exit| {
                    codes.clear();
                    codes.extend(terminus.into_iter().chain([exit.residue()]));
                    let segment = exit.target().checked_sub(SINKS);
                    match segment {
                        Some(at) => codes.extend(segments[at].residues.iter().rev()),
                        None => codes.push(exit.target() as u8),
                    }
                    edge(from, &segment.map_or("end".into(), node), &codes);
                };
                shared.starts().for_each(|(terminus, exit)| link("start", Some(terminus), exit));
                for (at, segment) in segments.iter().enumerate() {
                    segment.exits.iter().for_each(|&exit| link(&node(at), None, exit));
                }
            }
        }
    }
    Ok(dot + "}\n")
}
