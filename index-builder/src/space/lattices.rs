//! The lattices of a peptide: one for each count of each variable modification that the caps and the
//! mass range allow. Their peptidoforms are counted, and never listed.

use trellis_core::chemistry::mass;
use trellis_core::space::IndexSettings;
use trellis_core::trellis::{Choice, CountVectors, Lattice};

use super::sites::{Context, SiteRules};

/// By code, how often peptidoforms have it first, inside and last.
pub(crate) type CodeCounts = Vec<[u64; 3]>;

/// Counts `times` a code at a position. Termini count with the first and last residues.
#[inline]
fn count_code(counts: &mut CodeCounts, length: usize, (position, code): (usize, u8), times: u64) {
    let place = usize::from(position >= 2) + usize::from(position >= 2 && position + 2 >= length);
    let count = &mut counts[usize::from(code)][place];
    *count = count.wrapping_add(times);
}

/// A lattice that is not empty.
#[derive(Clone, Copy)]
pub(super) struct Counted<'a> {
    pub lattice: Lattice<'a>,
    pub mass_units: i64,
    pub paths: u64,
    /// For each choice, how many of the paths take it.
    uses: &'a [u64],
}

impl<'a> Counted<'a> {
    pub fn single(codes: &'a [u8], mass_units: i64) -> Self {
        Self { lattice: Lattice::single(codes), mass_units, paths: 1, uses: &[] }
    }

    /// Adds the codes of all its peptidoforms.
    pub fn count_codes(&self, counts: &mut CodeCounts) {
        let Lattice { codes, choices, .. } = self.lattice;
        (0..)
            .zip(codes.iter().copied())
            .for_each(|at| count_code(counts, codes.len(), at, self.paths));
        for (choice, &uses) in choices.iter().zip(self.uses) {
            let position = usize::from(choice.position);
            count_code(counts, codes.len(), (position, choice.code), uses);
            count_code(counts, codes.len(), (position, codes[position]), uses.wrapping_neg());
        }
    }
}

/// A variable modification that the peptide in hand has a site for.
#[derive(Clone, Copy)]
struct Present {
    rule: usize,
    shift_units: i64,
    /// The most that it may have, and how many the lattice in hand has.
    most: u8,
    count: u8,
}

pub(super) struct LatticeMaker<'a> {
    sites: &'a SiteRules,
    settings: &'a IndexSettings,
    codes: Vec<u8>,
    present: Vec<Present>,
    /// Every choice of the peptide, whose `modification` is a position in `present`.
    all_choices: Vec<Choice>,
    /// The lattice in hand.
    counts: Vec<u8>,
    choices: Vec<Choice>,
    uses: Vec<u64>,
    vectors: CountVectors,
    /// For each site and vector, the ways to place the vector on the sites from there on.
    ways_after: Vec<u64>,
    ways_before: Vec<u64>,
}

impl<'a> LatticeMaker<'a> {
    pub(super) fn new(sites: &'a SiteRules, settings: &'a IndexSettings) -> Self {
        let (codes, present, all_choices, counts, choices, uses, vectors, ways_after, ways_before) =
            Default::default();
        Self {
            sites,
            settings,
            codes,
            present,
            all_choices,
            counts,
            choices,
            uses,
            vectors,
            ways_after,
            ways_before,
        }
    }

    pub(super) fn each(&mut self, context: Context, emit: &mut impl FnMut(Counted)) {
        self.load(context);
        let plain = self.sites.alphabet.additive_mass(&self.codes);
        self.choose_counts(0, self.settings.max_variable_mods, plain, emit);
    }

    /// At most how many lattices a peptide has, their vectors of counts in all, and its choices.
    pub(super) fn size(&mut self, context: Context) -> [f64; 3] {
        self.load(context);
        // By the number of modifications so far.
        let mut sums = vec![[0.0; 2]; usize::from(self.settings.max_variable_mods) + 1];
        sums[0] = [1.0; 2];
        for present in &self.present {
            for total in (0..sums.len()).rev() {
                for count in 1..=total.min(present.most.into()) {
                    let [lattices, vectors] = sums[total - count];
                    sums[total] =
                        [sums[total][0] + lattices, sums[total][1] + vectors * (count + 1) as f64];
                }
            }
        }
        let sum = |which: usize| sums.iter().map(|sum| sum[which]).sum();
        [sum(0), sum(1), self.all_choices.len() as f64]
    }

