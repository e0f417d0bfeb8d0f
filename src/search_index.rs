//! The index that `trellis search` uses: one that exists, or a temporary one from FASTA files.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use index_builder::{BuildRequest, ByteSize, Description, IndexSettings, SettingsLayer};
use searcher::SearchFile;
use trellis_core::index::{Access, Index};

use crate::build_index::{self, SearchSpaceArgs};
use crate::console::Usage;

pub enum IndexSource {
    /// With the search space that a settings file asks for, if it asks for any.
    Built(PathBuf, Option<IndexSettings>),
    Temporary(BuildRequest),
}

impl IndexSource {
    /// Checks the flags, and records the contaminant files in `file`.
    pub fn new(
        file: &mut SearchFile,
        space: SearchSpaceArgs,
        table: SettingsLayer,
    ) -> anyhow::Result<Self> {
        let has_flags = space != SearchSpaceArgs::default();
        let has_table = table != SettingsLayer::default();
        let memory = file.settings.memory_limit.map(|limit| ByteSize(limit.0));
        let mut request = space.request(file.fasta.clone(), PathBuf::new(), table, memory)?;
        match &file.index {
            None if file.fasta.is_empty() => {
                bail!(Usage("give --index INDEX or --fasta FASTA".into()))
            }
            None => {
                if !request.contaminants.is_empty() {
                    file.contaminants.clone_from(&request.contaminants);
                }
                request.contaminants.clone_from(&file.contaminants);
                Ok(Self::Temporary(request))
            }
            Some(_) if !file.fasta.is_empty() => {
                bail!(Usage("give an index or FASTA files, not both".into()))
            }
            Some(_) if has_flags => bail!(Usage(
                "the search space is fixed when an index is built: give those flags to \
                 `trellis build-index`, or search with --fasta"
                    .into()
            )),
            Some(path) => Ok(Self::Built(path.clone(), has_table.then_some(request.settings))),
        }
    }

    /// Opens a built index. Of a temporary one, it only sees that the FASTA files are there.
    pub fn check(self, access: Access) -> anyhow::Result<()> {
        match self {
            Self::Built(path, asked) => open_built(&path, asked, access).map(drop),
            Self::Temporary(request) => {
                request.fasta.iter().chain(&request.contaminants).try_for_each(|path| {
                    path.metadata().map(drop).with_context(|| path.display().to_string())
                })
            }
        }
    }

    /// A temporary index is built in `scratch`.
    pub fn open(self, scratch: &Path, access: Access) -> anyhow::Result<Index> {
        match self {
            Self::Built(path, asked) => open_built(&path, asked, access),
            Self::Temporary(mut request) => {
                request.out = scratch.join("index");
                build_index::build(&request)?;
                Ok(Index::open_with(&request.out, access)?)
            }
        }
    }
}

fn open_built(path: &Path, asked: Option<IndexSettings>, access: Access) -> anyhow::Result<Index> {
    let index = Index::open_with(path, access)?;
    if let Some(asked) = asked {
        refuse_other_space(&index, asked)?;
    }
    Ok(index)
}

/// The settings that an index was built with.
pub fn built_with(description: &str) -> anyhow::Result<IndexSettings> {
    let description: Description =
        serde_json::from_str(description).context("cannot read the settings of the index")?;
    Ok(description.settings)
}

fn refuse_other_space(index: &Index, asked: IndexSettings) -> anyhow::Result<()> {
    let built = built_with(&index.contents().description)?;
    let asked = IndexSettings { fragments: built.fragments, ..asked };
    match asked.difference(&built) {
        Some((asked, built)) => bail!(Usage(format!(
            "the settings file has `{asked}` under [index], but {} was built with `{built}`. \
             Rebuild the index, or remove that table",
            index.dir().display()
        ))),
        None => Ok(()),
    }
}
