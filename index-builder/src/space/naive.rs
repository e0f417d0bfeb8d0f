//! The search space by its definition: every substring, and every assignment of modifications.
//! It shares no logic with the builder, its parsers included.

use std::collections::BTreeMap;

use trellis_core::chemistry::mass;

use crate::{IndexSettings, Specificity};

/// A terminus (or ""), residues (or ""), a whole mass, and a cap.
pub(super) type Rule = (&'static str, &'static str, i32, Option<u8>);
/// At each position, termini included: the letter with I as L, its fixed and its variable mass.
pub(super) type Key = Vec<(u8, i32, i32)>;

#[derive(Debug, Default, PartialEq)]
pub(super) struct Origin {
    pub(super) spelling: String,
    pub(super) occurrences: Vec<(u32, u32)>,
}

pub(super) struct Naive<'a> {
    /// For its numbers and switches only.
    pub(super) settings: &'a IndexSettings,
    pub(super) enzyme: &'a str,
    pub(super) fixed: &'a [Rule],
    pub(super) variable: &'a [Rule],
}

impl Naive<'_> {
    fn cuts(&self, before: char, after: char) -> bool {
        match self.enzyme {
            "trypsin" => "KR".contains(before) && after != 'P',
            "trypsin/p" => "KR".contains(before),
            "lys-c" => before == 'K' && after != 'P',
            "lys-c/p" => before == 'K',
            "lys-n" => after == 'K',
            "arg-c" => before == 'R' && after != 'P',
            "asp-n" => after == 'D',
            "glu-c" => "DE".contains(before) && after != 'P',
            "chymotrypsin" => "FWYLJ".contains(before) && after != 'P',
            "{KS}|[MQ],lys-n" => (!"KS".contains(before) && "MQ".contains(after)) || after == 'K',
            other => panic!("no definition of {other}"),
        }
    }

    /// The peptidoforms of the proteins with these numbers, and the count of peptides with no mass.
    pub(super) fn peptidoforms(&self, proteins: &[(u32, &str)]) -> (BTreeMap<Key, Origin>, u64) {
        let (mut peptidoforms, mut skipped) = (BTreeMap::<Key, Origin>::new(), 0);
        for &(number, protein) in proteins {
            for (start, end) in
                (0..protein.len()).flat_map(|s| (s..=protein.len()).map(move |e| (s, e)))
            {
                let before = protein[..start].rsplit('*').next().unwrap();
                let starts = before.is_empty() || (before == "M" && self.settings.clip_methionine);
                let ends = end == protein.len() || protein[end..].starts_with('*');
                if !self.is_peptide(protein, start..end, starts, ends) {
                    continue;
                }
                let spelling = protein[start..end].replace('J', "L");
                if spelling.contains(['B', 'X', 'Z']) {
                    skipped += 1;
                    continue;
                }
                for key in self.modify(&spelling, starts, ends) {
                    let first = || Origin { spelling: spelling.clone(), occurrences: Vec::new() };
                    peptidoforms
                        .entry(key)
                        .or_insert_with(first)
                        .occurrences
                        .push((number, start as u32));
                }
            }
        }
        (peptidoforms, skipped)
    }

    fn is_peptide(
        &self,
        protein: &str,
        span: std::ops::Range<usize>,
        starts: bool,
        ends: bool,
    ) -> bool {
        let IndexSettings { min_length, max_length, missed_cleavages, .. } = *self.settings;
        if !(min_length.into()..=max_length.into()).contains(&span.len())
            || protein[span.clone()].contains('*')
        {
            return false;
        }
        let letter = |at: usize| char::from(protein.as_bytes()[at]);
        let is_site = |at: usize| self.cuts(letter(at - 1), letter(at));
        let few_missed =
            (span.start + 1..span.end).filter(|&at| is_site(at)).count() <= missed_cleavages.into();
        let (left, right) = (starts || is_site(span.start), ends || is_site(span.end));
        match self.settings.specificity {
            Specificity::Full => left && right && few_missed,
            Specificity::Semi => (left || right) && few_missed,
            Specificity::None => true,
        }
    }

    fn modify(&self, peptide: &str, starts: bool, ends: bool) -> Vec<Key> {
        let letters = format!("n{peptide}c");
        let mut keys = vec![Key::new()];
        for (at, letter) in letters.char_indices() {
            let applies = |&&(terminus, residues, ..): &&Rule| {
                let inward = usize::from(!residues.is_empty());
                let (first, last) = (at == inward, at == letters.len() - 1 - inward);
                (residues.is_empty() || residues.contains(letter))
                    && match terminus {
                        "nterm" => first,
                        "protein-nterm" => first && starts,
                        "cterm" => last,
                        "protein-cterm" => last && ends,
                        _ => true,
                    }
            };
            let fixed = self.fixed.iter().filter(applies).map(|rule| rule.2).sum();
            let folded = if letter == 'I' { b'L' } else { letter as u8 };
            let shifts = [0].into_iter().chain(self.variable.iter().filter(applies).map(|r| r.2));
            let longer =
                |shift| keys.iter().map(move |key| [key, &[(folded, fixed, shift)][..]].concat());
            keys = shifts.flat_map(longer).filter(|key| self.within_caps(key)).collect();
        }
        keys.retain(|key| {
            let site = |&(letter, fixed, variable): &(u8, i32, i32)| {
                mass::residue(letter).unwrap_or(0.0) + f64::from(fixed + variable)
            };
            let total = mass::WATER + key.iter().map(site).sum::<f64>();
            (self.settings.min_mass..=self.settings.max_mass).contains(&total)
        });
        keys
    }

    fn within_caps(&self, key: &Key) -> bool {
        let uses = |rule: &Rule| key.iter().filter(|site| site.2 == rule.2).count();
        self.variable.iter().map(uses).sum::<usize>() <= self.settings.max_variable_mods.into()
            && self.variable.iter().all(|rule| rule.3.is_none_or(|cap| uses(rule) <= cap.into()))
    }
}
