//! Removes temporary files when the user or a scheduler stops the command.

use std::path::PathBuf;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

/// On an interrupt or a termination, removes `scratch` and then ends as the signal would have.
pub fn remove_when_stopped(scratch: PathBuf) -> std::io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().next() {
            // Other threads still write there, so one attempt may find a new file in its way.
            let _ = (0..3).any(|_| std::fs::remove_dir_all(&scratch).is_ok());
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    })?;
    Ok(())
}
