//! The scan numbers and retention times that converters leave in titles and native ids.
//!
//! A title usually holds a file name too, so a number counts only where a known wording marks it.

use super::fields::leading_integer;

/// Lower case, each to be followed by the number.
const SCAN_KEYS: [&str; 7] =
    ["scan", "scans", "scanid", "scannumber", "scan number", "scan_number", "finneganscannumber"];

/// The scan number in a title such as `scan=17`, `scans: "17"` or `run.17.17.2.dta`.
pub(super) fn scan(title: &str) -> Option<u64> {
    let title = title.to_ascii_lowercase();
    let keyed = |key| after(&title, key).find_map(|rest| leading_integer(value(rest)?.as_bytes()));
    // Mascot Distiller writes `3: Scan 17 (rt=..)` and `3: Sum of 2 scans in range 17 (rt=..)`.
    let worded = |key| {
        let number = |rest: &str| rest.strip_prefix(' ')?.split([' ', ',']).next()?.parse().ok();
        after(&title, key).find_map(number)
    };
    (SCAN_KEYS.into_iter().find_map(keyed))
        .or_else(|| dotted_scan(&title))
        .or_else(|| ["scans in range", "scan"].into_iter().find_map(worded))
}

/// The scan number that an mzML id gives under a key of its own, as in `function=2 scan=17`.
pub(super) fn id_scan(id: &str) -> Option<u64> {
    let id = id.to_ascii_lowercase();
    let number = |rest: &str| leading_integer(rest.strip_prefix('=')?.trim_start().as_bytes());
    ["scan", "scanid", "spectrum"].into_iter().find_map(|key| after(&id, key).find_map(number))
}

/// From the first word that is named as the Trans-Proteomic Pipeline names a spectrum.
fn dotted_scan(title: &str) -> Option<u64> {
    // Sciex's `Locus:1.1.1.1234.2` counts samples, periods, cycles and experiments.
    if title.starts_with("locus:") {
        return None;
    }
    let words = title.split(" file:").next()?.split_whitespace();
    words.map(|word| word.trim_matches(['"', ',', ';'])).find_map(first_of_range)
}

/// From `run.first.last.charge`, to which pParse adds the rank of the precursor.
fn first_of_range(name: &str) -> Option<u64> {
    let parts: Vec<&str> = name.trim_end_matches(".dta").rsplit('.').take(5).collect();
    let range = |parts: &[&str]| {
        let [charge, last, first, _run, ..] = parts else { return None };
        let is_charge = charge.is_empty() || charge.parse::<u8>().is_ok();
        first.parse::<u64>().ok().zip(last.parse::<u64>().ok()).filter(|_| is_charge)
    };
    let plain = range(&parts).filter(|(first, last)| first <= last);
    let ranked = || range(&parts[1..]).filter(|_| parts[0].parse::<u8>().is_ok());
    plain.or_else(|| ranked().filter(|(first, last)| first == last)).map(|(first, _)| first)
}

/// The time in a title such as `RT: 7.3 min`, in seconds. Converters differ on what a bare `rt=7.3`
/// means, so it gives none.
pub(super) fn seconds(title: &str) -> Option<f64> {
    // Each key, and the unit that it implies.
    const KEYS: [(&str, Option<f64>); 6] = [
        ("rtinseconds", Some(1.0)),
        ("rtinminutes", Some(60.0)),
        ("elution from", Some(60.0)),
        ("elution", None),
        ("retention time", None),
        ("rt", None),
    ];
    let title = title.to_ascii_lowercase();
    if title.starts_with("cmpd ") {
        // Bruker: `Cmpd 1, +MSn(759.79), 7.3 min`.
        return title.split(", ").find_map(|field| time(field, None));
    } else if title.starts_with("ms/ms of ") {
        // Agilent: `MS/MS of 759.79 2+ at 7.3 mins`.
        return after(&title, "at").find_map(|rest| time(rest.trim_start(), None));
    }
    let keyed = |(key, unit)| after(&title, key).find_map(|rest| time(value(rest)?, unit));
    KEYS.into_iter().find_map(keyed)
}

/// The seconds of `7.3 min`, or of the start of `7.3-7.5min` or `438 to 450 s`.
fn time(text: &str, implied_unit: Option<f64>) -> Option<f64> {
    let is_numeric = |letter: char| letter.is_ascii_digit() || letter == '.';
    let rest = text.trim_start_matches(is_numeric);
    let start: f64 = text[..text.len() - rest.len()].parse().ok()?;
    let rest = rest.trim_start();
    let end = rest.strip_prefix('-').or(rest.strip_prefix("to"));
    let rest = end.map_or(rest, |end| end.trim_start().trim_start_matches(is_numeric));
    let unit = match rest.trim_start().split(|letter: char| !letter.is_alphabetic()).next()? {
        "min" | "mins" | "minutes" => 60.0,
        "s" | "sec" | "secs" | "seconds" => 1.0,
        _ => implied_unit?,
    };
    Some(start * unit)
}

/// The text after each `key` that starts a word. Keys are ASCII.
fn after<'a>(text: &'a str, key: &'a str) -> impl Iterator<Item = &'a str> {
    let starts_word = |at: usize| !text[..at].ends_with(|letter: char| letter.is_alphanumeric());
    let places = memchr::memchr_iter(key.as_bytes()[0], text.as_bytes());
    places.filter_map(move |at| text[at..].strip_prefix(key).filter(|_| starts_word(at)))
}

/// What follows the `=` or `:` that `rest` starts with, without an opening quote.
fn value(rest: &str) -> Option<&str> {
    Some(rest.trim_start().strip_prefix(['=', ':'])?.trim_start_matches([' ', '"', '\'']))
}
