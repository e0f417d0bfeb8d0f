//! `search.part`, which `merge` and `explain` read: a search's PSMs before rescoring.
//!
//! A first line gives the format's version. The [`frames`] of the blocks follow, as they were found.
//! Then comes a frame with the rest: the search as JSON, where a key that a later release adds can
//! take its default; the proteins; the sample; and the list of blocks. The file ends with that
//! frame's offset and a mark, so one that was cut short never opens.
//!
//! Postcard has no field names, so a change to a released record takes a new version, and a module
//! such as [`version_1`] that keeps reading the old one.

pub(crate) mod frames;
mod version_1;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use scoring::Model;

use self::frames::{damaged, frame, read_frame};
use crate::in_order::in_order;
use crate::store::{BlockFile, Outline, Place};
use crate::{Block, MergeError, ProteinInfo, Psm, Results, SearchInfo, SpectrumInfo, Store};

/// The name of the file in a result directory.
pub const PART_FILE: &str = "search.part";
/// The format that this release writes.
pub const PART_VERSION: u32 = 2;
const MAGIC: &str = "trellis part ";
const END_MARK: [u8; 8] = *b"part end";

pub(crate) fn first_line() -> String {
    format!("{MAGIC}{PART_VERSION}\n")
}

impl Results {
    /// Writes the newest format at `path`, and gives the file, which is not yet synced. Blocks that
    /// were written as they were found are not written again.
    pub fn save(&mut self, path: &Path) -> io::Result<File> {
        let Store { outlines, held, file, .. } = &mut self.matches;
        let file = match file {
            Some(file) => file,
            None => file.insert(BlockFile::of(held, path.parent().unwrap_or(Path::new("")))?),
        };
        let search = serde_json::to_string(&self.search)?;
        let mut ending = frame(&(search, &self.proteins, &self.sample, &outlines, &file.places))?;
        ending.extend(file.end.to_le_bytes().into_iter().chain(END_MARK));
        file.finish(&ending, path)
    }

    /// Reads the output directory of a search or a merge into memory. The PSMs have no ranks or
    /// q-values.
    pub fn read(dir: &Path) -> Result<Self, MergeError> {
        Part::open(dir)?.load(|_| true)
    }
}

/// An open `search.part`. Its blocks are checked as they are read.
#[derive(Debug)]
pub struct Part {
    path: PathBuf,
    pub(crate) results: Results,
}

impl Part {
    /// Opens any format up to the newest, in the output directory of a search or a merge.
    pub fn open(dir: &Path) -> Result<Self, MergeError> {
        let path = dir.join(PART_FILE);
        let results = open(&path).map_err(|error| unreadable(&path, &error))?;
        Ok(Self { path, results })
    }

    /// What was searched, and how.
    pub fn search(&self) -> &SearchInfo {
        &self.results.search
    }

    /// Reads the spectra that are `wanted` into memory.
    pub fn load(
        self,
        wanted: impl Fn(&SpectrumInfo) -> bool + Sync,
    ) -> Result<Results, MergeError> {
        let read = |at| {
            let mut block = self.block(at, &self.results.proteins)?;
            block.retain(|spectrum, _| wanted(spectrum));
            Ok(block)
        };
        let mut blocks = Vec::new();
        in_order(self.results.matches.blocks(), read, |block| {
            blocks.extend(Some(block).filter(|it| !it.spectra.is_empty()));
            Ok(())
        })?;
        Ok(Results { matches: blocks.into(), ..self.results })
    }

