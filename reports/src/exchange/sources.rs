//! The spectrum files of a search, as other tools refer to them.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::Path;

use super::vocabulary::{self as cv, Term};
use psms::{Psm, Results};

/// A spectrum file and its PSMs.
pub(super) struct Source<'a> {
    pub path: &'a str,
    /// Its name without folder or extensions, with a number added if an earlier file has the same.
    pub stem: String,
    /// In its own letter case and without a dot. A `.gz` is ignored.
    pub extension: &'a str,
    pub psms: &'a [Psm],
    /// The id of a spectrum, which shows the peptidoform of all.
    native_id: &'a str,
}

/// A source for each of the run's files, in order.
pub(super) fn sources(results: &Results) -> Vec<Source<'_>> {
    let (mut stems, mut sources) = (BTreeSet::new(), Vec::new());
    let mut rest = results.psms.as_slice();
    for (file, info) in (0..).zip(&results.search.files) {
        let psms;
        (psms, rest) =
            rest.split_at(rest.partition_point(|psm| results.spectrum(psm).file == file));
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
        let native_id = psms.first().map_or("", |psm| &results.spectrum(psm).native_id);
        sources.push(Source { path: &info.path, stem, extension, psms, native_id });
    }
    sources
}

impl Source<'_> {
    pub fn format(&self) -> Term {
        match self.extension.to_ascii_lowercase().as_str() {
            "mzml" => cv::MZML,
            "mzxml" => cv::MZXML,
            "ms2" => cv::MS2,
            "mgf" => cv::MGF,
            _ if self.native_id.starts_with("index=") => cv::MGF,
            _ => cv::ANY_FORMAT,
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
