//! Turns FASTA files into a trellis index. Internal to the `trellis` command: not a stable API.

mod dfa;
