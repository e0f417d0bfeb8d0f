//! The output directory. Files are written to a hidden directory inside it and then renamed, with
//! `summary.json` last, so each appears whole, and results with a summary are complete.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use tempfile::TempDir;

use super::FILE_NAMES;
use psms::PART_FILE;

/// What the name of the hidden directory starts with.
const UNFINISHED: &str = ".unfinished-";

/// Why results cannot be written.
#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    /// An earlier result is in the way.
    #[error("{} exists. Choose another --out, or pass --overwrite to replace the results there", .0.display())]
    Exists(PathBuf),
    /// The directory has a settings file that no search wrote.
    #[error("{} is not from a search, and results would replace it. Choose another --out", .0.display())]
    Foreign(PathBuf),
    /// The system refused a write.
    #[error("{}: cannot write the results: {cause}", path.display())]
    Io {
        /// What was being written.
        path: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> OutputError {
    move |cause| OutputError::Io { path: path.to_owned(), cause }
}

/// Nothing unless the hidden directory has a finished part.
fn advice_on(scratch: &Path) -> Option<String> {
    scratch.join(PART_FILE).is_file().then(|| {
        format!(
            "the matches of an unfinished job are kept in {}. Once that job has stopped, `trellis \
             merge` makes its results from that directory (with the other shards, if it is one), and \
             you can delete it",
            scratch.display()
        )
    })
}

/// Removes a directory that was made for results, if it stays empty.
#[derive(Debug)]
struct Made(Option<PathBuf>);

impl Drop for Made {
    fn drop(&mut self) {
        // Failing means that it holds results.
        let _ = self.0.as_deref().map(fs::remove_dir);
    }
}

/// A directory that is ready to take results. Dropping it leaves no trace, but for the matches of a search
/// that had ended.
#[derive(Debug)]
pub struct OutputDir {
    path: PathBuf,
    overwrite: bool,
    keeps_part: bool,
    /// The files written so far, each with the thread that syncs it while the next is made.
    written: Mutex<BTreeMap<&'static str, JoinHandle<io::Result<()>>>>,
    staging: TempDir,
    _made: Made,
}

impl OutputDir {
    /// Checks that results can be written to `path`, so that a long search does not fail at its
    /// end.
    pub fn prepare(path: &Path, overwrite: bool) -> Result<Self, OutputError> {
        // This also keeps results out of an index, which has such a file.
        let settings = path.join("settings.toml");
        if settings.exists() && !path.join(PART_FILE).exists() {
            return Err(OutputError::Foreign(settings));
        }
        let made = Made((!path.exists()).then(|| path.to_owned()));
        fs::create_dir_all(path).map_err(at(path))?;
        let staging =
            tempfile::Builder::new().prefix(UNFINISHED).tempdir_in(path).map_err(at(path))?;
        let dir = Self {
            path: path.to_owned(),
            overwrite,
            keeps_part: false,
            written: Mutex::default(),
            staging,
            _made: made,
        };
        dir.refuse_earlier_results()?;
        Ok(dir)
    }

    /// A directory for temporary files, which goes when the results are in place or abandoned.
    pub fn scratch(&self) -> &Path {
        self.staging.path()
    }

    /// For a search, whose part may be hours of work. A merge can make its own again.
    #[doc(hidden)]
    pub fn keep_part_on_failure(&mut self) {
        self.keeps_part = true;
    }

    /// If a [`Self::scratch`] has a finished part, removes all else, and gives what to tell the user.
    #[doc(hidden)]
    pub fn salvage(scratch: &Path) -> Option<String> {
        let advice = advice_on(scratch)?;
        let entries = fs::read_dir(scratch).into_iter().flatten().flatten();
        for path in entries.map(|entry| entry.path()).filter(|path| !path.ends_with(PART_FILE)) {
            // What cannot be removed is hidden, and does no harm.
            let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
        }
        Some(advice)
    }

    /// What to tell the user of the parts that earlier jobs have kept in it.
    #[doc(hidden)]
    pub fn kept_parts(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        let hidden = entries.filter(|it| it.file_name().to_string_lossy().starts_with(UNFINISHED));
        hidden.filter_map(|entry| advice_on(&entry.path())).collect()
    }

    /// The error for results that cannot be completed.
    #[doc(hidden)]
    pub fn failure(&self, cause: impl std::error::Error + Send + Sync + 'static) -> OutputError {
        at(&self.path)(io::Error::other(cause))
    }

    fn earlier_results(&self) -> impl Iterator<Item = PathBuf> {
        FILE_NAMES
            .iter()
            .map(|name| self.path.join(name))
            .filter(|path| path.symlink_metadata().is_ok())
    }

    fn refuse_earlier_results(&self) -> Result<(), OutputError> {
        match self.earlier_results().next() {
            Some(path) if !self.overwrite => Err(OutputError::Exists(path)),
            _ => Ok(()),
        }
    }

    /// Writes one of [`FILE_NAMES`].
    pub(super) fn write(
        &self,
        name: &'static str,
        content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), OutputError> {
        self.create(name, |path| {
            let mut out = BufWriter::with_capacity(1 << 16, File::create_new(path)?);
            content(&mut out)?;
            out.into_inner().map_err(io::IntoInnerError::into_error)
        })
    }

    /// The same for a file that `create` makes at the path that it is given.
    pub(super) fn create(
        &self,
        name: &'static str,
        create: impl FnOnce(&Path) -> io::Result<File>,
    ) -> Result<(), OutputError> {
        debug_assert!(FILE_NAMES.contains(&name));
        // A network filesystem may report a full disk only to a sync.
        let sync = |file: File| thread::Builder::new().spawn(move || file.sync_data());
        let syncing = create(&self.staging.path().join(name)).and_then(sync);
        let syncing = syncing.map_err(at(&self.path.join(name)))?;
        self.written.lock().unwrap_or_else(PoisonError::into_inner).insert(name, syncing);
        Ok(())
    }

    /// Puts the files in place, in the reverse order of [`FILE_NAMES`].
    pub(super) fn publish(mut self) -> Result<(), OutputError> {
        let written = self.written.get_mut().unwrap_or_else(PoisonError::into_inner);
        let mut names = Vec::new();
        for (name, syncing) in FILE_NAMES.iter().rev().filter_map(|name| written.remove_entry(name))
        {
            let synced = syncing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            self.keeps_part &= synced.is_ok() || name != PART_FILE;
            synced.map_err(at(&self.path.join(name)))?;
            names.push(name);
        }
        self.refuse_earlier_results()?;
        // An earlier part may be an input of this merge, so it stays until the new one replaces it.
        for path in self.earlier_results().filter(|it| self.overwrite && !it.ends_with(PART_FILE)) {
            fs::remove_file(&path).map_err(at(&path))?;
        }
        for name in names {
            let path = self.path.join(name);
            // Of two searches that race for a directory, the second stops at its first file.
            let mut staged = tempfile::TempPath::try_from_path(self.staging.path().join(name))
                .map_err(at(&path))?;
            staged.disable_cleanup(true);
            let moved = match self.overwrite && name == PART_FILE {
                true => staged.persist(&path),
                false => staged.persist_noclobber(&path),
            };
            moved.map_err(|failure| match failure.error.kind() {
                io::ErrorKind::AlreadyExists => OutputError::Exists(path.clone()),
                _ => at(&path)(failure.error),
            })?;
        }
        Ok(())
    }
}

impl Drop for OutputDir {
    /// A published part has left the scratch directory.
    fn drop(&mut self) {
        let written = self.written.get_mut().unwrap_or_else(PoisonError::into_inner);
        let is_synced = |syncing: JoinHandle<io::Result<()>>| matches!(syncing.join(), Ok(Ok(())));
        if self.keeps_part
            && written.remove(PART_FILE).is_none_or(is_synced)
            && let Some(advice) = Self::salvage(self.staging.path())
        {
            self.staging.disable_cleanup(true);
            tracing::warn!("{advice}");
        }
    }
}
