//! Why a build stops. Whatever the reason, the destination is as it was.

use std::io;
use std::path::{Path, PathBuf};

use crate::{ByteSize, FastaError, SettingsError};

const NARROWING: &str = "narrow the search space (fewer variable modifications, a lower \
    --max-variable-mods or --max-length, a specific enzyme)";

/// Each names the file or setting, the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say what the variants and fields are")]
pub enum BuildError {
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error("{}: {cause}", path.display())]
    Fasta { path: PathBuf, cause: FastaError },
    #[error(
        "every protein is a decoy by its name, or there is none; add the FASTA file of the targets"
    )]
    NoTargets,
    #[error(
        "no target peptide is within the settings; check the enzyme, the length and mass ranges \
         and the fixed modifications"
    )]
    NoPeptides,
    #[error(
        "{}: by entry {entries}, the proteins take more than the {allowed} that --memory-limit \
         leaves them; raise it to 0.5GB above the size of the uncompressed FASTA files, plus \
         0.1GB per million proteins",
        path.display()
    )]
    TooManyProteins { path: PathBuf, entries: u64, allowed: ByteSize },
    #[error("the memory limit leaves no room for {what}; raise --memory-limit to {needed} or more")]
    Memory { what: &'static str, needed: ByteSize },
    #[error(
        "{}: about {forms} peptidoforms need about {needed} of disk, and {free} is free; {NARROWING}, \
         or build on a larger disk",
        path.display()
    )]
    Disk { path: PathBuf, forms: String, needed: ByteSize, free: ByteSize },
    #[error(
        "{}: {state}; add --overwrite to replace it, or choose another --out",
        path.display()
    )]
    Exists { path: PathBuf, state: String },
    #[error(
        "{}: {found}, and only an index or an empty directory is ever replaced; move it away, or \
         choose another --out",
        path.display()
    )]
    NotAnIndex { path: PathBuf, found: String },
    #[error(
        "{}: this filesystem cannot swap two directories in one step ({cause}), so replacing the \
         index is not safe; build under another --out, or remove the old index once no job reads it",
        path.display()
    )]
    NoExchange { path: PathBuf, cause: io::Error },
    #[error("cannot {action} {}: {cause}{}", path.display(), io_remedy(cause))]
    Io { action: &'static str, path: PathBuf, cause: io::Error },
    #[error("cannot start threads: {0}; lower --threads")]
    Threads(rayon::ThreadPoolBuildError),
}

fn io_remedy(cause: &io::Error) -> &'static str {
    use io::ErrorKind::*;
    match cause.kind() {
        StorageFull | QuotaExceeded | FileTooLarge => {
            "; free some space, raise the quota, or choose an --out on another disk"
        }
        PermissionDenied | ReadOnlyFilesystem | NotADirectory | AlreadyExists => {
            "; choose an --out whose parent is a directory that you can write"
        }
        ResourceBusy | CrossesDevices => "; if it is a mount point, choose an --out inside it",
        _ => "",
    }
}

impl BuildError {
    /// The search space is more than the index at `path` could hold.
    pub(crate) fn too_large(path: &Path, cause: impl std::fmt::Display) -> Self {
        Self::io("build", path)(io::Error::other(format!("{cause}; {NARROWING}")))
    }

    pub(crate) fn io(action: &'static str, path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.into(), cause }
    }
}
