//! Removes temporary files when the user or a scheduler stops the command.

use std::ffi::c_int;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;
use std::{fs, io, thread};

use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
use signal_hook::iterator::Signals;

/// What a terminal, `kill` and the schedulers end a job with.
const STOPPING: [c_int; 7] = [SIGINT, SIGTERM, SIGHUP, SIGXCPU, SIGUSR1, SIGUSR2, SIGALRM];

/// A message may wait this long for a reader. The signal must end the process even if none comes.
const PATIENCE: Duration = Duration::from_secs(5);

/// Is shown a directory before it is removed, and keeps it by giving a message for the user.
pub type Salvage = fn(&Path) -> Option<String>;

struct Litter {
    /// Directories to remove with all that they hold.
    scratch: Vec<(PathBuf, Salvage)>,
    /// Directories to remove if that leaves them empty.
    made: Vec<PathBuf>,
}

/// The watcher holds the lock from a signal until the process ends.
static LITTER: Mutex<Litter> = Mutex::new(Litter { scratch: Vec::new(), made: Vec::new() });

fn litter() -> MutexGuard<'static, Litter> {
    LITTER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// From now on a stopping signal clears up, and then ends the process as it would have.
pub fn watch() -> io::Result<()> {
    // With a handler, a write beyond the limit on a file's size fails as one to a full disk does.
    signal_hook::flag::register(SIGXFSZ, Arc::default())?;
    // A job under `nohup`, or in the background of a script, must outlive what it was to ignore.
    let signals: Vec<c_int> = match ignored_signals() {
        Some(mask) => STOPPING.into_iter().filter(|signal| mask >> (signal - 1) & 1 == 0).collect(),
        None => vec![SIGINT, SIGTERM],
    };
    let mut signals = Signals::new(signals)?;
    thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().next() {
            let litter = litter();
            let kept = litter.scratch.iter().filter_map(|(path, salvage)| remove(path, *salvage));
            let messages = Vec::from_iter(kept);
            litter.made.iter().for_each(|path| drop(fs::remove_dir(path)));
            messages.into_iter().for_each(warn_without_hanging);
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    })?;
    Ok(())
}

/// Has a stopping signal remove this directory with all that it holds.
pub fn remove_when_stopped(scratch: &Path) {
    salvage_when_stopped(scratch, |_| None);
}

/// The same, unless `salvage` keeps it.
pub fn salvage_when_stopped(scratch: &Path, salvage: Salvage) {
    litter().scratch.push((scratch.to_owned(), salvage));
}

/// Has a stopping signal remove this directory if it is left empty.
pub fn remove_if_empty_when_stopped(made: &Path) {
    litter().made.push(made.to_owned());
}

/// Never returns once a signal is being handled, which makes the work fail as its files vanish.
pub fn yield_to_signal() {
    drop(litter());
}

/// A bit for each signal that the process ignores, where the system tells.
fn ignored_signals() -> Option<u128> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}

/// Gives the message of `salvage`, if that keeps it.
fn remove(scratch: &Path, salvage: Salvage) -> Option<String> {
    // Moved first, so that the threads still at work cannot add to it, or publish half of it.
    let mut moved = scratch.as_os_str().to_owned();
    moved.push("-stopped");
    let message = fs::rename(scratch, &moved).ok().and_then(|()| salvage(moved.as_ref()));
    if message.is_none() {
        let _ = fs::remove_dir_all(moved);
    }
    let _ = fs::remove_dir_all(scratch);
    message
}

fn warn_without_hanging(message: String) {
    let (speaking, spoken) = mpsc::channel::<()>();
    let _ = thread::Builder::new().spawn(move || {
        tracing::warn!("{message}");
        drop(speaking);
    });
    let _ = spoken.recv_timeout(PATIENCE);
}
