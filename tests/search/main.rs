//! `trellis search` and the commands around it, run as users run them.

mod compatibility;
mod damaged_index;
mod engines;
mod fdr;
mod format_1;
mod inputs;
mod inspect;
mod isobaric;
mod lab;
mod label_free;
mod memory;
mod modifications;
mod odd_files;
mod outputs;
mod precursors;
mod real_data;
mod settings;
mod shards;
mod simulated_runs;
mod training;
