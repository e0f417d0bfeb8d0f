//! The bytes of a trellis. `docs/index-format.md` gives them one by one.
//!
//! A group is stored in one of two ways. Where sharing pays, it is [`Shared`]: its DFA, with each
//! chain of states folded into a [`Segment`]. Otherwise it is unfolded into [`Bundle`]s of whole
//! paths. Nothing here trusts the bytes: a contradiction is an error wherever it is met.

use std::ops::Range;

use crate::chemistry::mass::{self, MAX_PEPTIDE_LENGTH};
use crate::sections::{Malformed, Sections, span};

/// The exact mass of a peptidoform lies within this many units of its group's additive mass.
pub(crate) const DRIFT_UNITS: i64 = 128;
/// The same in Da.
pub const MASS_DRIFT: f64 = mass::from_units(DRIFT_UNITS);
/// Targets below this end a path, and are the code of its C-terminus. Segments count from here.
pub(crate) const SINKS: usize = 256;
/// The first byte of a shared group. That of a bundle is its number of paths.
pub(super) const SHARED: u8 = 0;
/// In place of a segment's length, says that the starts follow.
pub(super) const STARTS: u8 = u8::MAX;

const CUT_SHORT: Malformed = Malformed("a group of a trellis is cut short");

/// A view of the trellis of one mass bin.
#[derive(Clone, Copy, Debug)]
pub struct Trellis<'a> {
    pub(super) symbols: usize,
    lightest: i64,
    /// For each group in ascending order, its mass above `lightest`.
    masses: &'a [u32],
    /// For each group and for the end, the paths before it, and where its bytes start.
    paths_before: &'a [u32],
    starts: &'a [u32],
    bytes: &'a [u8],
}

impl<'a> Trellis<'a> {
    /// Reads a block whose codes are below `symbols`.
    pub fn from_bytes(block: &'a [u8], symbols: usize) -> Result<Self, Malformed> {
        let mut block = Sections(block);
        let [groups, bytes, low, high] = block.counts()?;
        Ok(Self {
            symbols,
            lightest: ((high % (1 << 16)) << 32 | low) as i64,
            masses: block.array(groups)?,
            paths_before: block.array(groups + 1)?,
            starts: block.array(groups + 1)?,
            bytes: block.array(bytes)?,
        })
    }

    /// The number of groups.
    pub fn groups(&self) -> usize {
        self.masses.len()
    }

    /// The additive neutral mass of a group, in units.
    #[inline]
    pub(crate) fn mass_units(&self, group: usize) -> i64 {
        self.lightest + i64::from(self.masses[group])
    }

    /// The mass of a group, which is that of its peptidoforms to within [`MASS_DRIFT`].
    #[inline]
    pub fn mass(&self, group: usize) -> f64 {
        mass::from_units(self.mass_units(group))
    }

    /// The groups that may have a peptidoform with a mass from `low` to `high`.
    #[inline]
    pub fn between(&self, low: f64, high: f64) -> Range<usize> {
        let (low, high) = (low - MASS_DRIFT, high + MASS_DRIFT);
        let mass = |above: &u32| mass::from_units(self.lightest + i64::from(*above));
        match self.masses {
            [first, .., last] if low <= mass(first) && mass(last) <= high => 0..self.groups(),
            [first, ..] if high < mass(first) => 0..0,
            [.., last] if mass(last) < low => self.groups()..self.groups(),
            masses => {
                let start = masses.partition_point(|above| mass(above) < low);
                start..masses.partition_point(|above| mass(above) <= high).max(start)
            }
        }
    }

    /// The number of peptidoforms in some groups.
    #[inline]
    pub fn paths(&self, groups: Range<usize>) -> u64 {
        self.paths_before[groups.end].saturating_sub(self.paths_before[groups.start]).into()
    }

    /// Where some of its own bytes start.
    #[inline(always)]
    pub(crate) fn start_of(&self, bytes: &[u8]) -> u32 {
        (bytes.as_ptr().addr() - self.bytes.as_ptr().addr()) as u32
    }

    /// So many of its bytes from there.
    #[inline(always)]
    pub(crate) fn bytes_from(&self, start: u32, length: u8) -> Result<&'a [u8], Malformed> {
        self.bytes.get(start as usize..start as usize + usize::from(length)).ok_or(CUT_SHORT)
    }

    #[inline(always)]
    pub(crate) fn group(&self, group: usize) -> Result<Group<'a>, Malformed> {
        Ok(match span(self.bytes, self.starts, group)? {
            [SHARED, rest @ ..] => Group::Shared(Shared(rest)),
            bytes => Group::Unfolded(Bundles(bytes)),
        })
    }
}

