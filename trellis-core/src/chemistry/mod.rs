//! Masses, modified peptides and their fragment ions.

mod alphabet;
mod fragments;
pub mod mass;
mod protein;

pub use alphabet::{Alphabet, C_TERM, Form, Modification, N_TERM, Symbol};
pub use fragments::{Fragmentation, Fragmenter, Ion, IonKind, Resolution, Series};
pub use protein::{FormRecord, Occurrence, Protein};
