//! The frames of a part file: a 64-bit length, a 64-bit xxh3 checksum and a postcard value.

use std::io::{self, Read, Write};

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

/// Spectra and PSMs go this many to a frame.
const PER_FRAME: usize = 2048;

pub(super) fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("it is damaged: {cause}"))
}

pub(super) fn frame(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut bytes = postcard::to_extend(value, vec![0; 16]).map_err(io::Error::other)?;
    let (head, body) = bytes.split_at_mut(16);
    head[..8].copy_from_slice(&(body.len() as u64).to_le_bytes());
    head[8..].copy_from_slice(&xxh3_64(body).to_le_bytes());
    Ok(bytes)
}

pub(super) fn write_list<T: Serialize + Sync>(out: &mut impl Write, items: &[T]) -> io::Result<()> {
    for some in items.chunks(16 * PER_FRAME) {
        let frames: Vec<_> = some.par_chunks(PER_FRAME).map(|items| frame(&items)).collect();
        frames.into_iter().try_for_each(|frame| out.write_all(&frame?))?;
    }
    Ok(())
}

pub(super) fn read_frame<T: DeserializeOwned>(input: &mut impl Read) -> io::Result<T> {
    let mut head = [[0; 8]; 2];
    input.read_exact(head.as_flattened_mut())?;
    let [length, checksum] = head.map(u64::from_le_bytes);
    let mut body = Vec::new();
    if input.take(length).read_to_end(&mut body)? as u64 != length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    if xxh3_64(&body) != checksum {
        return Err(damaged("a checksum does not match"));
    }
    postcard::from_bytes(&body).map_err(damaged)
}

pub(super) fn read_list<T: DeserializeOwned>(
    input: &mut impl Read,
    count: usize,
) -> io::Result<Vec<T>> {
    let mut items = Vec::new();
    while items.len() < count {
        items.extend(read_frame::<Vec<T>>(input)?);
    }
    Ok(items)
}
