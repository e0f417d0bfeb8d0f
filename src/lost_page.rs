//! Turns the signal for a page of a mapped index that has gone into a message and exit status 1.
#![allow(unsafe_code)]

/// Call it before any index is mapped.
pub fn exit_with_message() {
    // SAFETY: the handler calls only `write` and `_exit`, which are async-signal-safe.
    unsafe { libc::signal(libc::SIGBUS, on_lost_page as *const () as libc::sighandler_t) };
}

extern "C" fn on_lost_page(_: libc::c_int) {
    const MESSAGE: &[u8] = b"error: an index file was truncated, removed or became unreadable \
        while it was mapped. Run `trellis verify`; on a network filesystem, try `--index-access \
        read`\n";
    // SAFETY: the pointer and length are those of a static string.
    unsafe {
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(1);
    }
}
