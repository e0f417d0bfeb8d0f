//! The names of files and samples. A design names raw files, and a search reads their conversions.

use std::collections::BTreeMap;

use super::table::Entry;

const EXTENSIONS: [&str; 9] = ["gz", "mzml", "mzxml", "mgf", "ms2", "raw", "d", "wiff", "wiff2"];

/// The last part of a path, without the extensions of spectrum files.
pub(super) fn stem(path: &str) -> &str {
    let mut name = path.rsplit(['/', '\\']).find(|part| !part.is_empty()).unwrap_or(path);
    while let Some((rest, extension)) = name.rsplit_once('.')
        && !rest.is_empty()
        && EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
    {
        name = rest;
    }
    name
}

/// The stem and then the folders above it, in lower case.
pub(super) fn key(path: &str) -> Vec<String> {
    let folders = path.rsplit(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).skip(1);
    [stem(path)].into_iter().chain(folders).map(str::to_lowercase).collect()
}

/// The stem of each path, or the whole path where two have one stem.
pub(super) fn short(paths: &[String]) -> Vec<String> {
    let counts = counts(paths.iter().map(|path| stem(path)));
    paths.iter().map(|path| if counts[stem(path)] > 1 { path } else { stem(path) }.into()).collect()
}

fn counts<'a>(names: impl Iterator<Item = &'a str>) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::new();
    names.for_each(|name| *counts.entry(name.to_owned()).or_default() += 1);
    counts
}

/// Adds its `suffix` to each name that occurs more than once, and then numbers any that still do.
pub(super) fn tell_apart(names: &mut [String], suffix: impl Fn(usize) -> String) {
    for round in 0.. {
        let counts = counts(names.iter().map(String::as_str));
        if counts.len() == names.len() {
            return;
        }
        for (at, name) in names.iter_mut().enumerate().filter(|(_, name)| counts[&**name] > 1) {
            *name =
                format!("{name}_{}", if round == 0 { suffix(at) } else { (at + 1).to_string() });
        }
    }
}

/// `P1_frac_9_run_1` is `P1_run_1` in fraction 9. `F9` is left alone, since it may be an animal.
pub(super) fn without_fraction(name: &str, fraction: u32) -> Option<String> {
    const GAPS: [char; 4] = ['_', '-', ' ', '.'];
    let lower = name.to_ascii_lowercase();
    lower.match_indices("fr").find_map(|(start, _)| {
        let word =
            ["fraction", "frac", "fr"].iter().find_map(|it| lower[start..].strip_prefix(it))?;
        let number = word.trim_start_matches(GAPS);
        let rest = number.trim_start_matches(|c: char| c.is_ascii_digit());
        let (before, after) = (&name[..start], &name[name.len() - rest.len()..]);
        let stands_alone = (before.is_empty() || before.ends_with(GAPS))
            && (after.is_empty() || after.starts_with(GAPS));
        let joined = [before.trim_end_matches(GAPS), after].concat();
        let joined = joined.trim_start_matches(GAPS);
        let is_own = number[..number.len() - rest.len()].parse() == Ok(fraction);
        (stands_alone && is_own && !joined.is_empty()).then(|| joined.into())
    })
}

/// Two names that differ only in case, spaces or a full stop, which is likely a slip.
pub(super) fn alike<'a>(mut names: impl Iterator<Item = &'a str>) -> Option<(&'a str, &'a str)> {
    let mut seen = BTreeMap::new();
    names.find_map(|name| {
        let plain = name.trim_end_matches('.').to_lowercase().replace(' ', "");
        let first = *seen.entry(plain).or_insert(name);
        (first != name).then_some((first, name))
    })
}

/// The position of each file's entry: the one with its stem and the most of its folders.
pub(super) fn find(entries: &[Entry], files: &[String]) -> Result<Vec<usize>, String> {
    let keys: Vec<Vec<String>> = entries.iter().map(|entry| key(&entry.file)).collect();
    let mut found: Vec<usize> = Vec::new();
    for file in files {
        let own = key(file);
        let shared = |&at: &usize| keys[at].iter().zip(&own).take_while(|(a, b)| a == b).count();
        let most = (0..keys.len()).map(|at| shared(&at)).max().unwrap_or(0);
        let best: Vec<usize> =
            (0..keys.len()).filter(|at| most > 0 && shared(at) == most).collect();
        let at = match best[..] {
            [] => return Err(format!("no row names {file}. Add one, or leave that file out")),
            [at] => at,
            [first, second, ..] => {
                let (first, second) = (entries[first].line, entries[second].line);
                return Err(format!("lines {first} and {second} both name {file}. Keep one"));
            }
        };
        if let Some(other) = found.iter().position(|&other| other == at) {
            return Err(format!(
                "line {} names both {} and {file}. Give each a row, with its folder",
                entries[at].line, files[other]
            ));
        }
        found.push(at);
    }
    Ok(found)
}
