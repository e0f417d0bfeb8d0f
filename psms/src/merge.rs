//! Joins the shards of a search, or the searches of separate files.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use super::{FileInfo, PART_FILE, Results, SearchInfo};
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

/// The results of one search over everything that the searches in `dirs` covered.
pub fn merge(dirs: &[PathBuf]) -> Result<Results, MergeError> {
    let mut parts = dirs.iter().map(|dir| Results::read(dir)).collect::<Result<Vec<_>, _>>()?;
    let searches: Vec<(&Path, &SearchInfo)> =
        dirs.iter().zip(&parts).map(|(dir, part)| (&**dir, &part.search)).collect();
    let files = join_files(&searches).map_err(MergeError::Refused)?;
    for part in &mut parts {
        let place = |file: &FileInfo| files.partition_point(|other| other.path < file.path) as u32;
        let places: Vec<u32> = part.search.files.iter().map(place).collect();
        part.spectra.iter_mut().for_each(|spectrum| spectrum.file = places[spectrum.file as usize]);
        part.sample
            .spectra
            .iter_mut()
            .for_each(|spectrum| spectrum.file = places[spectrum.file as usize]);
    }
    let whole = parts.into_iter().reduce(|mut whole, mut part| {
        part.psms.iter_mut().for_each(|psm| psm.spectrum += whole.spectra.len() as u32);
        whole.psms.append(&mut part.psms);
        whole.spectra.append(&mut part.spectra);
        whole.proteins.append(&mut part.proteins);
        whole.sample.extend(part.sample.spectra);
        part.search
            .seconds
            .iter()
            .for_each(|(stage, seconds)| whole.search.add_time(stage, *seconds));
        whole
    });
    let mut whole = whole.ok_or_else(|| MergeError::Refused("no results were given".into()))?;
    (whole.search.files, whole.search.shard) = (files, Shard::WHOLE);
    whole.sort();
    Ok(whole)
}

impl Results {
    /// Reads the output directory of a search or a merge. The PSMs have no ranks or q-values.
    pub fn read(dir: &Path) -> Result<Self, MergeError> {
        let path = dir.join(PART_FILE);
        let results = File::open(&path).and_then(|file| Self::read_part(&mut BufReader::new(file)));
        results.map_err(|error| {
            let cause = match error.kind() {
                io::ErrorKind::NotFound => "the file is missing".into(),
                io::ErrorKind::UnexpectedEof => "the file is truncated".into(),
                _ => error.to_string(),
            };
            MergeError::Unreadable { path, cause }
        })
    }
}

/// What makes the rows of two searches incomparable, if anything.
fn difference(a: &SearchInfo, b: &SearchInfo) -> Option<String> {
    let has_ms1 = |search: &SearchInfo| search.totals().skipped.get(Skip::Ms1.name()) > 0;
    // Where both engines give the same rows, parts may differ in that.
    let settings = |search: &SearchInfo| {
        let mut settings = search.settings.clone();
        if settings.engine == EngineChoice::Trellis || !settings.score.rescores_shortlist() {
            settings.engine = EngineChoice::Auto;
        }
        // Without MS1 scans, `file` gives the rows of `auto`.
        if settings.precursors == Precursors::File && !(has_ms1(a) && has_ms1(b)) {
            settings.precursors = Precursors::Auto;
        }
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
