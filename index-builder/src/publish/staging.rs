//! The hidden directory beside its destination where an index is written.
//!
//! It holds `index/`, and an `owner` file with the host's name that the build keeps locked. A later
//! build removes it only on that host and once the lock is free, because locks on a network
//! filesystem may not reach other hosts.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

const OWNER: &str = "owner";

/// Dropping it removes the directory with all that is in it.
pub(crate) struct Staging {
    // Closed first: NFS cannot remove a directory while a file in it is open.
    _owner: File,
    directory: TempDir,
}

fn prefix(destination: &Path) -> OsString {
    let name = destination.file_name().unwrap_or_default().to_string_lossy();
    // File names are limited to 255 bytes.
    format!(".{}.trellis-build-", name.chars().take(50).collect::<String>()).into()
}

fn host() -> Vec<u8> {
    [rustix::system::uname().nodename().to_bytes(), b"\n"].concat()
}

impl Staging {
    pub(super) fn create(parent: &Path, destination: &Path) -> io::Result<Self> {
        let directory = tempfile::Builder::new().prefix(&prefix(destination)).tempdir_in(parent)?;
        let mut owner = File::create_new(directory.path().join(OWNER))?;
        // Where there are no locks the file stays empty, and no build takes it for abandoned.
        if owner.lock().is_ok() {
            owner.write_all(&host())?;
        }
        let staging = Self { _owner: owner, directory };
        fs::create_dir(staging.index())?;
        Ok(staging)
    }

    /// A place for scratch files.
    pub(crate) fn path(&self) -> &Path {
        self.directory.path()
    }

    /// The directory that becomes the index.
    pub(crate) fn index(&self) -> PathBuf {
        self.path().join("index")
    }

    /// Removes what killed builds of `destination` left on this host, and returns the staging
    /// directories that it can neither remove nor tell to be in use.
    pub(super) fn sweep(&self, parent: &Path, destination: &Path) -> Vec<PathBuf> {
        let prefix = prefix(destination);
        let siblings = fs::read_dir(parent).into_iter().flatten().flatten();
        let others = siblings.filter(|entry| {
            entry.file_name().as_bytes().starts_with(prefix.as_bytes())
                && entry.file_type().is_ok_and(|kind| kind.is_dir())
                && entry.path() != self.path()
        });
        let paths = others.map(|entry| entry.path());
        paths.filter(|path| !self.clear(path).unwrap_or_else(|_| !path.exists())).collect()
    }

    /// Whether `other` is in use on this host, or has now been removed.
    fn clear(&self, other: &Path) -> io::Result<bool> {
        let owner = File::options().read(true).write(true).open(other.join(OWNER))?;
        let mut name = Vec::new();
        (&owner).take(1024).read_to_end(&mut name)?;
        if name != host() {
            return Ok(false);
        }
        if owner.try_lock().is_ok() {
            // Moved first: were its build alive after all, it could not publish what is left.
            let doomed = self.path().join("abandoned");
            fs::rename(other, &doomed)?;
            drop(owner);
            fs::remove_dir_all(doomed)?;
        }
        Ok(true)
    }
}
