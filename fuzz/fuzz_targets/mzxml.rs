//! The mzXML reader, behind gzip and UTF-16 decoding.
#![no_main]

libfuzzer_sys::fuzz_target!(init: trellis_fuzz::use_one_thread(), |bytes: &[u8]| {
    searcher::fuzzing::mzxml(bytes);
});
