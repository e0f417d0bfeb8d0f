//! What building and searching share. Internal to the `trellis` command: not a stable API.

pub mod chemistry;
pub mod index;
mod sections;
pub mod settings;
pub mod space;
pub mod statistics;
mod taken;
pub mod text;
pub mod trellis;
pub mod vectors;
pub mod viterbi;

pub use sections::Malformed;
