//! Reads the peptidoforms of a trellis back, and checks a whole one.

use std::ops::{ControlFlow, Range};

use super::{Bundle, Exit, Group, MASS_DRIFT, SINKS, Segment, Shared, Trellis};
use crate::chemistry::mass::{self, MAX_PEPTIDE_LENGTH};
use crate::chemistry::{Alphabet, C_TERM, N_TERM, Peptidoform};
use crate::sections::Malformed;

const NO_PEPTIDE: Malformed = Malformed("a path is not a peptide");
const MISCOUNTED: Malformed = Malformed("the paths of a group are miscounted");

type Visit<'a> = &'a mut dyn FnMut(&[u8]) -> Result<ControlFlow<()>, Malformed>;

impl Bundle<'_> {
    /// Spells one of its paths into `codes`.
    #[inline]
    pub(crate) fn spell(termini: [u8; 2], residues: &[u8], codes: &mut Vec<u8>) {
        codes.clear();
        codes.push(termini[0]);
        codes.extend_from_slice(residues);
        codes.push(termini[1]);
    }
}

impl Trellis<'_> {
    /// The codes of a path, once they have passed as a peptidoform of the alphabet.
    #[inline]
    pub(crate) fn peptidoform<'c>(&self, codes: &'c [u8]) -> Result<Peptidoform<'c>, Malformed> {
        let highest = codes.iter().fold(0, |highest, &code| code.max(highest));
        let sound = (4..=MAX_PEPTIDE_LENGTH + 2).contains(&codes.len())
            && usize::from(highest) < self.symbols;
        sound.then_some(Peptidoform(codes)).ok_or(NO_PEPTIDE)
    }

    /// Gives `visit` each peptidoform of a group, in an order that depends on them alone, until it
    /// breaks. `codes` is room to spell them in.
    pub fn each_path(
        &self,
        group: usize,
        codes: &mut Vec<u8>,
        mut visit: impl FnMut(Peptidoform) -> ControlFlow<()>,
    ) -> Result<(), Malformed> {
        let mut left = self.paths(group..group + 1);
        let mut visit = |codes: &[u8]| {
            left = left.checked_sub(1).ok_or(MISCOUNTED)?;
            Ok(visit(self.peptidoform(codes)?))
        };
        match self.group(group)? {
            Group::Unfolded(mut bundles) => {
                while let Some(bundle) = bundles.next()? {
                    for residues in bundle.residues.chunks_exact(bundle.length.into()) {
                        Bundle::spell(bundle.termini, residues, codes);
                        if visit(codes)?.is_break() {
                            return Ok(());
                        }
                    }
                }
            }
            Group::Shared(mut shared) => {
                let segments = shared.read()?;
                for (terminus, exit) in shared.starts() {
                    codes.clear();
                    codes.push(terminus);
                    if walk(&segments, exit, codes, &mut visit)?.is_break() {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// The peptidoforms of a group, in the order of their codes.
    pub fn list(&self, group: usize) -> Result<Vec<Box<[u8]>>, Malformed> {
        let mut all: Vec<Box<[u8]>> = Vec::new();
        self.each_path(group, &mut Vec::new(), |peptidoform| {
            all.push(peptidoform.0.into());
            ControlFlow::Continue(())
        })?;
        all.sort_unstable();
        Ok(all)
    }

    /// Cuts a range of groups wherever all exact masses before the cut are below all after it.
    pub fn clusters(&self, mut groups: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(move || {
            let start = groups.next()?;
            while !groups.is_empty()
                && self.mass(groups.start) - self.mass(groups.start - 1) <= 2.0 * MASS_DRIFT
            {
                groups.start += 1;
            }
            Some(start..groups.start)
        })
    }

    /// The peptidoforms of some groups with their exact masses, in order of those and then of codes.
    pub fn by_exact_mass(
        &self,
        groups: Range<usize>,
        alphabet: &Alphabet,
    ) -> Result<Vec<(f64, Vec<u8>)>, Malformed> {
        let (mut all, mut codes) = (Vec::new(), Vec::new());
        for group in groups {
            self.each_path(group, &mut codes, |peptidoform| {
                all.push((alphabet.mass(peptidoform), peptidoform.0.to_vec()));
                ControlFlow::Continue(())
            })?;
        }
        all.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then_with(|| a.1.cmp(&b.1)));
        Ok(all)
    }

    /// Checks that every path is a peptidoform of its group's mass, and that they are counted
    /// rightly. It takes time in the size of the trellis, and not in its number of paths.
    pub fn verify(&self, alphabet: &Alphabet) -> Result<(), Malformed> {
        let mut codes = Vec::new();
        for group in 0..self.groups() {
            let mass = self.mass_units(group);
            let paths = match self.group(group)? {
                Group::Shared(shared) => verify_shared(shared, mass, alphabet)?,
                Group::Unfolded(mut bundles) => {
                    let mut paths = 0;
                    while let Some(bundle) = bundles.next()? {
                        for residues in bundle.residues.chunks_exact(bundle.length.into()) {
                            Bundle::spell(bundle.termini, residues, &mut codes);
                            let exact = mass::units(alphabet.mass(self.peptidoform(&codes)?));
                            if exact != mass + i64::from(bundle.drift) {
                                return Err(Malformed("a path has the wrong mass"));
                            }
                            paths += 1;
                        }
                    }
                    paths
                }
            };
            if paths != self.paths(group..group + 1) {
                return Err(MISCOUNTED);
            } else if group > 0 && self.mass_units(group - 1) >= mass {
                return Err(Malformed("the groups of a trellis are out of order"));
            }
        }
        Ok(())
    }
}

/// Visits the paths that go on from `codes` by `exit`.
fn walk(
    segments: &[Segment],
    exit: Exit,
    codes: &mut Vec<u8>,
    visit: Visit,
) -> Result<ControlFlow<()>, Malformed> {
    codes.push(exit.residue());
    let Some(segment) = exit.target().checked_sub(SINKS).map(|at| segments[at]) else {
        codes.push(exit.target() as u8);
        return visit(codes);
    };
    codes.extend(segment.residues.iter().rev());
    let length = codes.len();
    if length > MAX_PEPTIDE_LENGTH {
        return Err(NO_PEPTIDE);
    }
    for &exit in segment.exits {
        codes.truncate(length);
        if walk(segments, exit, codes, visit)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// Gives the number of paths.
fn verify_shared(mut shared: Shared, mass: i64, alphabet: &Alphabet) -> Result<u64, Malformed> {
    let units = |code: u8, wanted: Option<u8>| {
        let letter = alphabet.symbols().get(usize::from(code)).ok_or(NO_PEPTIDE)?.letter;
        let terminus = matches!(letter, N_TERM | C_TERM).then_some(letter);
        (terminus == wanted).then(|| alphabet.additive_units(code)).ok_or(NO_PEPTIDE)
    };
    // For each segment, the suffix mass of its first state, and the paths from there.
    let mut known: Vec<(i64, u64)> = Vec::new();
    let follow = |exit: Exit, known: &[(i64, u64)]| {
        let (suffix, paths) = match exit.target().checked_sub(SINKS) {
            Some(segment) => known[segment],
            None => (units(exit.target() as u8, Some(C_TERM))?, 1),
        };
        Ok((suffix + units(exit.residue(), None)?, paths))
    };
    let join = |ways: &mut dyn Iterator<Item = Result<(i64, u64), Malformed>>| {
        let first = ways.next().ok_or(MISCOUNTED)?;
        ways.fold(first, |all, way| match (all?, way?) {
            (all, way) if all.0 == way.0 => Ok((all.0, all.1.saturating_add(way.1))),
            _ => Err(Malformed("the links of a state disagree about its mass")),
        })
    };
    for segment in shared.read()? {
        let (suffix, paths) = join(&mut segment.exits.iter().map(|&exit| follow(exit, &known)))?;
        let inner: Result<i64, _> = segment.residues.iter().map(|&code| units(code, None)).sum();
        known.push((suffix + inner?, paths));
    }
    let whole = |(terminus, exit)| {
        let (suffix, paths) = follow(exit, &known)?;
        Ok((suffix + units(terminus, Some(N_TERM))?, paths))
    };
    let (total, paths) = join(&mut shared.starts().map(whole))?;
    (total + mass::units(mass::WATER) == mass)
        .then_some(paths)
        .ok_or(Malformed("a path has the wrong mass"))
}
