//! Lays out the DFA of each group for the kernel, shared or unfolded.
//!
//! The bytes depend on the peptidoforms alone, and not on how lattices divide them or their order.

use serde::{Deserialize, Serialize};

use super::dfa::{Dfa, Link};
use super::layout::{SHARED, STARTS};
use super::least_size::{Ends, LeastSize};
use super::{Exit, Lattice, SINKS};
use crate::chemistry::{Alphabet, Peptidoform, mass};
use crate::sections::put;

/// A group of so few paths is unfolded without a look at its DFA: a target and its decoy, say.
const FEW_PATHS: u64 = 4;
/// What the kernel spends on a segment and on a whole path besides their cleavages, in cleavages.
const SEGMENT_COST: u64 = 4;
const PATH_COST: u64 = 1;

/// Whether the kernel scores a DFA of this size faster than its paths one by one.
fn pays((states, segments): (u64, u64), (cleavages, paths): (u64, u64)) -> bool {
    states + SEGMENT_COST * segments < cleavages + PATH_COST * paths
}

/// Which groups keep the sharing of their DFA.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Folding {
    /// Those that the kernel then scores faster. Indexes are built so.
    WhereItPays,
    /// All, for tests and benchmarks.
    Always,
    /// None, likewise.
    Never,
}

/// The size of trellises, against that of their peptidoforms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sharing {
    /// The peptidoforms.
    pub paths: u64,
    /// Their cleavages.
    pub cleavages: u64,
    /// The cleavages that are stored, and that the kernel scores.
    pub states: u64,
    /// The distinct masses.
    pub groups: u64,
    /// Those that are not unfolded.
    pub shared_groups: u64,
}

impl std::ops::AddAssign for Sharing {
    fn add_assign(&mut self, other: Self) {
        self.paths += other.paths;
        self.cleavages = self.cleavages.saturating_add(other.cleavages);
        self.states += other.states;
        self.groups += other.groups;
        self.shared_groups += other.shared_groups;
    }
}

/// A mass bin has more than the format can count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "one mass bin has more than 4 billion peptidoforms or bytes, or one mass 16 million branches"
)]
pub struct TooLarge;

/// The block of a trellis.
#[derive(Clone, Debug, PartialEq)]
pub struct EncodedTrellis {
    /// What [`super::Trellis::from_bytes`] reads, once it is aligned.
    pub bytes: Vec<u8>,
    /// The mass of the lightest and of the heaviest group.
    pub masses: (f64, f64),
    /// What it holds.
    pub sharing: Sharing,
}

/// What lies behind a state of the DFA.
#[derive(Clone, Copy, Default)]
struct Reach {
    /// The links that lead here from reachable states, up to 2.
    entries: u8,
    /// Its segment's target, once that is written.
    target: u32,
    paths: u64,
    /// Summed over those paths, this state included.
    cleavages: u64,
}

/// Encodes trellises, reusing its memory.
pub struct Encoder<'a> {
    alphabet: &'a Alphabet,
    folding: Folding,
    dfa: Dfa,
    ends: Ends,
    reach: Vec<Reach>,
    bytes: Vec<u8>,
    /// The paths of a group that is being unfolded: the header of its bundle and where its
    /// residues start in `residues`.
    paths: Vec<([u8; 4], usize)>,
    residues: Vec<u8>,
}

impl<'a> Encoder<'a> {
    /// An encoder for lattices over `alphabet`.
    pub fn new(alphabet: &'a Alphabet, folding: Folding) -> Self {
        let (dfa, ends, reach, bytes, paths, residues) = Default::default();
        Self { alphabet, folding, dfa, ends, reach, bytes, paths, residues }
    }

