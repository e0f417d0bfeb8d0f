//! The frames of a part file: a 64-bit length, a 64-bit xxh3 checksum and a postcard value.

use std::io::{self, Read};

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

/// The bytes of the length and the checksum.
pub(crate) const HEAD: usize = 16;

pub(crate) fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("it is damaged: {cause}"))
}

pub(crate) fn frame(value: &impl Serialize) -> io::Result<Vec<u8>> {
    frame_of_about(0, value)
}

/// The same, with room for so many bytes from the start.
pub(crate) fn frame_of_about(bytes: usize, value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut head = Vec::with_capacity(HEAD + bytes);
    head.resize(HEAD, 0);
    let mut bytes = postcard::to_extend(value, head).map_err(io::Error::other)?;
    let (head, body) = bytes.split_at_mut(HEAD);
    head[..8].copy_from_slice(&(body.len() as u64).to_le_bytes());
    head[8..].copy_from_slice(&xxh3_64(body).to_le_bytes());
    Ok(bytes)
}

/// The checksum that a frame claims.
pub(crate) fn checksum(frame: &[u8]) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|at| frame[8 + at]))
}

pub(crate) fn decode<T: DeserializeOwned>(body: &[u8], checksum: u64) -> io::Result<T> {
    if xxh3_64(body) != checksum {
        return Err(damaged("a checksum does not match"));
    }
    postcard::from_bytes(body).map_err(damaged)
}

pub(super) fn read_frame<T: DeserializeOwned>(input: &mut impl Read) -> io::Result<T> {
    let mut head = [[0; 8]; 2];
    input.read_exact(head.as_flattened_mut())?;
    let [length, checksum] = head.map(u64::from_le_bytes);
    let mut body = Vec::new();
    if input.take(length).read_to_end(&mut body)? as u64 != length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    decode(&body, checksum)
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