/// The paths of one mass.
#[derive(Clone, Copy)]
pub(crate) enum Group<'a> {
    Unfolded(Bundles<'a>),
    Shared(Shared<'a>),
}

/// The bundles of a group that are still to be read.
#[derive(Clone, Copy)]
pub(crate) struct Bundles<'a>(&'a [u8]);

/// Paths with the same length, termini and exact mass.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bundle<'a> {
    /// The residues of a path: at least 2.
    pub length: u8,
    /// The codes of the N-terminus and the C-terminus.
    pub termini: [u8; 2],
    /// Their exact mass less the group's, in units.
    pub drift: i8,
    /// The residues of each path in turn.
    pub residues: &'a [u8],
}

impl<'a> Bundles<'a> {
    #[inline(always)]
    pub fn next(&mut self) -> Result<Option<Bundle<'a>>, Malformed> {
        let [paths, length, n, c, drift, rest @ ..] = self.0 else {
            return if self.0.is_empty() { Ok(None) } else { Err(CUT_SHORT) };
        };
        if !(2..=MAX_PEPTIDE_LENGTH as u8).contains(length) {
            return Err(Malformed("a path is not a peptide"));
        }
        let residues;
        (residues, self.0) =
            rest.split_at_checked(usize::from(*paths) * usize::from(*length)).ok_or(CUT_SHORT)?;
        Ok(Some(Bundle { length: *length, termini: [*n, *c], drift: *drift as i8, residues }))
    }
}

/// The segments of a group that are still to be read, and then its starts.
#[derive(Clone, Copy)]
pub(crate) struct Shared<'a>(&'a [u8]);

/// States in a row: only the first has several ways in, and only the last several ways out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment<'a> {
    /// The residues between its states, last first.
    pub residues: &'a [u8],
    /// The links out of its last state: at least one. They lead to sinks and earlier segments.
    pub exits: &'a [Exit],
}

/// A link to a segment or a sink.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Exit([u8; 4]);

impl Exit {
    /// Targets have 24 bits.
    pub const TARGETS: usize = 1 << 24;

    pub(super) fn bytes(residue: u8, target: u32) -> [u8; 4] {
        (target << 8 | u32::from(residue)).to_le_bytes()
    }

    #[inline(always)]
    pub fn residue(self) -> u8 {
        self.0[0]
    }

    #[inline(always)]
    pub fn target(self) -> usize {
        (u32::from_le_bytes(self.0) >> 8) as usize
    }
}

impl<'a> Shared<'a> {
    #[inline(always)]
    pub fn next(&mut self) -> Result<Option<Segment<'a>>, Malformed> {
        let (length, exits, rest) = match self.0 {
            [STARTS, ..] => return Ok(None),
            [length, exits @ 1..=u8::MAX, rest @ ..] => {
                (usize::from(*length), usize::from(*exits), rest)
            }
            _ => return Err(CUT_SHORT),
        };
        let own;
        (own, self.0) = rest.split_at_checked(4 * exits + length).ok_or(CUT_SHORT)?;
        let (exits, residues) = own.split_at(4 * exits);
        Ok(Some(Segment { residues, exits: bytemuck::cast_slice(exits) }))
    }

    /// After the last segment, the links of the root: each with the code of its N-terminus.
    #[inline(always)]
    pub fn starts(self) -> impl Iterator<Item = (u8, Exit)> + Clone {
        let starts = self.0.get(1..).unwrap_or_default().as_chunks::<5>().0;
        starts.iter().map(|&[terminus, a, b, c, d]| (terminus, Exit([a, b, c, d])))
    }

    /// All segments, for a walk from the starts. It checks that every link leads toward a sink.
    pub fn read(&mut self) -> Result<Vec<Segment<'a>>, Malformed> {
        let (mut segments, mut sound) = (Vec::with_capacity(self.0.len() / 8), true);
        while let Some(segment) = self.next()? {
            sound &= segment.exits.iter().all(|exit| exit.target() < SINKS + segments.len());
            segments.push(segment);
        }
        sound &=
            self.starts().all(|start| (SINKS..SINKS + segments.len()).contains(&start.1.target()));
        sound.then_some(segments).ok_or(Malformed("a link does not lead toward the end"))
    }
}
