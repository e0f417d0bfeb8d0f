//! The isotopic impurities of the reagents, from their data sheet, and the correction for them.

use std::path::Path;

use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::settings::squash;

use super::channels::{Channel, find_channel, has_pairs};
use crate::Intensities;
use crate::sheet::{Row, Sheet, whole_number};

/// 15N minus 14N.
const NITROGEN_STEP: f64 = 0.997_034_9;
const HEADER: &str = "the channel and then columns such as -2, -1, +1 and +2, or -13C and +15N";
/// The headings of the reporter's own peak, squashed.
const OWN: [&str; 6] = ["0", "monoisotopic", "mainpeak", "main", "m", "m+"];

#[derive(Debug, PartialEq)]
pub(crate) struct Impurities {
    /// For each reagent, the channels that it shows in, with its share in each.
    shares: Vec<Vec<(usize, f64)>>,
}

/// The shift in Th that a heading names: `-2`, `1`, `+13C`, `-2x13C`, `-13C-15N` or `Monoisotopic`.
fn shift(heading: &str) -> Option<f64> {
    let heading = heading.to_lowercase().replace(['−', '–'], "-").replace('×', "x");
    let heading = heading.replace([' ', '%', '(', ')'], "");
    if OWN.contains(&&*squash(&heading)) {
        return Some(0.0);
    }
    if let Some(count) = whole_number(&heading).filter(|count| count.abs() <= 3) {
        return Some(f64::from(count) * ISOTOPE_STEP);
    }
    let step = |term: &str| {
        let (count, step) = match (term.strip_suffix("13c"), term.strip_suffix("15n")) {
            (Some(count), _) => (count, ISOTOPE_STEP),
            (_, Some(count)) => (count, NITROGEN_STEP),
            _ => return None,
        };
        let count =
            if count.is_empty() { Some(1) } else { count.trim_end_matches('x').parse().ok() };
        count.filter(|count| (1..=3u8).contains(count)).map(|count| f64::from(count) * step)
    };
    let terms: Vec<&str> = heading.split(['+', '-']).filter(|term| !term.is_empty()).collect();
    let size =
        terms.iter().map(|term| step(term)).sum::<Option<f64>>().filter(|&size| size > 0.0)?;
    Some(if heading.starts_with('-') { -size } else { size })
}

fn is_header(row: &Row) -> bool {
    let shifts = || row.cells.iter().skip(1).filter_map(|cell| shift(cell));
    shifts().any(|shift| shift < 0.0) && shifts().any(|shift| shift > 0.0)
}

/// A cell such as `7.4`, `7,4 %`, `7.4% (127C)` or `N/A`, and any channel that it names.
fn percentage(cell: &str) -> Result<(f64, Option<&str>), String> {
    let (number, named) = match cell.split_once('(') {
        Some((number, rest)) => (number, Some(rest.trim_end_matches(')'))),
        None => (cell, None),
    };
    let number = number.replace([' ', '%'], "").replace(',', ".");
    let is_blank = ["", "na", "n/a", "–"].contains(&&*squash(&number));
    let value = if is_blank { Some(0.0) } else { number.parse().ok() };
    let value = value.filter(|value| (0.0..=100.0).contains(value));
    Ok((value.ok_or_else(|| format!("{cell:?} is no percentage from 0 to 100"))?, named))
}

impl Impurities {
    pub fn read(path: &Path, channels: &[Channel]) -> Result<Self, String> {
        Self::of(&Sheet::read(path, is_header, HEADER)?, channels)
    }

    fn of(Sheet { header, rows, .. }: &Sheet, channels: &[Channel]) -> Result<Self, String> {
        let shifts: Vec<Option<f64>> = header.cells.iter().map(|cell| shift(cell)).collect();
        // The channels' own heading may be missing.
        let first_shift = shifts.iter().position(Option::is_some).unwrap_or(0);
        let labels = (0..first_shift).find(|&at| rows.iter().any(|row| !row.cell(at).is_empty()));
        for (cell, shift) in header.cells.iter().zip(&shifts).skip(labels.map_or(0, |at| at + 1)) {
            let is_mass = ["mass", "m/z", "reporter"].iter().any(|it| squash(cell).contains(it));
            if shift.is_none() && !is_mass {
                return Err(
                    header.mistake(format!("the column {cell:?} is unknown. Give {HEADER}"))
                );
            }
        }
        let mut shares = vec![Vec::new(); channels.len()];
        for row in rows {
            let label = row.cell(labels);
            let at = find_channel(channels, label).map_err(|cause| row.mistake(cause))?;
            if !shares[at].is_empty() {
                return Err(row.mistake(format!("channel {label} comes twice. Keep one row")));
            }
            shares[at] = reagent(row, at, &shifts, channels).map_err(|cause| row.mistake(cause))?;
        }
        match shares.iter().position(Vec::is_empty) {
            Some(at) => Err(format!("no row has channel {}. Add one", channels[at].name)),
            None => Ok(Self { shares }),
        }
    }

