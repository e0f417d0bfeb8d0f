//! The file that `trellis merge` reads: a search's PSMs before rescoring and competition.
//!
//! After a magic number and the release come frames: a 64-bit length, a 64-bit xxh3 checksum and
//! a postcard value. Only the release that wrote a part reads it.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

use super::{ProteinInfo, Psm, Results, Run, Sample, SpectrumInfo};

pub(crate) const PART_FILE: &str = "search.part";
const MAGIC: &str = concat!("trellis part 1, release ", env!("CARGO_PKG_VERSION"), "\n");
/// Spectra and PSMs go this many to a frame.
const PER_FRAME: usize = 2048;

type Head = (Run, BTreeMap<u32, ProteinInfo>, Sample, usize, usize);

impl Results {
    pub(crate) fn write_part(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(MAGIC.as_bytes())?;
        let head = (&self.run, &self.proteins, &self.sample, self.spectra.len(), self.psms.len());
        out.write_all(&frame(&head)?)?;
        write_list(out, &self.spectra)?;
        write_list(out, &self.psms)
    }

    pub(super) fn read_part(input: &mut impl Read) -> io::Result<Self> {
        let mut magic = [0; MAGIC.len()];
        input.read_exact(&mut magic)?;
        if magic != MAGIC.as_bytes() {
            return Err(io::Error::other("it is damaged, or another release of trellis wrote it"));
        }
        let (run, proteins, sample, spectra, psms): Head = read_frame(input)?;
        let spectra: Vec<SpectrumInfo> = read_list(input, spectra)?;
        let psms: Vec<Psm> = read_list(input, psms)?;
        let symbols = run.index.alphabet.symbols().len();
        let files = spectra.iter().map(|s| s.file).chain(sample.spectra.iter().map(|s| s.file));
        let sound = |psm: &Psm| {
            (psm.spectrum as usize) < spectra.len()
                && psm.codes.iter().all(|&code| usize::from(code) < symbols)
                && psm.evidence.as_ref().is_none_or(|evidence| evidence.suits(psm.form()))
                && psm.origins.iter().all(|origin| proteins.contains_key(&origin.protein))
        };
        if files.max().is_some_and(|file| file as usize >= run.files.len())
            || !psms.iter().all(sound)
        {
            return Err(io::Error::other(
                "it is damaged: a record names something that is not there",
            ));
        }
        Ok(Self { run, spectra, psms, proteins, sample })
    }
}

fn frame(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut bytes = postcard::to_extend(value, vec![0; 16]).map_err(io::Error::other)?;
    let (head, body) = bytes.split_at_mut(16);
    head[..8].copy_from_slice(&(body.len() as u64).to_le_bytes());
    head[8..].copy_from_slice(&xxh3_64(body).to_le_bytes());
    Ok(bytes)
}

fn write_list<T: Serialize + Sync>(out: &mut impl Write, items: &[T]) -> io::Result<()> {
    for some in items.chunks(16 * PER_FRAME) {
        let frames: Vec<_> = some.par_chunks(PER_FRAME).map(|items| frame(&items)).collect();
        frames.into_iter().try_for_each(|frame| out.write_all(&frame?))?;
    }
    Ok(())
}

fn read_frame<T: DeserializeOwned>(input: &mut impl Read) -> io::Result<T> {
    let mut head = [[0; 8]; 2];
    input.read_exact(head.as_flattened_mut())?;
    let [length, checksum] = head.map(u64::from_le_bytes);
    let mut body = Vec::new();
    if input.take(length).read_to_end(&mut body)? as u64 != length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    if xxh3_64(&body) != checksum {
        return Err(io::Error::other("it is damaged: a checksum does not match"));
    }
    postcard::from_bytes(&body).map_err(|cause| io::Error::other(format!("it is damaged: {cause}")))
}

fn read_list<T: DeserializeOwned>(input: &mut impl Read, count: usize) -> io::Result<Vec<T>> {
    let mut items = Vec::new();
    while items.len() < count {
        items.extend(read_frame::<Vec<T>>(input)?);
    }
    Ok(items)
}
