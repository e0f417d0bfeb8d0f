//! The arrays of a compiled trellis, and their bytes.
//!
//! Chains of the DFA are folded into runs. Runs are in schedule order: every run out of a node
//! comes before any run into it, and neighbours have the same length. Nodes are numbered so that
//! runs descend, from the root (the last node) to the sink (the first). A string that is a prefix
//! of another ends with an empty run to the sink.

use bytemuck::{Pod, Zeroable};

use crate::sections::{Malformed, Sections, put};

/// The most peptidoforms in one trellis. It keeps every id within 16 bits, and a pass within the
/// cache.
pub const MAX_PEPTIDOFORMS: usize = 1 << 14;
/// The node where every path ends.
pub const SINK: u16 = 0;
/// Marks a path with several peptidoforms. The other bits say where they start in `shared`.
pub const SHARED: u16 = 1 << 15;
/// Marks the last peptidoform of a path in `shared`.
pub const LAST: u16 = 1 << 15;

/// Consecutive runs of one length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Group {
    /// Where the labels of its first run start.
    pub first_label: u32,
    /// Its first run.
    pub first_run: u16,
    /// The number of runs.
    pub runs: u16,
    /// The number of labels in each.
    pub length: u32,
}

/// A chain of links without a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Run {
    /// The node where it starts.
    pub from: u16,
    /// The node where it ends.
    pub to: u16,
    /// The bucket of the lightest peptidoform whose path takes it. See [`bucket_shift`].
    pub lightest: u8,
    /// The bucket of the heaviest.
    pub heaviest: u8,
}

/// A way out of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Exit {
    /// The run to take.
    pub run: u16,
    /// The paths behind the node's earlier exits. Summed along a path, they give its rank.
    pub skipped: u16,
}

/// Peptidoforms are numbered by mass, and a peptidoform's bucket is its number shifted right by
/// this much.
pub fn bucket_shift(peptidoforms: usize) -> u32 {
    (usize::BITS - peptidoforms.saturating_sub(1).leading_zeros()).saturating_sub(8)
}

/// A view of a compiled trellis.
#[derive(Clone, Copy, Debug)]
pub struct Trellis<'a> {
    /// The number of peptidoforms.
    pub peptidoforms: usize,
    /// The nodes below this number have one path to the sink.
    pub unbranched_nodes: usize,
    /// The schedule.
    pub groups: &'a [Group],
    /// All runs.
    pub runs: &'a [Run],
    /// The labels of each run in turn, last label first.
    pub labels: &'a [u16],
    /// Where each node's exits start, then where the last node's end.
    pub exit_starts: &'a [u16],
    /// The exits of each node in turn, by label.
    pub exits: &'a [Exit],
    /// By rank, the peptidoform of a path, or [`SHARED`].
    pub paths: &'a [u16],
    /// The peptidoforms of the paths that have several.
    pub shared: &'a [u16],
}

impl<'a> Trellis<'a> {
    /// Reads a block. Only sizes are checked here: see [`Self::check`].
    pub fn from_bytes(block: &'a [u8]) -> Result<Self, Malformed> {
        let mut block = Sections(block);
        let [peptidoforms, nodes, unbranched_nodes, groups, runs, labels, paths, shared] =
            block.counts()?;
        if nodes == 0 || nodes > usize::from(u16::MAX) || peptidoforms > MAX_PEPTIDOFORMS {
            return Err(Malformed("a trellis has an impossible size"));
        }
        Ok(Self {
            peptidoforms,
            unbranched_nodes,
            groups: block.array(groups)?,
            runs: block.array(runs)?,
            labels: block.array(labels)?,
            exit_starts: block.array(nodes + 1)?,
            exits: block.array(runs)?,
            paths: block.array(paths)?,
            shared: block.array(shared)?,
        })
    }

    /// The block that [`Self::from_bytes`] reads.
    pub fn to_bytes(&self) -> Vec<u8> {
        let counts = [
            self.peptidoforms,
            self.nodes(),
            self.unbranched_nodes,
            self.groups.len(),
            self.runs.len(),
            self.labels.len(),
            self.paths.len(),
            self.shared.len(),
        ];
        let mut block = Vec::with_capacity(2 * self.labels.len() + 16 * self.runs.len() + 256);
        put(&mut block, &counts.map(|count| count as u32));
        put(&mut block, self.groups);
        put(&mut block, self.runs);
        put(&mut block, self.labels);
        put(&mut block, self.exit_starts);
        put(&mut block, self.exits);
        put(&mut block, self.paths);
        put(&mut block, self.shared);
        block
    }

    /// Checks what the backward pass indexes with. The other arrays are checked as they are read.
    pub fn check(&self) -> Result<(), Malformed> {
        let (mut runs, mut labels) = (0, 0);
        for group in self.groups {
            if (u64::from(group.first_run), u64::from(group.first_label)) != (runs, labels) {
                return Err(Malformed("the schedule has a gap"));
            }
            runs += u64::from(group.runs);
            labels += u64::from(group.runs) * u64::from(group.length);
        }
        if (runs, labels) != (self.runs.len() as u64, self.labels.len() as u64) {
            return Err(Malformed("the schedule does not cover the runs"));
        }
        let root = self.root();
        let descend = |all, run: &Run| all & (run.to < run.from) & (run.from <= root);
        if self.runs.iter().fold(true, descend) {
            Ok(())
        } else {
            Err(Malformed("a run does not lead toward the sink"))
        }
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.exit_starts.len() - 1
    }

    /// The node where every path starts.
    pub fn root(&self) -> u16 {
        (self.nodes() - 1) as u16
    }

    /// The ways out of a node.
    #[inline]
    pub fn exits(&self, node: u16) -> Result<&'a [Exit], Malformed> {
        let node = usize::from(node);
        match self.exit_starts.get(node..node + 2) {
            Some(&[start, end]) => self.exits.get(usize::from(start)..usize::from(end)),
            _ => None,
        }
        .ok_or(Malformed("a node's exits are out of range"))
    }

    /// The run that leaves `node` by `exit`.
    #[inline]
    pub fn run(&self, node: u16, exit: Exit) -> Result<Run, Malformed> {
        let run = self.runs.get(usize::from(exit.run)).filter(|run| run.from == node);
        run.copied().ok_or(Malformed("an exit names a run of another node"))
    }

    /// The labels of a run of a checked trellis, last label first.
    #[inline]
    pub fn run_labels(&self, run: u16) -> &'a [u16] {
        let group = self.groups[self.groups.partition_point(|group| group.first_run <= run) - 1];
        let length = group.length as usize;
        &self.labels[group.first_label as usize + usize::from(run - group.first_run) * length..]
            [..length]
    }

    /// The peptidoforms whose theoretical spectrum is the path of this rank.
    #[inline]
    pub fn path_peptidoforms(&self, rank: usize) -> Result<impl Iterator<Item = usize>, Malformed> {
        let peptidoforms = match self.paths.get(rank) {
            Some(&entry) if entry & SHARED != 0 => {
                self.shared.get(usize::from(entry & !SHARED)..).and_then(|rest| {
                    Some(&rest[..=rest.iter().position(|peptidoform| peptidoform & LAST != 0)?])
                })
            }
            entry => entry.map(std::slice::from_ref),
        };
        let peptidoforms = peptidoforms.ok_or(Malformed("a path has no forms"))?;
        Ok(peptidoforms.iter().map(|peptidoform| usize::from(peptidoform & !LAST)))
    }
}
