//! Maps index files. This is the only module that does.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::sync::Once;

use memmap2::Mmap;

/// Maps a whole file for reading.
pub(super) fn map(file: &File) -> io::Result<Mmap> {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // SAFETY: the handler calls only `write` and `_exit`, which are async-signal-safe.
        unsafe { libc::signal(libc::SIGBUS, on_lost_page as *const () as libc::sighandler_t) };
    });
    // SAFETY: an index is published by rename and never written in place, so the bytes do not
    // change. If someone breaks that rule, every access to them is still bounds-checked, and a
    // page that has gone ends the process through `on_lost_page`.
    unsafe { Mmap::map(file) }
}

/// Turns the signal for a page that can no longer be read into a message and exit status 1.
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