    /// `proteins` are its own, or those and more.
    pub(crate) fn block(
        &self,
        at: usize,
        proteins: &BTreeMap<u32, ProteinInfo>,
    ) -> Result<Block, MergeError> {
        let Results { search, matches, .. } = &self.results;
        let symbols = search.index.alphabet.symbols().len();
        let sound = |psm: &Psm| {
            psm.codes.iter().all(|&code| usize::from(code) < symbols)
                && psm.features.as_ref().is_none_or(|features| features.suits(psm.peptidoform()))
                && psm.localisation.as_ref().is_none_or(|it| it.suits(psm.peptidoform(), symbols))
                && psm.origins.iter().all(|origin| proteins.contains_key(&origin.protein))
                && (psm.features.is_some() || !search.settings.rescore)
                && psm.q_value.is_none()
                && psm.fdr_class.is_none()
        };
        let check = |block: Cow<Block>| {
            let outline = matches.outlines[at];
            let is_sound = outline == Outline::of(&block)
                && block.spectra.iter().all(|spectrum| spectrum.file == outline.file)
                && block.by_spectrum().map(|it| it[0].spectrum as usize).eq(0..block.spectra.len())
                && block.by_spectrum().all(|psms| psms[0].peptide_number == 1)
                && block.psms.iter().all(sound);
            if is_sound { Ok(block.into_owned()) } else { Err(dangling()) }
        };
        matches.block(at).and_then(check).map_err(|error| unreadable(&self.path, &error))
    }
}

fn unreadable(path: &Path, error: &io::Error) -> MergeError {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "the file is missing".into(),
        io::ErrorKind::UnexpectedEof => "the file is truncated".into(),
        _ => error.to_string(),
    };
    MergeError::Unreadable { path: path.into(), cause }
}

fn dangling() -> io::Error {
    damaged("a record names something that is not there")
}

fn open(path: &Path) -> io::Result<Results> {
    let mut input = BufReader::new(File::open(path)?);
    let results = match read_version(&mut input)? {
        1 => version_1::read(&mut input)?,
        PART_VERSION => read_ending(&mut input, path)?,
        found => {
            return Err(io::Error::other(format!(
                "it has format {found}, and this release reads up to {PART_VERSION}: upgrade trellis"
            )));
        }
    };
    if let Some(text) = &results.search.model {
        Model::parse(text).map_err(|cause| damaged(format!("its model is unreadable: {cause}")))?;
    }
    let outlines = &results.matches.outlines;
    let sampled = results.sample.spectra.iter().map(|spectrum| spectrum.file);
    let mut files = outlines.iter().map(|outline| outline.file).chain(sampled);
    let is_sound = files.all(|file| (file as usize) < results.search.files.len())
        && outlines.is_sorted_by_key(|outline| outline.file);
    if is_sound { Ok(results) } else { Err(dangling()) }
}

/// Format 1 follows its number with a comma and the release that wrote it.
fn read_version(input: &mut impl BufRead) -> io::Result<u32> {
    let mut line = Vec::new();
    input.take(64).read_until(b'\n', &mut line)?;
    if line.len() < 64 && !line.ends_with(b"\n") {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    let rest = str::from_utf8(&line).ok().and_then(|line| line.strip_prefix(MAGIC));
    let version = rest.and_then(|rest| rest.split([',', '\n']).next()?.parse().ok());
    version.filter(|&version| version > 0).ok_or_else(|| damaged("it does not start like a part"))
}

/// All but the blocks, which stay on disk.
fn read_ending(input: &mut (impl Read + Seek), path: &Path) -> io::Result<Results> {
    let mut last = [[0; 8]; 2];
    let length = input.seek(SeekFrom::End(0))?;
    input.seek(SeekFrom::Start(length.saturating_sub(size_of_val(&last) as u64)))?;
    input.read_exact(last.as_flattened_mut())?;
    let end = u64::from_le_bytes(last[0]);
    if last[1] != END_MARK || end > length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    input.seek(SeekFrom::Start(end))?;
    let (search, proteins, sample, outlines, places): (String, _, _, Vec<_>, Vec<[Place; 2]>) =
        read_frame(input)?;
    if outlines.len() != places.len() {
        return Err(dangling());
    }
    let file = Some(BlockFile::finished(path.into(), places, end));
    let matches = Store { outlines, file, ..Store::default() };
    Ok(Results {
        search: serde_json::from_str(&search).map_err(damaged)?,
        matches,
        proteins,
        sample,
    })
}
