//! Masses, modified peptides and their fragment ions.

mod alphabet;
mod fragments;
mod ion_types;
pub mod mass;
mod protein;

pub use alphabet::{Alphabet, C_TERM, Modification, N_TERM, Peptidoform, Shift, Symbol};
pub use fragments::{Fragmentation, Fragmenter, Ion, Resolution};
pub use ion_types::{IonKind, IonType, Series};
pub use protein::{Occurrence, ParentProteins, PeptidoformRecord, Protein};
