//! Settings files, the values of flags, and model files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    index_builder::fuzzing::settings_file(bytes);
    for line in bytes.split(|&byte| byte == b'\n') {
        index_builder::fuzzing::flag_value(line);
    }
    searcher::fuzzing::settings(bytes);
});
