//! Puts a finished index in place with one rename.
//!
//! At every moment the destination holds what it held before, or a whole new index. Nothing but an
//! index or an empty directory is ever replaced. No lock orders builds: the rename does.

mod occupant;
mod staging;

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, RenameFlags, renameat_with};
use trellis_core::index::{Fingerprint, Index, IndexError};

use occupant::Occupant;
pub(crate) use occupant::check_blocks;
pub(crate) use staging::Staging;

use crate::{BuildError, IndexSettings};

const SETTINGS_FILE: &str = "settings.toml";

/// What a build did to its destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// There was no index before.
    Created,
    /// Another index was swapped out.
    Replaced,
    /// The same index was there already.
    Unchanged,
}

/// What may be done at a destination.
pub(crate) enum Plan {
    Create,
    Replace,
    Keep(Box<Index>),
}

pub(crate) struct Destination {
    /// Absolute, and no link.
    path: PathBuf,
    overwrite: bool,
}

impl Destination {
    pub(crate) fn new(given: &Path, overwrite: bool) -> Result<Self, BuildError> {
        let path = fs::canonicalize(given).or_else(|_| std::path::absolute(given));
        let path = path.map_err(BuildError::io("find", given))?;
        Ok(Self { path: path.components().collect(), overwrite })
    }

    pub(crate) fn parent(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// Decides from what is there now. `difference` says how an index is not the wanted one.
    pub(crate) fn plan(
        &self,
        difference: impl Fn(&Index) -> Option<String>,
    ) -> Result<Plan, BuildError> {
        let identity = || fs::symlink_metadata(&self.path).map(|found| found.ino()).ok();
        loop {
            let before = identity();
            let plan = self.plan_once(&difference);
            // Another build may have swapped the directory while it was being read.
            if identity() == before {
                return plan;
            }
        }
    }

    fn plan_once(&self, difference: impl Fn(&Index) -> Option<String>) -> Result<Plan, BuildError> {
        let path = self.path.clone();
        let stranger = match Occupant::of(&path).map_err(BuildError::io("look into", &path))? {
            Occupant::Vacant => return Ok(Plan::Create),
            Occupant::Index { stranger } => stranger,
            Occupant::Other(found) => {
                return Err(BuildError::NotAnIndex { path, found: found.to_owned() });
            }
        };
        let unusable = |error| match error {
            IndexError::Newer { .. } => "it holds an index from a later release".to_owned(),
            error => format!("it holds an index that cannot be used ({error})"),
        };
        let state = match occupant::open(&path) {
            Err(error) => unusable(error),
            Ok(index) => match difference(&index) {
                Some(difference) => format!("it holds a different index ({difference})"),
                None => match occupant::check_blocks(&index) {
                    Ok(()) => return Ok(Plan::Keep(Box::new(index))),
                    Err(error) => unusable(error),
                },
            },
        };
        match stranger {
            Some(name) => {
                let found = format!("{state}; `{name}` in it is no part of an index");
                Err(BuildError::NotAnIndex { path, found })
            }
            None if self.overwrite => Ok(Plan::Replace),
            None => Err(BuildError::Exists { path, state }),
        }
    }

    /// Makes a staging directory. Also returns those of other builds that may be litter.
    pub(crate) fn stage(&self, plan: &Plan) -> Result<(Staging, Vec<PathBuf>), BuildError> {
        let parent = self.parent();
        let staging = fs::create_dir_all(parent)
            .and_then(|()| Staging::create(parent, &self.path))
            .map_err(BuildError::io("create a directory in", parent))?;
        if matches!(plan, Plan::Replace) {
            // Better to learn now than after the work that the filesystem cannot swap.
            let probe = staging.path().join("probe");
            fs::create_dir(&probe).map_err(BuildError::io("create", &probe))?;
            self.exchange(&probe, &staging.index())?;
        }
        let leftovers = staging.sweep(parent, &self.path);
        Ok((staging, leftovers))
    }

    /// Publishes the staged index, whose own files are synced already.
    pub(crate) fn publish(
        &self,
        staging: Staging,
        settings: &IndexSettings,
        fingerprint: Fingerprint,
    ) -> Result<Outcome, BuildError> {
        let staged = staging.index();
        write_settings(&staged, settings).map_err(BuildError::io("write the index in", &staged))?;
        let outcome = match fs::rename(&staged, &self.path) {
            Ok(()) => Outcome::Created,
            Err(cause) => {
                let difference = |index: &Index| {
                    let other = index.fingerprint();
                    (other != fingerprint).then(|| format!("fingerprint {other}"))
                };
                match self.plan(difference)? {
                    Plan::Create => return Err(BuildError::io("publish", &self.path)(cause)),
                    Plan::Keep(_) => return Ok(Outcome::Unchanged),
                    Plan::Replace => self.exchange(&staged, &self.path)?,
                }
                Outcome::Replaced
            }
        };
        sync_directory(self.parent());
        Ok(outcome)
    }

    fn exchange(&self, first: &Path, second: &Path) -> Result<(), BuildError> {
        use rustix::io::Errno;
        renameat_with(CWD, first, CWD, second, RenameFlags::EXCHANGE).map_err(|errno| match errno {
            Errno::INVAL | Errno::NOSYS | Errno::NOTSUP => {
                BuildError::NoExchange { path: self.path.clone(), cause: errno.into() }
            }
            _ => BuildError::io("replace", &self.path)(errno.into()),
        })
    }
}

fn write_settings(index: &Path, settings: &IndexSettings) -> io::Result<()> {
    let mut file = File::create_new(index.join(SETTINGS_FILE))?;
    file.write_all(settings.to_toml().as_bytes())?;
    file.sync_all()?;
    sync_directory(index);
    Ok(())
}

/// Many network filesystems refuse this, and commit changes to directories at once anyway.
fn sync_directory(directory: &Path) {
    let _ = File::open(directory).and_then(|directory| directory.sync_all());
}
