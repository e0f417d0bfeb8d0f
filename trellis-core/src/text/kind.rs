//! Tells what a file is from its first bytes, and what to do when it is the wrong one.

use std::path::Path;

use memchr::memmem;
use serde::{Deserialize, Serialize};

/// What a file appears to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// Protein sequences.
    Fasta,
    /// Mascot generic format.
    Mgf,
    /// The MS2 text format.
    Ms2,
    /// mzML, indexed or not.
    MzMl,
    /// mzXML.
    MzXml,
    /// MaxQuant's Andromeda peak list.
    Apl,
    /// Micromass's peak list.
    Pkl,
    /// SEQUEST's peak list.
    Dta,
    /// A spectral library in NIST's text format, or SpectraST's.
    Msp,
    /// The forerunner of mzML.
    MzData,
    /// mzMLb, mz5 or another HDF5 file.
    Hdf5,
    /// An instrument's own file or directory.
    VendorRaw,
    /// zip, tar, bzip2, xz, zstd or 7z.
    Archive,
    /// HTML, as a failed download leaves.
    WebPage,
    /// The stand-in that Git leaves for a large file.
    GitLfsPointer,
    /// A directory that is no instrument's.
    Directory,
    /// Nothing, or only white space.
    Empty,
    /// Text of no kind above.
    OtherText,
    /// Not text.
    OtherBinary,
}