    /// Encodes the lattices of one mass bin, each given with its [`Lattice::mass_units`]. There is
    /// at least one, none is empty, and no two have a peptidoform in common.
    pub fn encode<T>(
        &mut self,
        items: &mut [(i64, T)],
        lattice: impl Fn(&T) -> Lattice,
    ) -> Result<EncodedTrellis, TooLarge> {
        items.sort_unstable_by_key(|item| item.0);
        let (lightest, heaviest) = (items[0].0, items[items.len() - 1].0);
        let fit = |count: u64| u32::try_from(count).map_err(|_| TooLarge);
        let (mut masses, mut paths_before, mut starts) = (Vec::new(), vec![0], vec![0]);
        let mut sharing = Sharing::default();
        self.bytes.clear();
        for group in items.chunk_by(|a, b| a.0 == b.0) {
            sharing += self.add_group(group[0].0, group.iter().map(|item| lattice(&item.1)))?;
            masses.push(fit((group[0].0 - lightest) as u64)?);
            paths_before.push(fit(sharing.paths)?);
            starts.push(fit(self.bytes.len() as u64)?);
        }
        let mut bytes = Vec::with_capacity(self.bytes.len() + 12 * masses.len() + 128);
        let counts = [masses.len() as u32, self.bytes.len() as u32];
        put(&mut bytes, &[counts, [lightest as u32, (lightest >> 32) as u32]]);
        [&masses, &paths_before, &starts].iter().for_each(|array| put(&mut bytes, array));
        put(&mut bytes, &self.bytes);
        let masses = (mass::from_units(lightest), mass::from_units(heaviest));
        Ok(EncodedTrellis { bytes, masses, sharing })
    }

