//! What building and searching share. Internal to the `trellis` command: not a stable API.

pub mod chemistry;
pub mod text;
