//! Gives up transparent huge pages where the memory limit cannot afford them.
//!
//! The allocator asks for them, and they make a search about 4% faster. But they round up each
//! thread's tables, so that a thread takes four times the memory.

/// What a thread takes with them.
const THREAD_BYTES: u64 = 25_000_000;

/// They stay if all threads then take at most an eighth of the limit.
pub fn keep_within(limit_bytes: u64) {
    if THREAD_BYTES * rayon::current_num_threads() as u64 > limit_bytes / 8 {
        // A kernel that refuses costs memory, and nothing else.
        #[cfg(target_os = "linux")]
        rustix::thread::disable_transparent_huge_pages(true).ok();
    }
}