impl Kind {
    /// A noun phrase that follows "this appears to be".
    pub fn description(self) -> &'static str {
        match self {
            Self::Fasta => "a FASTA file of sequences",
            Self::Mgf => "an MGF file of spectra",
            Self::Ms2 => "an MS2 file of spectra",
            Self::MzMl => "an mzML file of spectra",
            Self::MzXml => "an mzXML file of spectra",
            Self::Apl => "a MaxQuant apl peak list",
            Self::Pkl => "a Micromass pkl peak list",
            Self::Dta => "a SEQUEST dta peak list",
            Self::Msp => "an msp or sptxt spectral library",
            Self::MzData => "an mzData file of spectra",
            Self::Hdf5 => "an HDF5 file, such as mzMLb or mz5",
            Self::VendorRaw => "an instrument vendor's raw data",
            Self::Archive => "an archive, or compressed with something other than gzip",
            Self::WebPage => "a web page",
            Self::GitLfsPointer => "a Git LFS pointer",
            Self::Directory => "a directory",
            Self::Empty => "an empty file",
            Self::OtherText => "text in some other format",
            Self::OtherBinary => "a binary file",
        }
    }

    /// What to do when such a file was given in place of another.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::Fasta => "give it to `trellis build-index`, or to `trellis search` after --fasta",
            Self::Mgf | Self::Ms2 | Self::MzMl | Self::MzXml => {
                "give it to `trellis search` as the spectra"
            }
            Self::VendorRaw => {
                "convert it to centroided mzML with ProteoWizard: \
                 msconvert FILE --mzML --filter \"peakPicking vendor\""
            }
            Self::Apl => {
                "convert the raw file that MaxQuant read: \
                 msconvert FILE --mzML --filter \"peakPicking vendor\""
            }
            Self::Pkl => {
                "export MGF from the program that wrote it, or convert the raw data: \
                 msconvert FILE --mzML --filter \"peakPicking vendor\""
            }
            Self::Dta => {
                "join the dta files of a run and convert them with OpenMS: \
                 FileMerger -in *.dta -out run.mzML"
            }
            Self::Msp => {
                "to search its spectra, convert it to MGF, as with load_from_msp and save_as_mgf \
                 of the Python package matchms"
            }
            Self::MzData => "convert it with OpenMS: FileConverter -in FILE -out run.mzML",
            Self::Hdf5 => "convert it with ProteoWizard: msconvert FILE --mzML",
            Self::Archive => "unpack it first",
            Self::WebPage => "the download probably failed, so fetch the file again",
            Self::GitLfsPointer => "fetch the file itself with `git lfs pull`",
            Self::Directory => "name the files in it",
            Self::Empty => "check the step that wrote or copied it",
            Self::OtherText | Self::OtherBinary => {
                "check that it is the file you meant, and that its start is intact"
            }
        }
    }

    pub(super) fn is_text(self) -> bool {
        !matches!(
            self,
            Self::VendorRaw | Self::Hdf5 | Self::Archive | Self::Directory | Self::OtherBinary
        )
    }

    /// The kind of a binary format that announces itself.
    pub(super) fn of_signature(head: &[u8]) -> Option<Self> {
        const THERMO: &[u8] = b"\x01\xa1F\0i\0n\0n\0";
        const UTF_32: [&[u8]; 2] = [b"\xff\xfe\0\0", b"\0\0\xfe\xff"];
        const ARCHIVES: [&[u8]; 5] =
            [b"PK\x03\x04", b"BZh9", b"\xfd7zXZ\0", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"];
        let is_tar = head.get(257..262) == Some(b"ustar") && head[..257].contains(&0);
        if head.starts_with(THERMO) {
            Some(Self::VendorRaw)
        } else if head.starts_with(b"\x89HDF\r\n") {
            Some(Self::Hdf5)
        } else if is_tar || ARCHIVES.iter().any(|magic| head.starts_with(magic)) {
            Some(Self::Archive)
        } else {
            UTF_32.iter().any(|magic| head.starts_with(magic)).then_some(Self::OtherBinary)
        }
    }

    /// Most vendors' formats are directories or generic containers, which only the name gives away.
    pub(super) fn refined_by_name(self, path: &Path) -> Self {
        const VENDORS: [&str; 9] =
            ["raw", "d", "wiff", "wiff2", "baf", "tdf", "tdf_bin", "yep", "lcd"];
        let extension = path.extension().unwrap_or_default();
        let is_vendor = VENDORS.iter().any(|vendor| extension.eq_ignore_ascii_case(vendor));
        match self {
            Self::Directory | Self::OtherBinary if is_vendor => Self::VendorRaw,
            kind => kind,
        }
    }

    /// The kind of decoded text.
    pub(super) fn of_text(head: &[u8]) -> Self {
        let head = head.trim_ascii().to_ascii_lowercase();
        let has = |needle: &[u8]| memmem::find(&head, needle).is_some();
        let lines = head
            .split(|byte| matches!(byte, b'\n' | b'\r'))
            .map(<[u8]>::trim_ascii)
            .filter(|line| !matches!(line, [] | [b'#' | b';', ..]));
        let first = lines.clone().next().unwrap_or_default();
        if head.is_empty() {
            Self::Empty
        } else if head.iter().take(256).any(|&byte| byte == 0) {
            Self::OtherBinary
        } else if first.starts_with(b">") {
            Self::Fasta
        } else if first.starts_with(b"<") {
            Self::of_markup(&head)
        } else if first.starts_with(b"version https://git-lfs") {
            Self::GitLfsPointer
        } else if lines.clone().any(|line| words(line).eq([&b"begin"[..], b"ions"])) {
            Self::Mgf
        } else if first.starts_with(b"h\t") || lines.clone().any(is_scan_line) {
            Self::Ms2
        } else if has(b"\0") {
            Self::OtherBinary
        } else {
            Self::of_foreign_peak_list(lines).unwrap_or(Self::OtherText)
        }
    }

    /// The formats of spectra that are only named. `lines` are in lower case, and none is blank.
    fn of_foreign_peak_list<'a>(mut lines: impl Iterator<Item = &'a [u8]>) -> Option<Self> {
        let numbers = |line| -> Option<Vec<f64>> {
            words(line).map(|word| str::from_utf8(word).ok()?.parse().ok()).collect()
        };
        let is_charge = |number: f64| number.fract() == 0.0 && (0.0..=30.0).contains(&number);
        let first = lines.next()?;
        if first == b"peaklist start" {
            return Some(Self::Apl);
        } else if first.starts_with(b"name:") {
            let is_count =
                |line: &[u8]| line.starts_with(b"num peaks") || line.starts_with(b"numpeaks");
            return lines.any(is_count).then_some(Self::Msp);
        }
        // A precursor, and then a peak.
        match (&numbers(first)?[..], &numbers(lines.next()?)?[..]) {
            (&[_, _, charge], [_, _]) if is_charge(charge) => Some(Self::Pkl),
            (&[_, charge], [_, _]) if is_charge(charge) => Some(Self::Dta),
            _ => None,
        }
    }

    /// Goes by the root element, with or without a namespace prefix.
    fn of_markup(head: &[u8]) -> Self {
        let names = head.split(|&byte| byte == b'<').filter_map(|tag| {
            let name =
                tag.split(|byte| byte.is_ascii_whitespace() || b"/>".contains(byte)).next()?;
            name.rsplit(|&byte| byte == b':').next()
        });
        for name in names {
            match name {
                b"mzml" | b"indexedmzml" => return Self::MzMl,
                b"mzxml" | b"msrun" => return Self::MzXml,
                b"mzdata" => return Self::MzData,
                b"html" => return Self::WebPage,
                _ => {}
            }
        }
        Self::OtherText
    }
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// Whether a lower-case line is the `S first last` that opens an MS2 record.
fn is_scan_line(line: &[u8]) -> bool {
    let mut words = words(line);
    words.next() == Some(b"s")
        && words.take(2).filter(|word| word.iter().all(u8::is_ascii_digit)).count() == 2
}
