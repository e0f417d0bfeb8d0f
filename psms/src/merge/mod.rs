//! Joins the shards of a search, or the searches of separate files.

mod interleave;

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};

use self::interleave::{Cursor, Interleaved};
use crate::in_order::batch_size;
use crate::{
    Block, Collector, FileInfo, KeptSpectra, Part, Results, SampledSpectrum, SearchInfo,
    SpectrumInfo, Store,
};
use search_settings::{EngineChoice, Precursors, Shard};
use spectra::Skip;

/// Why results cannot be merged.
#[derive(Debug, thiserror::Error)]
pub enum MergeError {
    /// A part cannot be read.
    #[error("{}: cannot read these search results: {cause}. Repeat that search", path.display())]
    Unreadable {
        /// The part file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The parts do not make one whole.
    #[error("cannot merge: {0}")]
    Refused(String),
}

/// Parts that make one whole. Their blocks have not been read yet.
#[derive(Debug)]
pub struct Parts(Vec<Part>);

impl Parts {
    /// How many spectra have a PSM, in all of them.
    pub fn spectra(&self) -> usize {
        self.0.iter().map(|part| part.results.matches.spectra()).sum()
    }

    /// Also gives the results of one search over everything that the searches in `dirs` covered, so
    /// far without their matches.
    pub fn open(dirs: &[PathBuf]) -> Result<(Self, Results), MergeError> {
        let (mut parts, mut proteins) = (Vec::new(), BTreeMap::new());
        // The samples are joined as they come, so their files need numbers before all are known.
        let (mut sample, mut paths) = (KeptSpectra::default(), Vec::new());
        for dir in dirs {
            let mut part = Part::open(dir)?;
            proteins.append(&mut part.results.proteins);
            let known = std::mem::take(&mut paths);
            let own = Vec::from_iter(part.search().files.iter().map(|file| file.path.clone()));
            paths = Vec::from_iter(BTreeSet::from_iter(known.iter().chain(&own).cloned()));
            let mut more = std::mem::take(&mut part.results.sample);
            for (kept, old) in [(&mut sample, known), (&mut more, own)] {
                for SampledSpectrum { file, .. } in &mut kept.spectra {
                    *file = paths.partition_point(|path| *path < old[*file as usize]) as u32;
                }
            }
            sample.extend(more.spectra);
            parts.push(part);
        }
        let searches: Vec<(&Path, &SearchInfo)> =
            dirs.iter().zip(&parts).map(|(dir, part)| (&**dir, part.search())).collect();
        let files = join_files(&searches).map_err(MergeError::Refused)?;
        let (first, others) = parts
            .split_first()
            .ok_or_else(|| MergeError::Refused("no results were given".into()))?;
        let mut search = SearchInfo { files, shard: Shard::WHOLE, ..first.search().clone() };
        search.settings.memory_limit = None;
        let precursors = join_precursors(&searches, &search.files).map_err(MergeError::Refused)?;
        search.settings.precursors = precursors.unwrap_or(search.settings.precursors);
        for (stage, seconds) in others.iter().flat_map(|part| &part.search().seconds) {
            search.add_time(stage, *seconds);
        }
        Ok((Self(parts), Results { search, matches: Store::default(), proteins, sample }))
    }

