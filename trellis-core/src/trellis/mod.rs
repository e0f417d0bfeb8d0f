//! The trellis of a mass bin: the minimal DFA of its theoretical spectra in cleavage order.
//!
//! A state is a cleavage, with its prefix and suffix mass, and a link is the residue that leads to
//! the next one. Every ion follows from a state's two masses, and the paths spell the peptidoforms.
//! States merge only if both masses agree, so the DFA falls into *groups* of one peptide mass, which
//! share nothing but the start and the end.
//!
//! [`Lattice`]s go into the `dfa`, `encode` lays that out as `layout` describes, and `paths` reads
//! the peptidoforms back.

mod dfa;
mod encode;
mod graphviz;
mod lattice;
mod layout;
mod least_size;
mod paths;
#[cfg(test)]
pub(crate) mod tests;

pub use encode::{EncodedTrellis, Encoder, Folding, Sharing, TooLarge};
pub use graphviz::graphviz;
pub use lattice::{Choice, CountVectors, Lattice};
pub(crate) use layout::{Bundle, DRIFT_UNITS, Exit, Group, SINKS, Segment, Shared};
pub use layout::{MASS_DRIFT, Trellis};
