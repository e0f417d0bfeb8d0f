//! `search.part`, which `merge` and `explain` read: a search's PSMs before rescoring.
//!
//! A first line gives the format's version, and [`frames`] follow: the search as JSON, where a key
//! that a later release adds can take its default; the proteins and the sample; the spectra; the
//! PSMs. Postcard has no field names, so a change to a released record takes a new version, and a
//! module such as [`version_1`] that keeps reading the old one.

mod frames;
mod version_1;

use std::io::{self, BufRead, Read, Write};

use scoring::Model;

use self::frames::{damaged, frame, read_frame, read_list, write_list};
use crate::{Psm, Results};

/// The name of the file in a result directory.
pub const PART_FILE: &str = "search.part";
/// The format that this release writes.
pub const PART_VERSION: u32 = 2;
const MAGIC: &str = "trellis part ";

impl Results {
    /// Writes the newest format.
    pub fn write_part(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{MAGIC}{PART_VERSION}")?;
        out.write_all(&frame(&serde_json::to_string(&self.search)?)?)?;
        let head = (&self.proteins, &self.sample, self.spectra.len(), self.psms.len());
        out.write_all(&frame(&head)?)?;
        write_list(out, &self.spectra)?;
        write_list(out, &self.psms)
    }

    /// Reads any format up to the newest.
    pub(crate) fn read_part(input: &mut impl BufRead) -> io::Result<Self> {
        let results = match read_version(input)? {
            1 => version_1::read(input)?,
            PART_VERSION => read_newest(input)?,
            found => {
                return Err(io::Error::other(format!(
                    "it has format {found}, and this release reads up to {PART_VERSION}: upgrade trellis"
                )));
            }
        };
        if let Some(text) = &results.search.model {
            Model::parse(text)
                .map_err(|cause| damaged(format!("its model is unreadable: {cause}")))?;
        }
        match results.is_sound() {
            true => Ok(results),
            false => Err(damaged("a record names something that is not there")),
        }
    }

    fn is_sound(&self) -> bool {
        let symbols = self.search.index.alphabet.symbols().len();
        let sampled = self.sample.spectra.iter().map(|spectrum| spectrum.file);
        let mut files = self.spectra.iter().map(|spectrum| spectrum.file).chain(sampled);
        let sound = |psm: &Psm| {
            psm.codes.iter().all(|&code| usize::from(code) < symbols)
                && psm.features.as_ref().is_none_or(|features| features.suits(psm.peptidoform()))
                && psm.localisation.as_ref().is_none_or(|it| it.suits(psm.peptidoform(), symbols))
                && psm.origins.iter().all(|origin| self.proteins.contains_key(&origin.protein))
        };
        files.all(|file| (file as usize) < self.search.files.len())
            && self.by_spectrum().map(|psms| psms[0].spectrum as usize).eq(0..self.spectra.len())
            && self.by_spectrum().all(|psms| psms[0].peptide_number == 1)
            && self.psms.iter().all(sound)
    }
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

fn read_newest(input: &mut impl Read) -> io::Result<Results> {
    let search = serde_json::from_str(&read_frame::<String>(input)?).map_err(damaged)?;
    let (proteins, sample, spectra, psms) = read_frame(input)?;
    let spectra = read_list(input, spectra)?;
    Ok(Results { search, spectra, psms: read_list(input, psms)?, proteins, sample })
}
