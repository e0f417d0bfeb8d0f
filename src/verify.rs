//! `trellis verify`.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::ensure;
use index_builder::{IndexSettings, SettingsLayer};
use indicatif::HumanCount;
use rayon::prelude::*;
use trellis_core::index::{Access, Buffer, Index};

use crate::console::{self, Progress};
use crate::search_index::built_with;

/// Check every byte of an index
#[derive(clap::Args)]
#[command(after_help = "Example:\n  trellis verify human.index")]
pub struct Args {
    /// The index to check
    index: PathBuf,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let index = Index::open_with(&args.index, Access::Read)?;
    let (progress, done, parts) = (Progress::new(), AtomicU64::new(0), index.parts().len());
    check_settings_copy(&index)?;
    index.verify_proteins()?;
    let verify = |buffer: &mut Buffer, part| {
        progress.update("Verifying", done.fetch_add(1, Relaxed), parts as u64);
        index.verify_part(part, buffer).err()
    };
    if let Some(error) =
        (0..parts).into_par_iter().map_init(Buffer::default, verify).find_map_first(|error| error)
    {
        return Err(error.into());
    }
    drop(progress);
    let bytes = HumanCount(index.files().map(|file| file.1).sum());
    let (path, fingerprint) = (args.index.display(), index.fingerprint());
    Ok(console::print(&format!("{path} is sound: {bytes} bytes, fingerprint {fingerprint}\n"))?)
}

/// No search reads this copy, but people rebuild from it.
fn check_settings_copy(index: &Index) -> anyhow::Result<()> {
    let path = index.dir().join("settings.toml");
    let copy = SettingsLayer::read(&path).and_then(|layer| IndexSettings::resolve([layer]));
    let built = built_with(&index.contents().description)?;
    ensure!(
        copy.is_ok_and(|copy| copy == built),
        "{}: the index is damaged: this file is missing or lacks its settings, which `trellis inspect` shows",
        path.display()
    );
    Ok(())
}