    fn add_group<'l>(
        &mut self,
        mass: i64,
        lattices: impl ExactSizeIterator<Item = Lattice<'l>> + Clone,
    ) -> Result<Sharing, TooLarge> {
        self.paths.clear();
        self.residues.clear();
        let few = match self.folding {
            Folding::WhereItPays => FEW_PATHS,
            Folding::Always => 0,
            Folding::Never => u64::MAX,
        };
        if lattices.clone().all(|it| it.counts.is_empty())
            && (lattices.len() as u64 <= few || self.cannot_pay(lattices.clone()))
        {
            lattices.for_each(|lattice| self.gather(mass, lattice.codes));
            return Ok(self.write_bundles());
        }
        let Some(root) = self.dfa.build(lattices) else { return Ok(Sharing::default()) };
        let (states, segments) = self.measure(root);
        let Reach { paths, cleavages, .. } = self.reach[root as usize];
        if paths > u32::MAX.into() || segments as usize + SINKS > Exit::TARGETS {
            return Err(TooLarge);
        }
        // The root is no cleavage.
        let cleavages = cleavages - paths;
        let pays = pays((states, segments), (cleavages, paths));
        if paths > few && (pays || self.folding == Folding::Always) {
            self.write_shared(root)?;
            return Ok(Sharing { paths, cleavages, states, groups: 1, shared_groups: 1 });
        }
        let mut codes = Vec::with_capacity(64);
        for at in 0..self.dfa.links(root).len() {
            let link = self.dfa.links(root)[at];
            codes.clear();
            codes.push((link.label >> 8) as u8);
            self.unfold(mass, link, &mut codes);
        }
        Ok(self.write_bundles())
    }

    /// Whether these single peptidoforms are sure to be unfolded, whatever their DFA is like.
    fn cannot_pay<'l>(&mut self, singles: impl ExactSizeIterator<Item = Lattice<'l>>) -> bool {
        let paths = singles.len() as u64;
        let is_too_large = |LeastSize { states, segments, cleavages }| {
            !pays((states, segments), (cleavages, paths))
        };
        self.folding == Folding::WhereItPays
            && self.ends.least_size(singles.map(|it| it.codes)).is_some_and(is_too_large)
    }

    /// Fills in `reach`, and counts the reachable states and their segments, the root aside.
    fn measure(&mut self, root: u32) -> (u64, u64) {
        let Self { dfa, reach, .. } = self;
        reach.clear();
        reach.resize(SINKS, Reach { paths: 1, ..Reach::default() });
        reach.resize(root as usize + 1, Reach::default());
        reach[root as usize].entries = 2;
        for state in (SINKS as u32..root + 1).rev() {
            if reach[state as usize].entries > 0 {
                for link in dfa.links(state) {
                    let entries = &mut reach[link.to as usize].entries;
                    *entries = (*entries + 1).min(2);
                }
            }
        }
        let (mut states, mut continued) = (0, 0);
        for state in SINKS as u32..root + 1 {
            if self.reach[state as usize].entries > 0 {
                let behind = self.dfa.links(state).iter().map(|link| self.reach[link.to as usize]);
                let (paths, cleavages) = behind.fold((0u64, 0u64), |sum, next| {
                    (sum.0.saturating_add(next.paths), sum.1.saturating_add(next.cleavages))
                });
                let own = &mut self.reach[state as usize];
                (own.paths, own.cleavages) = (paths, cleavages.saturating_add(paths));
                states += u64::from(state != root);
                continued += u64::from(state != root && self.within_segment(state).is_some());
            }
        }
        (states, states - continued)
    }

    /// The link by which a state's segment goes on, if it does.
    #[inline]
    fn within_segment(&self, state: u32) -> Option<Link> {
        match *self.dfa.links(state) {
            [only] if only.to >= SINKS as u32 && self.reach[only.to as usize].entries == 1 => {
                Some(only)
            }
            _ => None,
        }
    }

    fn write_shared(&mut self, root: u32) -> Result<(), TooLarge> {
        self.bytes.push(SHARED);
        self.write_behind(root, &mut (SINKS as u32))?;
        self.bytes.push(STARTS);
        for &link in self.dfa.links(root) {
            self.bytes.push((link.label >> 8) as u8);
            self.bytes.extend(self.exit(link));
        }
        Ok(())
    }

    /// Writes the segments that the links of `state` lead to, each after those that it leads to.
    fn write_behind(&mut self, state: u32, next_target: &mut u32) -> Result<(), TooLarge> {
        for at in 0..self.dfa.links(state).len() {
            let first = self.dfa.links(state)[at].to;
            if first < SINKS as u32 || self.reach[first as usize].target != 0 {
                continue;
            }
            let (mut last, start) = (first, self.residues.len());
            while let Some(link) = self.within_segment(last) {
                self.residues.push(link.label as u8);
                last = link.to;
            }
            self.write_behind(last, next_target)?;
            let exits = self.dfa.links(last);
            let length = (self.residues.len() - start) as u8;
            self.bytes.extend([length, u8::try_from(exits.len()).map_err(|_| TooLarge)?]);
            for &link in exits {
                self.bytes.extend(self.exit(link));
            }
            self.bytes.extend(self.residues.drain(start..).rev());
            self.reach[first as usize].target = *next_target;
            *next_target += 1;
        }
        Ok(())
    }

    fn exit(&self, link: Link) -> [u8; 4] {
        let is_sink = link.to < SINKS as u32;
        Exit::bytes(
            link.label as u8,
            if is_sink { link.to } else { self.reach[link.to as usize].target },
        )
    }

    /// Gathers the paths that go on from `codes` by `link`.
    fn unfold(&mut self, mass: i64, mut link: Link, codes: &mut Vec<u8>) {
        codes.push(link.label as u8);
        while let [only] = *self.dfa.links(link.to) {
            link = only;
            codes.push(link.label as u8);
        }
        if link.to < SINKS as u32 {
            codes.push(link.to as u8);
            return self.gather(mass, codes);
        }
        let length = codes.len();
        for at in 0..self.dfa.links(link.to).len() {
            codes.truncate(length);
            self.unfold(mass, self.dfa.links(link.to)[at], codes);
        }
    }

    fn gather(&mut self, mass: i64, codes: &[u8]) {
        let peptidoform = Peptidoform(codes);
        let drift = mass::units(self.alphabet.mass(peptidoform)) - mass;
        let residues = peptidoform.residues();
        let header = [residues.len() as u8, codes[0], codes[codes.len() - 1], drift as u8];
        self.paths.push((header, self.residues.len()));
        self.residues.extend_from_slice(residues);
    }

    fn write_bundles(&mut self) -> Sharing {
        let Self { paths, residues, bytes, .. } = self;
        let own = |&(header, start): &([u8; 4], usize)| &residues[start..][..header[0].into()];
        paths.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| own(a).cmp(own(b))));
        for bundle in paths.chunk_by(|a, b| a.0 == b.0).flat_map(|alike| alike.chunks(255)) {
            bytes.push(bundle.len() as u8);
            bytes.extend(bundle[0].0);
            bundle.iter().for_each(|path| bytes.extend_from_slice(own(path)));
        }
        let cleavages = (residues.len() - paths.len()) as u64;
        Sharing {
            paths: paths.len() as u64,
            cleavages,
            states: cleavages,
            groups: 1,
            shared_groups: 0,
        }
    }
}
