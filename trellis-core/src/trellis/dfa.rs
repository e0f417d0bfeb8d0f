//! The minimal DFA of the peptidoforms of one mass.
//!
//! States are made from the C-terminus backward and never twice, which is what makes the DFA
//! minimal: two states accept the same suffixes exactly when they have the same links. A lattice
//! enters state by state, so its cost follows its length and not its number of peptidoforms.

use rustc_hash::FxHashMap;

use super::{Choice, CountVectors, Lattice, SINKS};

/// Ends the lists of `first_parent` and `next_sibling`, and marks a vector that cannot be placed.
const NONE: u32 = u32::MAX;

/// A step over one residue. The termini are no cleavages, so they have no links of their own: a
/// link of the root has the N-terminus in the high byte of its label, and a state below [`SINKS`] is
/// the end of a peptidoform whose C-terminus has that code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Link {
    pub label: u16,
    pub to: u32,
}

#[derive(Clone, Copy)]
struct State {
    links_start: u32,
    links_end: u32,
    /// The latest state whose first link leads here. Few states have more than one, so following
    /// this list is faster than hashing.
    first_parent: u32,
    next_sibling: u32,
}

/// Links lead to lower states. The states that a union has replaced stay, unreachable.
#[derive(Default)]
pub(super) struct Dfa {
    states: Vec<State>,
    links: Vec<Link>,
    unions: FxHashMap<Vec<u32>, u32>,
    vectors: CountVectors,
    /// For each vector of counts, the state that places it on the rest of the peptide.
    column: Vec<u32>,
    gathered: Vec<Link>,
}

impl Dfa {
    /// Starts again, and gives the root of the DFA of these lattices, unless they are all empty.
    pub fn build<'a>(&mut self, lattices: impl Iterator<Item = Lattice<'a>>) -> Option<u32> {
        let sink = State { links_start: 0, links_end: 0, first_parent: NONE, next_sibling: NONE };
        self.states.clear();
        self.states.resize(SINKS, sink);
        self.links.clear();
        self.unions.clear();
        let roots: Vec<u32> = lattices.filter_map(|lattice| self.add_lattice(lattice)).collect();
        (!roots.is_empty()).then(|| self.union(roots))
    }

    /// The links of a state, ascending.
    #[inline]
    pub fn links(&self, state: u32) -> &[Link] {
        let state = self.states[state as usize];
        &self.links[state.links_start as usize..state.links_end as usize]
    }

    /// The state that has exactly these links, of which there is at least one.
    #[inline]
    fn state(&mut self, links: &[Link]) -> u32 {
        let child = links[0].to as usize;
        let mut known = self.states[child].first_parent;
        while known != NONE {
            if self.links(known) == links {
                return known;
            }
            known = self.states[known as usize].next_sibling;
        }
        let (new, links_start) = (self.states.len() as u32, self.links.len() as u32);
        links.iter().for_each(|&link| self.links.push(link));
        let next_sibling = std::mem::replace(&mut self.states[child].first_parent, new);
        let links_end = self.links.len() as u32;
        self.states.push(State { links_start, links_end, first_parent: NONE, next_sibling });
        new
    }

    fn add_lattice(&mut self, lattice: Lattice) -> Option<u32> {
        let Lattice { codes, counts, mut choices } = lattice;
        let (mut column, mut links) =
            (std::mem::take(&mut self.column), std::mem::take(&mut self.gathered));
        self.vectors.reset(counts);
        let full = self.vectors.full();
        column.clear();
        column.resize(full + 1, NONE);
        column[0] = codes[codes.len() - 1].into();
        for choice in take_last(&mut choices, codes.len() - 1) {
            let only_it = full - self.vectors.after(full, *choice).unwrap_or(full);
            column[only_it] = choice.code.into();
        }
        for position in (1..codes.len() - 1).rev() {
            let here = take_last(&mut choices, position);
            // A vector leads only to lower ones, so going down leaves those as they were.
            for vector in (0..=full).rev() {
                if self.vectors.total(vector) + choices.len() < self.vectors.total(full) {
                    column[vector] = NONE;
                } else if !here.is_empty() {
                    links.clear();
                    links.extend(self.options(&column, vector, codes[position], here));
                    links.sort_unstable();
                    column[vector] = if links.is_empty() { NONE } else { self.state(&links) };
                } else if column[vector] != NONE {
                    let label = codes[position].into();
                    column[vector] = self.state(&[Link { label, to: column[vector] }]);
                }
            }
        }
        links.clear();
        for terminus in self.options(&column, full, codes[0], choices) {
            let first = |link: &Link| Link { label: terminus.label << 8 | link.label, to: link.to };
            links.extend(self.links(terminus.to).iter().map(first));
        }
        links.sort_unstable();
        let root = (!links.is_empty()).then(|| self.state(&links));
        (self.column, self.gathered) = (column, links);
        root
    }

    /// The links from a position that has `vector` left to place, into the next one's `column`.
    fn options(
        &self,
        column: &[u32],
        vector: usize,
        plain: u8,
        choices: &[Choice],
    ) -> impl Iterator<Item = Link> {
        let modified =
            move |choice: &Choice| Some((choice.code, self.vectors.after(vector, *choice)?));
        let all = [(plain, vector)].into_iter().chain(choices.iter().filter_map(modified));
        all.map(|(code, left)| Link { label: code.into(), to: column[left] })
            .filter(|link| link.to != NONE)
    }

    /// The state that accepts what any of `states` does.
    fn union(&mut self, mut states: Vec<u32>) -> u32 {
        states.sort_unstable();
        states.dedup();
        if let [only] = states[..] {
            return only;
        } else if let Some(&known) = self.unions.get(&states) {
            return known;
        }
        let mut all: Vec<Link> =
            states.iter().flat_map(|&state| self.links(state)).copied().collect();
        all.sort_unstable();
        // Links that end a peptidoform stay apart, since each sink stands for its own terminus.
        let same =
            |a: &Link, b: &Link| a.label == b.label && (a.to == b.to || a.to >= SINKS as u32);
        let merged = |same: &[Link]| match same {
            [only] => *only,
            _ => Link {
                label: same[0].label,
                to: self.union(same.iter().map(|link| link.to).collect()),
            },
        };
        let links: Vec<Link> = all.chunk_by(same).map(merged).collect();
        let state = self.state(&links);
        self.unions.insert(states, state);
        state
    }
}

/// Takes the choices of `position` off the end.
#[inline]
fn take_last<'a>(choices: &mut &'a [Choice], position: usize) -> &'a [Choice] {
    let here = choices.iter().rev().take_while(|it| usize::from(it.position) == position).count();
    let taken;
    (*choices, taken) = choices.split_at(choices.len() - here);
    taken
}
