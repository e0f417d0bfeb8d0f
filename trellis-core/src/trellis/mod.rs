//! The compiled trellis: a minimal DFA of theoretical spectra, laid out for Viterbi.

mod graphviz;
mod label;
mod layout;

pub use graphviz::graphviz;
pub use label::{LABELS, label};
pub use layout::{Exit, Group, LAST, MAX_PEPTIDOFORMS, Run, SHARED, SINK, Trellis, bucket_shift};
