//! Blocks made of consecutive typed arrays, in the machine's little-endian layout.

use bytemuck::Pod;

#[cfg(target_endian = "big")]
compile_error!("trellis maps little-endian files and needs a little-endian machine");

/// A block whose content contradicts itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub &'static str);

/// Cuts arrays off the front of a block.
pub(crate) struct Sections<'a>(pub &'a [u8]);

impl<'a> Sections<'a> {
    pub fn array<T: Pod>(&mut self, count: usize) -> Result<&'a [T], Malformed> {
        let (bytes, rest) = count
            .checked_mul(size_of::<T>())
            .and_then(|size| self.0.split_at_checked(size))
            .ok_or(Malformed("an array runs past the end of its block"))?;
        self.0 = rest;
        bytemuck::try_cast_slice(bytes).map_err(|_| Malformed("an array is misaligned"))
    }

    /// The `N` counts that open a block.
    pub fn counts<const N: usize>(&mut self) -> Result<[usize; N], Malformed> {
        Ok(self.array::<[u32; N]>(1)?[0].map(|count| count as usize))
    }
}

/// Appends an array to a block.
pub(crate) fn put<T: Pod>(block: &mut Vec<u8>, array: &[T]) {
    block.extend_from_slice(bytemuck::cast_slice(array));
}

/// Item `at` of a list whose items lie between consecutive `starts`.
#[inline]
pub(crate) fn span<'a, T>(items: &'a [T], starts: &[u32], at: usize) -> Result<&'a [T], Malformed> {
    match starts.get(at..at + 2) {
        Some(&[start, end]) => items.get(start as usize..end as usize),
        _ => None,
    }
    .ok_or(Malformed("an offset is out of range"))
}
