//! The minimal DFA of a sorted set of strings.
//!
//! States are made from the sink upward and never twice, which is what makes the DFA minimal:
//! two states accept the same suffixes exactly when they have the same links.

use rustc_hash::FxHashMap;

use super::strings::Strings;

/// The accepting state with no links.
pub(super) const SINK: u32 = 0;
/// The label of the empty link by which any other state accepts. No ion has it.
pub(super) const ACCEPT: u16 = u16::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Link {
    pub label: u16,
    pub to: u32,
}

/// Links lead to lower states, and the root is the last state.
pub(super) struct Dfa {
    links: Vec<Link>,
    /// By state, where its links start; then where the last one's end.
    starts: Vec<u32>,
    /// By state, the first state made whose only link leads there, or [`SINK`]. Most states have
    /// no second such parent, so most never reach a hash table.
    first_parents: Vec<u32>,
    later_parents: FxHashMap<Link, u32>,
    branches: FxHashMap<Vec<Link>, u32>,
}

impl Dfa {
    /// The DFA of at least one string.
    pub fn new(strings: &Strings) -> Self {
        let room = strings.total_labels() + 2;
        let mut dfa = Self {
            links: Vec::with_capacity(room),
            starts: Vec::with_capacity(room),
            first_parents: Vec::with_capacity(room),
            later_parents: FxHashMap::default(),
            branches: FxHashMap::default(),
        };
        dfa.starts.push(0);
        dfa.add(&[]);
        let sorted: Vec<&[u16]> =
            (0..strings.distinct()).map(|rank| strings.string(rank)).collect();
        dfa.state_of(&sorted, 0);
        dfa
    }

    pub fn states(&self) -> usize {
        self.first_parents.len()
    }

    pub fn all_links(&self) -> &[Link] {
        &self.links
    }

    /// The links of a state, in the order of the strings that take them.
    pub fn links(&self, state: u32) -> &[Link] {
        &self.links[self.starts[state as usize] as usize..self.starts[state as usize + 1] as usize]
    }

    /// The state that accepts what is left of `strings` after the `depth` labels that they share.
    fn state_of(&mut self, strings: &[&[u16]], depth: usize) -> u32 {
        if let [string] = strings {
            return string[depth..].iter().rfold(SINK, |to, &label| self.chain(Link { label, to }));
        }
        let mut links = Vec::new();
        for same in strings.chunk_by(|a, b| a.get(depth) == b.get(depth)) {
            links.push(match same[0].get(depth) {
                Some(&label) => Link { label, to: self.state_of(same, depth + 1) },
                None => Link { label: ACCEPT, to: SINK },
            });
        }
        if let [only] = links[..] {
            return self.chain(only);
        }
        self.branches.get(&links).copied().unwrap_or_else(|| {
            let state = self.add(&links);
            self.branches.insert(links, state);
            state
        })
    }

    /// The state whose only link is `link`.
    #[inline]
    fn chain(&mut self, link: Link) -> u32 {
        let first = self.first_parents[link.to as usize];
        if first == SINK {
            let state = self.add(&[link]);
            self.first_parents[link.to as usize] = state;
            return state;
        }
        if self.links(first)[0] == link {
            return first;
        }
        self.later_parents.get(&link).copied().unwrap_or_else(|| {
            let state = self.add(&[link]);
            self.later_parents.insert(link, state);
            state
        })
    }

    #[inline]
    fn add(&mut self, links: &[Link]) -> u32 {
        self.links.extend_from_slice(links);
        self.starts.push(self.links.len() as u32);
        self.first_parents.push(SINK);
        self.states() as u32 - 1
    }
}
