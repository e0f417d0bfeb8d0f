//! What the fuzz targets share.

/// Makes rayon run its tasks on the fuzzer's own thread, so that coverage is repeatable.
pub fn use_one_thread() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread();
    pool.build_global().expect("nothing has used rayon yet");
}
