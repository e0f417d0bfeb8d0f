//! The terms of the PSI-MS vocabulary that a search needs from mzML.

use std::borrow::Cow;

use trellis_core::chemistry::{Resolution, Series};

use super::array::{Array, Number};
use super::numpress::Numpress;
use super::tag::Tag;
use crate::error::{Cause, Excerpt};

#[derive(Clone, Copy, Debug)]
pub(super) enum Term {
    MsLevel,
    Ms1Spectrum,
    Centroided(bool),
    NegativeScan,
    Title,
    ScanNumber,
    StartTime { unit_seconds: f64 },
    OtherTime { unit_seconds: f64 },
    FilterString,
    Analyser(Resolution),
    Activation(Series),
    IsolationTarget,
    IsolationOffset { is_upper: bool },
    FaimsVoltage,
    MasterScan,
    SelectedMz,
    Charge,
    PossibleCharge,
    MzArray,
    IntensityArray,
    Storage(Storage),
}

/// How an array is stored.
#[derive(Clone, Copy, Debug)]
pub(super) enum Storage {
    Number(Number),
    Zlib,
    Numpress(Numpress),
    NumpressThenZlib(Numpress),
    Unsupported(&'static str),
}

impl Storage {
    pub(super) fn apply(self, array: &mut Array) {
        match self {
            Self::Number(number) => array.number = Some(number),
            Self::Zlib => array.is_zlib = true,
            Self::Numpress(numpress) => array.numpress = Some(numpress),
            Self::NumpressThenZlib(numpress) => {
                (array.numpress, array.is_zlib) = (Some(numpress), true)
            }
            Self::Unsupported(name) => {
                array.unsupported = Some(Cause::Unsupported(Excerpt::of(name)))
            }
        }
    }
}

/// The term and value of a `cvParam`, if the term matters.
pub(super) fn parse<'a>(tag: &'a Tag) -> Result<Option<(Term, Cow<'a, str>)>, Cause> {
    let [accession, value] = tag.values(["accession", "value"])?;
    let Some(accession) = accession.strip_prefix("MS:").and_then(|digits| digits.parse().ok())
    else {
        return Ok(None);
    };
    let term = match accession {
        1000511 => Term::MsLevel,
        1000579 => Term::Ms1Spectrum,
        1000127 => Term::Centroided(true),
        1000128 => Term::Centroided(false),
        1000129 => Term::NegativeScan,
        1000796 => Term::Title,
        // The scans of a peak list, its raw scans, and plain "scan number".
        1000797 | 1000798 | 1003057 => Term::ScanNumber,
        1000016 => Term::StartTime { unit_seconds: unit_seconds(tag)? },
        // Elution time and retention time.
        1000826 | 1000894 => Term::OtherTime { unit_seconds: unit_seconds(tag)? },
        1000512 => Term::FilterString,
        // Ion traps.
        1000078 | 1000082 | 1000083 | 1000264 | 1000291 => Term::Analyser(Resolution::Low),
        // FT-ICR, time of flight, Orbitrap and Astral.
        1000079 | 1000084 | 1000484 | 1003379 => Term::Analyser(Resolution::High),
        // CID, HCD and their variants, supplemental ones included; IRMPD and PQD.
        1000133 | 1000422 | 1000433 | 1002472 | 1002481 | 1002678 | 1002679 | 1000262 | 1000599 => {
            Term::Activation(Series::By)
        }
        // ECD and ETD.
        1000250 | 1000598 => Term::Activation(Series::Cz),
        // EThcD, ETciD and EAD.
        1002631 | 1003182 | 1003294 => Term::Activation(Series::Bycz),
        1000827 => Term::IsolationTarget,
        1000828 | 1000829 => Term::IsolationOffset { is_upper: accession == 1000829 },
        1001581 => Term::FaimsVoltage,
        // Before mzML 1.1 this was plain "m/z".
        1000744 | 1000040 => Term::SelectedMz,
        1000041 => Term::Charge,
        1000633 => Term::PossibleCharge,
        1000514 => Term::MzArray,
        1000515 => Term::IntensityArray,
        other => return Ok(storage(other).map(|storage| (Term::Storage(storage), value))),
    };
    Ok(Some((term, value)))
}

/// The same for a `userParam`, where OpenMS and others keep the filter string.
pub(super) fn parse_user<'a>(tag: &'a Tag) -> Result<Option<(Term, Cow<'a, str>)>, Cause> {
    const NAMES: [&str; 4] = ["filter string", "filter line", "filterLine", "scan filter"];
    let [name, value] = tag.values(["name", "value"])?;
    if name.ends_with("Master Scan Number:") {
        return Ok(Some((Term::MasterScan, value)));
    }
    let is_filter = NAMES.iter().any(|known| name.eq_ignore_ascii_case(known));
    Ok(is_filter.then_some((Term::FilterString, value)))
}

fn storage(accession: u32) -> Option<Storage> {
    Some(match accession {
        1000519 => Storage::Number(Number::I32),
        1000521 => Storage::Number(Number::F32),
        1000522 => Storage::Number(Number::I64),
        1000523 => Storage::Number(Number::F64),
        // Truncating mantissas before zlib needs no undoing.
        1000574 | 1003088 => Storage::Zlib,
        1002312 => Storage::Numpress(Numpress::Linear),
        1002313 => Storage::Numpress(Numpress::PositiveInteger),
        1002314 => Storage::Numpress(Numpress::ShortLoggedFloat),
        1002746 => Storage::NumpressThenZlib(Numpress::Linear),
        1002747 => Storage::NumpressThenZlib(Numpress::PositiveInteger),
        1002748 => Storage::NumpressThenZlib(Numpress::ShortLoggedFloat),
        1000520 => Storage::Unsupported("16-bit floats"),
        1003089 | 1003090 => Storage::Unsupported("truncation with prediction"),
        1003780..=1003785 => Storage::Unsupported("zstd"),
        1003826 => Storage::Unsupported("a coordinate grid"),
        _ => return None,
    })
}

/// A time without a unit is in seconds.
fn unit_seconds(tag: &Tag) -> Result<f64, Cause> {
    let [accession, name] = tag.values(["unitAccession", "unitName"])?;
    Ok(match (&*accession, &*name) {
        ("UO:0000031" | "MS:1000038", _) | (_, "minute" | "minutes") => 60.0,
        ("UO:0000032", _) | (_, "hour") => 3600.0,
        ("UO:0000028", _) | (_, "millisecond") => 0.001,
        _ => 1.0,
    })
}