    /// The amounts of the reagents that explain the intensities best, by non-negative least
    /// squares. A channel without a peak stays without an amount.
    pub fn correct(&self, observed: &mut Intensities) {
        let mut residual: Vec<f64> = observed.0.iter().map(|&value| f64::from(value)).collect();
        let precision = 1e-9 * residual.iter().sum::<f64>();
        let mut amounts = vec![0.0; residual.len()];
        // Each reagent is mostly its own reporter, so coordinate descent takes few rounds.
        for _ in 0..200 {
            let mut moved = 0.0f64;
            for (at, shares) in self.shares.iter().enumerate().filter(|it| observed.0[it.0] > 0.0) {
                let slope: f64 = shares.iter().map(|&(to, share)| share * residual[to]).sum();
                let norm: f64 = shares.iter().map(|&(_, share)| share * share).sum();
                let step = (slope / norm).max(-amounts[at]);
                amounts[at] += step;
                shares.iter().for_each(|&(to, share)| residual[to] -= share * step);
                moved = moved.max(step.abs());
            }
            if moved <= precision {
                break;
            }
        }
        let kept = |amount: &f64| if *amount > 100.0 * precision { *amount as f32 } else { 0.0 };
        observed.0 = amounts.iter().map(kept).collect();
    }
}

/// The shares of one reagent. With a column for its own peak, the others are relative to that.
fn reagent(
    row: &Row,
    own: usize,
    shifts: &[Option<f64>],
    channels: &[Channel],
) -> Result<Vec<(usize, f64)>, String> {
    let window_th = if has_pairs(channels) { 0.002 } else { 0.1 };
    let (mut shares, mut total) = (vec![0.0; channels.len()], 0.0);
    for (column, shift) in shifts.iter().enumerate().filter_map(|(at, it)| Some((at, (*it)?))) {
        let (percent, named) = percentage(row.cell(column))?;
        let is_there = |it: &Channel| (it.mz - channels[own].mz - shift).abs() < window_th;
        let named = named.and_then(|name| find_channel(channels, name).ok());
        if let Some(at) = named.or_else(|| channels.iter().position(is_there)) {
            shares[at] += percent;
        }
        total += percent;
    }
    if !shifts.contains(&Some(0.0)) {
        (shares[own], total) = (100.0 - total, 100.0);
    }
    if shares[own] <= total / 2.0 {
        return Err("the impurities are half of the reagent or more. Give them in percent".into());
    }
    let shares = shares.into_iter().map(|percent| percent / total).enumerate();
    Ok(shares.filter(|&(_, share)| share > 0.0).collect())
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::{Rng, SeedableRng};
    use search_settings::Quantify;

    use super::*;
    use crate::isobaric::channels;

    fn read(method: Quantify, header: &str, cells: &str) -> Result<Impurities, String> {
        let channels = channels(method);
        let rows: Vec<String> = channels.iter().map(|it| format!("{};{cells}", it.name)).collect();
        let text = format!("Lot 1\n\ntag;{header}\n{}", rows.join("\n"));
        Impurities::of(&Sheet::parse(&text, is_header, HEADER)?, &channels)
    }

    #[test]
    fn each_impurity_goes_to_the_channel_of_its_mass() {
        let of_128n =
            |header, cells| read(Quantify::Tmt16, header, cells).unwrap().shares.remove(3);
        assert_eq!(
            of_128n("-2.0;-1;1;2", "N/A;2;7,0 %;1"),
            [(1, 0.02), (3, 0.9), (5, 0.07), (7, 0.01)]
        );
        assert_eq!(
            of_128n("mass;-13C-15N;-15N;Monoisotopic;+15N;+2x13C", "128.1;5;5;100;5;10 (130C)"),
            [(0, 0.04), (2, 0.04), (3, 0.8), (8, 0.08)]
        );
        let itraq = read(Quantify::Itraq8, "-2;-1;+1;+2", "1;2;3;4").unwrap();
        assert_eq!(itraq.shares[7], [(6, 0.01), (7, 0.9)]);
    }

    #[test]
    fn mistakes_name_their_line() {
        let error = |header, cells| read(Quantify::Tmt6, header, cells).unwrap_err();
        assert!(error("-1;+1", "1;x").starts_with("line 4: \"x\" is no percentage"));
        assert!(error("-1;+1", "30;30").contains("half of the reagent"));
        assert!(error("-1;+1;+two", "1;1;1").starts_with("line 3: the column \"+two\""));
        assert!(error("#NAME?;-1;+1", "1;1;1").starts_with("line 3: the column \"#NAME?\""));
        assert!(error("-1;+1", "1;1\n126;1;1").starts_with("line 5: channel 126 comes twice"));
    }

    #[test]
    fn the_correction_agrees_with_solving_the_equations() {
        let impurities = read(Quantify::Tmt18, "-13C;-15N;+15N;+13C", "2;0.5;0.3;9").unwrap();
        let mut matrix = DMatrix::zeros(18, 18);
        for (from, shares) in impurities.shares.iter().enumerate() {
            shares.iter().for_each(|&(to, share)| matrix[(to, from)] = share);
        }
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..100 {
            let amount = |_, _| if rng.random_bool(0.2) { 0.0 } else { rng.random_range(1e3..1e5) };
            let mixed = &matrix * DVector::<f64>::from_fn(18, amount);
            let mut observed = Intensities(mixed.iter().map(|&value| value as f32).collect());
            impurities.correct(&mut observed);
            let solved = matrix.clone().lu().solve(&mixed).unwrap();
            for (found, solved) in observed.iter().zip(&solved) {
                assert_eq!(found.is_some(), *solved > 1.0);
                assert!((f64::from(found.unwrap_or(0.0)) - solved).abs() < 0.05);
            }
        }
    }
}
