//! The FASTA reader, behind gzip and UTF-16 decoding.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    index_builder::fuzzing::fasta(bytes);
});
