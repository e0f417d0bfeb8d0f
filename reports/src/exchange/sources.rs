//! The spectrum files of a search, as other tools refer to them.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::io;
use std::ops::Range;
use std::path::Path;

use trellis_core::text::Kind;

use super::vocabulary::{self as cv, Term};
use crate::markup::ENCODED_IN_URI;
use psms::{FileInfo, Results};

/// A spectrum file and its PSMs.
pub(super) struct Source<'a> {
    /// As the user gave it.
    pub path: &'a str,
    /// Absolute where that is known, since the results are read from elsewhere.
    pub location: String,
    /// Its name without folder or extensions, with a number added if an earlier file has the same.
    pub stem: String,
    /// In its own letter case and without a dot. A `.gz` is ignored.
    extension: &'a str,
    kind: Option<Kind>,
    /// Positions in the store.
    pub blocks: Range<usize>,
    /// The id of a spectrum, which shows the format of all.
    native_id: Box<str>,
}

/// A source for each of the run's files, in order.
pub(super) fn sources(results: &Results) -> io::Result<Vec<Source<'_>>> {
    let (mut stems, mut sources) = (BTreeSet::new(), Vec::new());
    for (file, info) in (0..).zip(&results.search.files) {
        let blocks = results.matches.blocks_of(file);
        let unpacked = Path::new(info.path.strip_suffix(".gz").unwrap_or(&info.path));
        let [plain, extension] = [unpacked.file_stem(), unpacked.extension()]
            .map(|part| part.and_then(OsStr::to_str).unwrap_or_default());
        let mut stem = plain.to_owned();
        for number in 2.. {
            if stems.insert(stem.clone()) {
                break;
            }
            stem = format!("{plain}-{number}");
        }
        let first = blocks.clone().next().map(|at| results.matches.spectra_in(at)).transpose()?;
        let native_id = first.map(|spectra| spectra[0].native_id.clone()).unwrap_or_default();
        let (path, location, kind) = (&*info.path, location(info), info.kind);
        sources.push(Source { path, location, stem, extension, kind, blocks, native_id });
    }
    Ok(sources)
}

/// Format 1 of the part file has only the path as it was given, and a merge may run in another
/// directory than the search did.
fn location(info: &FileInfo) -> String {
    let from_here = || {
        let path = std::path::absolute(&info.path).ok().filter(|path| path.is_file())?;
        Some(path.to_string_lossy().into())
    };
    info.location.clone().or_else(from_here).unwrap_or(info.path.clone())
}

/// What to tell the user if a location in mzIdentML or mzTab will not name its file as it stands.
pub(crate) fn encoding_note(files: &[FileInfo]) -> Option<String> {
    let mut encoded = files.iter().map(location).filter(|it| it.contains(ENCODED_IN_URI));
    let first = encoded.next()?;
    let others = match encoded.count() {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    Some(format!(
        "mzIdentML and mzTab must percent-encode % # ? [ and ] in the path of {first}{others}. \
         Tools that do not decode it, such as Skyline, will not find the spectra: for those, \
         search under a path without these signs"
    ))
}

impl Source<'_> {
    /// The location without its extensions, and those: `/data/run` and `.mzML.gz`.
    pub fn split_location(&self) -> (&str, &str) {
        let unpacked = self.location.strip_suffix(".gz").unwrap_or(&self.location);
        let base = unpacked.strip_suffix(self.extension).and_then(|rest| rest.strip_suffix('.'));
        self.location.split_at(base.unwrap_or(unpacked).len())
    }

    /// By content where that is on record. The vocabulary has no term for an unknown format.
    pub fn format(&self) -> Term {
        match (self.kind, self.extension.to_ascii_lowercase().as_str()) {
            (Some(Kind::MzMl), _) | (None, "mzml") => cv::MZML,
            (Some(Kind::MzXml), _) | (None, "mzxml") => cv::MZXML,
            (Some(Kind::Ms2), _) | (None, "ms2") => cv::MS2,
            (Some(Kind::Mgf), _) | (None, "mgf") => cv::MGF,
            _ if self.native_id.starts_with("index=") => cv::MGF,
            _ => cv::MZML,
        }
    }

    pub fn id_format(&self) -> Term {
        let keys = self.native_id.split(' ').map(|field| field.split('=').next().unwrap_or(field));
        match keys.collect::<Vec<_>>()[..] {
            ["index"] => cv::INDEX_IDS,
            ["scan"] => cv::SCAN_IDS,
            ["controllerType", "controllerNumber", "scan"] => cv::THERMO_IDS,
            [""] => cv::NO_IDS,
            _ => cv::MZML_IDS,
        }
    }
}