    fn load(&mut self, context: Context) {
        let Self { sites, settings, codes, present, all_choices, .. } = self;
        codes.clear();
        present.clear();
        all_choices.clear();
        sites.along(context).for_each(|choices| {
            for &(code, rule) in &choices.variable {
                let at = present.iter().position(|it| it.rule == rule).unwrap_or_else(|| {
                    let units = |code| sites.alphabet.additive_units(code);
                    present.push(Present {
                        rule,
                        shift_units: units(code) - units(choices.plain),
                        most: 0,
                        count: 0,
                    });
                    present.len() - 1
                });
                present[at].most =
                    (present[at].most + 1).min(settings.variable_mod[rule].cap.unwrap_or(u8::MAX));
                all_choices.push(Choice {
                    position: codes.len() as u8,
                    code,
                    modification: at as u8,
                });
            }
            codes.push(choices.plain);
        });
    }

    /// Tries every count of the modifications from `at` on, with `left` to spend on them.
    fn choose_counts(
        &mut self,
        at: usize,
        left: u8,
        mass_units: i64,
        emit: &mut impl FnMut(Counted),
    ) {
        if let Some(&Present { shift_units, most, .. }) = self.present.get(at) {
            for count in 0..most.min(left) + 1 {
                self.present[at].count = count;
                self.choose_counts(
                    at + 1,
                    left - count,
                    mass_units + i64::from(count) * shift_units,
                    emit,
                );
            }
        } else if !(self.settings.min_mass..=self.settings.max_mass)
            .contains(&mass::from_units(mass_units))
        {
        } else if left == self.settings.max_variable_mods {
            emit(Counted::single(&self.codes, mass_units));
        } else {
            self.emit_modified(mass_units, emit);
        }
    }

    fn emit_modified(&mut self, mass_units: i64, emit: &mut impl FnMut(Counted)) {
        let Self { present, counts, choices, .. } = self;
        counts.clear();
        counts.extend(present.iter().map(|it| it.count).filter(|&count| count > 0));
        choices.clear();
        for choice in &self.all_choices {
            let (earlier, own) = present.split_at(choice.modification.into());
            if own[0].count > 0 {
                let modification = earlier.iter().filter(|it| it.count > 0).count() as u8;
                choices.push(Choice { modification, ..*choice });
            }
        }
        match self.count_paths() {
            // Modifications that compete for their sites may not all fit.
            0 => {}
            1 => {
                let mut codes = [0; mass::MAX_PEPTIDE_LENGTH + 2];
                let codes = &mut codes[..self.codes.len()];
                codes.copy_from_slice(&self.codes);
                for (choice, _) in self.choices.iter().zip(&self.uses).filter(|it| *it.1 > 0) {
                    codes[usize::from(choice.position)] = choice.code;
                }
                emit(Counted::single(codes, mass_units));
            }
            paths => {
                let lattice =
                    Lattice { codes: &self.codes, counts: &self.counts, choices: &self.choices };
                emit(Counted { lattice, mass_units, paths, uses: &self.uses });
            }
        }
    }

    /// Counts the paths of the lattice in hand by a backward pass, and fills `uses` by a forward one.
    fn count_paths(&mut self) -> u64 {
        let Self { choices, uses, vectors, ways_after, ways_before, .. } = self;
        vectors.reset(&self.counts);
        let width = vectors.full() + 1;
        let sites = choices.chunk_by(|a, b| a.position == b.position);
        ways_after.clear();
        ways_after.resize(width, 0);
        ways_after[0] = 1;
        for site in sites.clone().rev() {
            let next = ways_after.len() - width;
            for vector in 0..width {
                let left = site.iter().filter_map(|&choice| vectors.after(vector, choice));
                let ways = left
                    .chain([vector])
                    .fold(0u64, |sum, left| sum.saturating_add(ways_after[next + left]));
                ways_after.push(ways);
            }
        }
        ways_before.clear();
        ways_before.resize(width, 0);
        ways_before[width - 1] = 1;
        uses.clear();
        for (site, after) in sites.zip(ways_after.chunks_exact(width).rev().skip(1)) {
            let first = uses.len();
            uses.resize(first + site.len(), 0);
            // A vector leads only to lower ones, so going up reads each before it is added to.
            for vector in 0..width {
                for (&choice, uses) in site.iter().zip(&mut uses[first..]) {
                    if let Some(left) = vectors.after(vector, choice) {
                        *uses =
                            uses.saturating_add(ways_before[vector].saturating_mul(after[left]));
                        ways_before[left] = ways_before[left].saturating_add(ways_before[vector]);
                    }
                }
            }
        }
        ways_after[ways_after.len() - 1]
    }
}