    /// Gives `whole` its matches, one spectrum file after another. The outer error is the
    /// collector's.
    pub fn join(
        self,
        whole: &mut Results,
        mut collector: Collector,
    ) -> io::Result<Result<(), MergeError>> {
        let mut shares = BTreeMap::<&str, Vec<Cursor>>::new();
        for part in &self.0 {
            for (file, info) in (0..).zip(&part.search().files) {
                let cursor = Cursor::new(part, file, &whole.proteins);
                shares.entry(&info.path).or_default().push(cursor);
            }
        }
        let mut blocks = Vec::new();
        for (file, cursors) in (0..).zip(shares.into_values()) {
            for next in Interleaved::new(cursors) {
                let (spectrum, psms) = match next {
                    Ok(next) => next,
                    Err(error) => return Ok(Err(error)),
                };
                Block::append(&mut blocks, SpectrumInfo { file, ..spectrum }, psms.into_iter());
                if blocks.len() > 2 * batch_size() {
                    let open = blocks.split_off(blocks.len() - 1);
                    collector.extend(std::mem::replace(&mut blocks, open))?;
                }
            }
        }
        collector.extend(blocks)?;
        whole.matches = collector.finish();
        Ok(Ok(()))
    }
}

/// What makes the rows of two searches incomparable, if anything.
fn difference(a: &SearchInfo, b: &SearchInfo) -> Option<String> {
    // Where both engines give the same rows, parts may differ in that.
    let settings = |search: &SearchInfo| {
        let mut settings = search.settings.clone();
        if settings.engine == EngineChoice::Trellis || !settings.score.rescores_shortlist() {
            settings.engine = EngineChoice::Auto;
        }
        // `join_precursors` compares these two.
        if settings.precursors == Precursors::File {
            settings.precursors = Precursors::Auto;
        }
        settings.memory_limit = None;
        serde_json::to_value(settings).unwrap_or_default()
    };
    let (ours, theirs) = (settings(a), settings(b));
    let mut keys = ours.as_object()?.keys().chain(theirs.as_object()?.keys());
    if a.index.fingerprint != b.index.fingerprint {
        Some("different indexes".into())
    } else if let Some(key) = keys.find(|key| ours[key] != theirs[key]) {
        Some(format!("different values of {key}: {} and {}", ours[key], theirs[key]))
    } else if a.model != b.model {
        Some("different models".into())
    } else {
        (a.has_features != b.has_features).then(|| "--format pin in only one of them".into())
    }
}

/// The one value of `precursors` in the searches of those `files` that have MS1 scans, if any has.
/// Without such scans, `file` gives the rows of `auto`. A shard counts only its share of them, which
/// may be none, so `files` have the counts of all shards.
fn join_precursors(
    searches: &[(&Path, &SearchInfo)],
    files: &[FileInfo],
) -> Result<Option<Precursors>, String> {
    let with_ms1 = files.iter().filter(|file| file.skipped.get(Skip::Ms1.name()) > 0);
    let with_ms1: BTreeSet<&str> = with_ms1.map(|file| &*file.path).collect();
    let has_ms1 = |file: &FileInfo| file.error.is_none() && with_ms1.contains(&*file.path);
    let affected = searches.iter().filter(|(_, search)| search.files.iter().any(has_ms1));
    let mut values = affected.map(|(dir, search)| (dir.display(), search.settings.precursors));
    let Some((first, ours)) = values.next() else { return Ok(None) };
    match values.find(|other| other.1 != ours) {
        Some((other, theirs)) => Err(format!(
            "{first} and {other} were searched with different values of precursors: \"{ours}\" and \
             \"{theirs}\""
        )),
        None => Ok(Some(ours)),
    }
}

/// One search's share of a file.
struct Share<'a> {
    dir: &'a Path,
    shard: Shard,
    file: &'a FileInfo,
}

/// The files of all searches in order of path, if every record of each was searched exactly once.
fn join_files(searches: &[(&Path, &SearchInfo)]) -> Result<Vec<FileInfo>, String> {
    let mut shares: BTreeMap<&str, Vec<Share>> = BTreeMap::new();
    let mut by_content = BTreeMap::new();
    for &(dir, search) in searches {
        if let Some(what) = difference(searches[0].1, search) {
            return Err(format!(
                "{} and {} were searched with {what}",
                searches[0].0.display(),
                dir.display()
            ));
        }
        for file in &search.files {
            shares.entry(&file.path).or_default().push(Share { dir, shard: search.shard, file });
            let content = (Path::new(&file.path).file_name(), file.hash);
            let first: &SearchInfo = by_content.entry(content).or_insert(search);
            if file.error.is_none() && first.files.iter().all(|other| other.path != file.path) {
                return Err(format!(
                    "{} is repeated: another part searched the same file by another path. Give \
                     every shard the same path",
                    file.path
                ));
            }
        }
    }
    shares.into_iter().map(|(path, shares)| join_shares(path, shares)).collect()
}

fn join_shares(path: &str, mut shares: Vec<Share>) -> Result<FileInfo, String> {
    let failed = shares[0].file;
    shares.retain(|share| share.file.error.is_none());
    shares.sort_by_key(|share| share.shard);
    let Some(first) = shares.first() else { return Ok(failed.clone()) };
    for (a, b) in shares.iter().zip(&shares[1..]) {
        let both = format!("{} and {}", a.dir.display(), b.dir.display());
        if a.file.hash != b.file.hash {
            return Err(format!(
                "{both} are mismatched: they read different spectra from {path}. If those were two \
                 files, search them by paths that differ, such as absolute ones"
            ));
        } else if a.shard.count() != b.shard.count() {
            return Err(format!(
                "{both} are mismatched: they are shards {} and {} of {path}",
                a.shard, b.shard
            ));
        } else if a.shard == b.shard {
            return Err(format!("shard {} of {path} is repeated, in {both}", a.shard));
        }
    }
    let count = first.shard.count();
    let absent =
        |number: &u32| shares.binary_search_by_key(number, |share| share.shard.number()).is_err();
    let missing: Vec<String> =
        (1..=count).filter(absent).take(20).map(|n| format!("{n}/{count}")).collect();
    if !missing.is_empty() {
        return Err(format!("shards of {path} are missing: {}", missing.join(", ")));
    }
    let mut joined = first.file.clone();
    shares[1..].iter().for_each(|share| joined.absorb(share.file));
    Ok(joined)
}
