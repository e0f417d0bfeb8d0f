//! Lists the peptidoforms of a peptide one by one: for the few peptides that make no lattices, and,
//! by a sample, for the estimate.
//!
//! The peptidoforms make a tree: a child has one more modification, to the right of its parent's
//! last.

use trellis_core::chemistry::mass;
use xxhash_rust::xxh3::xxh3_64;

use super::sites::{Context, SiteRules};
use trellis_core::space::IndexSettings;

/// How many branches of a peptide's tree an estimate follows.
const ESTIMATE_BRANCHES: usize = 64;

/// One variable modification on one site.
#[derive(Clone, Copy)]
struct Step {
    position: usize,
    code: u8,
    rule: usize,
    shift: i64,
}

/// A node of the tree.
#[derive(Clone, Copy)]
struct Node {
    /// The first step that a child may take.
    next: usize,
    mods_left: u8,
    /// Additive, in units.
    mass: i64,
}

pub(super) struct PeptidoformMaker<'a> {
    sites: &'a SiteRules,
    settings: &'a IndexSettings,
    codes: Vec<u8>,
    /// By position.
    steps: Vec<Step>,
    /// How many more times each rule may be used.
    allowance: Vec<u8>,
    /// The least and the most that one step adds, with zero between them.
    shifts: (i64, i64),
}

impl<'a> PeptidoformMaker<'a> {
    pub(super) fn new(sites: &'a SiteRules, settings: &'a IndexSettings) -> Self {
        let allowance = settings.variable_mod.iter().map(|r| r.cap.unwrap_or(u8::MAX)).collect();
        Self { sites, settings, codes: vec![], steps: vec![], allowance, shifts: (0, 0) }
    }

    /// Emits the codes and the mass of each peptidoform.
    pub(super) fn each(&mut self, context: Context, emit: &mut impl FnMut(&[u8], i64)) {
        let root = self.root(context);
        self.visit(root, emit);
    }

    /// About how many peptidoforms there are, in bounded time. It is exact for a few dozen.
    pub(super) fn estimate(&mut self, context: Context) -> f64 {
        let root = self.root(context);
        self.sample(root, ESTIMATE_BRANCHES)
    }

    fn root(&mut self, context: Context) -> Node {
        let alphabet = &self.sites.alphabet;
        self.codes.clear();
        self.steps.clear();
        self.shifts = (0, 0);
        self.sites.along(context).for_each(|choices| {
            for &(code, rule) in &choices.variable {
                let shift = alphabet.additive_units(code) - alphabet.additive_units(choices.plain);
                self.shifts = (self.shifts.0.min(shift), self.shifts.1.max(shift));
                self.steps.push(Step { position: self.codes.len(), code, rule, shift });
            }
            self.codes.push(choices.plain);
        });
        let mass = alphabet.additive_mass(&self.codes);
        Node { next: 0, mods_left: self.settings.max_variable_mods, mass }
    }

    fn in_range(&self, node: Node) -> bool {
        (self.settings.min_mass..=self.settings.max_mass).contains(&mass::from_units(node.mass))
    }

    /// The steps that may lead from `node` to a peptidoform in the mass range.
    fn open_steps(&self, node: Node) -> std::ops::Range<usize> {
        let depth = usize::from(node.mods_left).min(self.steps.len() - node.next) as i64;
        let is_open = depth > 0
            && mass::from_units(node.mass + depth * self.shifts.0) <= self.settings.max_mass
            && mass::from_units(node.mass + depth * self.shifts.1) >= self.settings.min_mass;
        if is_open { node.next..self.steps.len() } else { 0..0 }
    }

    /// Runs `work` on the child that step `at` leads to, unless its rule is used up.
    fn descend(&mut self, node: Node, at: usize, work: impl FnOnce(&mut Self, Node)) {
        let Step { position, code, rule, shift } = self.steps[at];
        if self.allowance[rule] == 0 {
            return;
        }
        let here = self.steps[at..].iter().take_while(|step| step.position == position).count();
        let plain = std::mem::replace(&mut self.codes[position], code);
        self.allowance[rule] -= 1;
        work(
            self,
            Node { next: at + here, mods_left: node.mods_left - 1, mass: node.mass + shift },
        );
        self.allowance[rule] += 1;
        self.codes[position] = plain;
    }

    fn visit(&mut self, node: Node, emit: &mut impl FnMut(&[u8], i64)) {
        if self.in_range(node) {
            emit(&self.codes, node.mass);
        }
        for at in self.open_steps(node) {
            self.descend(node, at, |maker, child| maker.visit(child, emit));
        }
    }

    /// Follows every n-th child from a random one, and counts it n times.
    fn sample(&mut self, node: Node, branches: usize) -> f64 {
        let open = self.open_steps(node);
        let stride = open.len().div_ceil(branches).max(1);
        let followed = open.skip(xxh3_64(&self.codes) as usize % stride).step_by(stride);
        let share = (branches / followed.len().max(1)).max(1);
        let mut below = 0.0;
        for at in followed {
            self.descend(node, at, |maker, child| below += maker.sample(child, share));
        }
        f64::from(u8::from(self.in_range(node))) + stride as f64 * below
    }
}
