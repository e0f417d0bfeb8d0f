//! Compiles a DFA to the schedule that the kernel runs.
//!
//! With `p` paths, folding chains leaves at most `2p` nodes and `3p` runs, so that ids fit 16 bits.

use std::ops::Range;

use trellis_core::trellis::{Exit, Group, LAST, Run, SHARED, Trellis, bucket_shift};

use super::minimal::{ACCEPT, Dfa, SINK};
use super::strings::Strings;

/// A state where paths part or meet.
struct Node {
    chains: Range<usize>,
    /// The most runs on a path from here to the sink.
    height: u16,
    paths: u16,
}

/// A run before it is scheduled.
struct Chain {
    from: usize,
    to: usize,
    labels: Range<usize>,
    /// The lowest and highest peptidoform whose path takes it.
    peptidoforms: (u16, u16),
}

/// A DFA with its chains folded. Nodes keep the order of their states.
struct Folded {
    nodes: Vec<Node>,
    chains: Vec<Chain>,
    labels: Vec<u16>,
}

impl Folded {
    fn new(dfa: &Dfa) -> Self {
        let mut entries = vec![0u8; dfa.states()];
        for link in dfa.all_links() {
            entries[link.to as usize] = entries[link.to as usize].saturating_add(1);
        }
        let mut node_of: Vec<Option<u16>> = vec![None; dfa.states()];
        let labels = Vec::with_capacity(dfa.all_links().len());
        let mut folded = Self { nodes: Vec::new(), chains: Vec::new(), labels };
        for state in 0..dfa.states() as u32 {
            let links = dfa.links(state);
            if entries[state as usize] == 1 && links.len() == 1 {
                continue;
            }
            let (from, first_chain) = (folded.nodes.len(), folded.chains.len());
            let (mut height, mut paths) = (0, u16::from(state == SINK));
            for mut link in links {
                let first_label = folded.labels.len();
                let to = loop {
                    folded.labels.extend((link.label != ACCEPT).then_some(link.label));
                    match node_of[link.to as usize] {
                        Some(node) => break usize::from(node),
                        None => link = &dfa.links(link.to)[0],
                    }
                };
                height = height.max(folded.nodes[to].height + 1);
                paths += folded.nodes[to].paths;
                let labels = first_label..folded.labels.len();
                folded.chains.push(Chain { from, to, labels, peptidoforms: (u16::MAX, 0) });
            }
            node_of[state as usize] = Some(from as u16);
            folded.nodes.push(Node { chains: first_chain..folded.chains.len(), height, paths });
        }
        folded
    }

    /// Gives each chain below `node` its peptidoforms, for the paths that start at `rank`.
    fn spread_peptidoforms(
        &mut self,
        node: usize,
        mut rank: usize,
        strings: &Strings,
    ) -> (u16, u16) {
        if self.nodes[node].chains.is_empty() {
            let peptidoforms = strings.peptidoforms(rank);
            return (peptidoforms[0], peptidoforms[peptidoforms.len() - 1]);
        }
        let hull = |a: (u16, u16), b: (u16, u16)| (a.0.min(b.0), a.1.max(b.1));
        let mut all = (u16::MAX, 0);
        for chain in self.nodes[node].chains.clone() {
            let to = self.chains[chain].to;
            let peptidoforms = self.spread_peptidoforms(to, rank, strings);
            self.chains[chain].peptidoforms = hull(self.chains[chain].peptidoforms, peptidoforms);
            all = hull(all, peptidoforms);
            rank += usize::from(self.nodes[to].paths);
        }
        all
    }
}

/// The arrays of a [`Trellis`].
#[derive(Default)]
pub(super) struct Compiled {
    peptidoforms: usize,
    unbranched_nodes: usize,
    groups: Vec<Group>,
    runs: Vec<Run>,
    labels: Vec<u16>,
    exit_starts: Vec<u16>,
    exits: Vec<Exit>,
    paths: Vec<u16>,
    shared: Vec<u16>,
}

impl Compiled {
    pub fn new(dfa: &Dfa, strings: &Strings) -> Self {
        let mut folded = Folded::new(dfa);
        folded.spread_peptidoforms(folded.nodes.len() - 1, 0, strings);
        let Folded { nodes, chains, .. } = &folded;
        let (node_order, node_ids) = sorted_by(nodes, |node| (node.paths > 1, node.height));
        // Ordering equal runs by mass lets the kernel predict which ones no window meets.
        let schedule =
            |chain: &Chain| (nodes[chain.to].height, chain.labels.len(), chain.peptidoforms.0);
        let (run_order, run_ids) = sorted_by(chains, schedule);

        let mut compiled = Self {
            peptidoforms: strings.total_peptidoforms(),
            unbranched_nodes: nodes.iter().filter(|node| node.paths == 1).count(),
            labels: Vec::with_capacity(folded.labels.len()),
            ..Self::default()
        };
        for chain in run_order.into_iter().map(|chain| &chains[chain]) {
            let bucket = |peptidoform: u16| {
                (peptidoform >> bucket_shift(strings.total_peptidoforms())) as u8
            };
            let (lightest, heaviest) = (bucket(chain.peptidoforms.0), bucket(chain.peptidoforms.1));
            let run =
                Run { from: node_ids[chain.from], to: node_ids[chain.to], lightest, heaviest };
            compiled.schedule(run, &folded.labels[chain.labels.clone()]);
        }
        compiled.exit_starts.push(0);
        for node in node_order {
            let mut skipped = 0;
            for chain in nodes[node].chains.clone() {
                compiled.exits.push(Exit { run: run_ids[chain], skipped });
                skipped += nodes[chains[chain].to].paths;
            }
            compiled.exit_starts.push(compiled.exits.len() as u16);
        }
        (0..strings.distinct()).for_each(|rank| compiled.name_path(strings.peptidoforms(rank)));
        compiled
    }

    pub fn view(&self) -> Trellis<'_> {
        Trellis {
            peptidoforms: self.peptidoforms,
            unbranched_nodes: self.unbranched_nodes,
            groups: &self.groups,
            runs: &self.runs,
            labels: &self.labels,
            exit_starts: &self.exit_starts,
            exits: &self.exits,
            paths: &self.paths,
            shared: &self.shared,
        }
    }

    fn schedule(&mut self, run: Run, labels: &[u16]) {
        let length = labels.len() as u32;
        match self.groups.last_mut() {
            Some(group) if group.length == length => group.runs += 1,
            _ => {
                let (first_label, first_run) = (self.labels.len() as u32, self.runs.len() as u16);
                self.groups.push(Group { first_label, first_run, runs: 1, length });
            }
        }
        self.runs.push(run);
        self.labels.extend(labels.iter().rev());
    }

    fn name_path(&mut self, peptidoforms: &[u16]) {
        match peptidoforms {
            [] => unreachable!("every string has a form"),
            [only] => self.paths.push(*only),
            [others @ .., last] => {
                self.paths.push(SHARED | self.shared.len() as u16);
                self.shared.extend(others);
                self.shared.push(LAST | last);
            }
        }
    }
}

/// The positions of `items` in stable order of `key`, and each item's place in that order.
fn sorted_by<T, K: Ord>(items: &[T], key: impl Fn(&T) -> K) -> (Vec<usize>, Vec<u16>) {
    let mut order: Vec<usize> = (0..items.len()).collect();
    order.sort_by_cached_key(|&item| key(&items[item]));
    let mut places = vec![0; items.len()];
    order.iter().enumerate().for_each(|(place, &item)| places[item] = place as u16);
    (order, places)
}
