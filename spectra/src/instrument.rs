//! What the names of activation methods and analysers mean for a search.

use trellis_core::chemistry::{Resolution, Series};

/// The ions of a method's abbreviation, such as `HCD` or `ETD+SA`.
pub(super) fn series_of_method(name: &[u8]) -> Option<Series> {
    match &name.to_ascii_lowercase()[..] {
        b"cid" | b"hcd" | b"pqd" | b"irmpd" | b"mpd" => Some(Series::By),
        b"etd" | b"ecd" => Some(Series::Cz),
        b"ethcd" | b"etcid" | b"etd+sa" => Some(Series::Bycz),
        _ => None,
    }
}

/// The ions of two activations of one precursor.
pub(super) fn both(first: Option<Series>, second: Option<Series>) -> Option<Series> {
    match (first, second) {
        (Some(first), Some(second)) if first != second => Some(Series::Bycz),
        _ => first.or(second),
    }
}

/// What a Thermo filter string, such as `FTMS + c NSI d Full ms2 548.45@hcd36.00`, says.
#[derive(Default)]
pub(super) struct Filter {
    pub resolution: Option<Resolution>,
    pub series: Option<Series>,
    pub is_data_dependent: bool,
}

impl Filter {
    pub(super) fn parse(text: &str) -> Self {
        let methods = text.split('@').skip(1).map(|step| {
            let letters = step.bytes().take_while(u8::is_ascii_alphabetic).count();
            series_of_method(&step.as_bytes()[..letters])
        });
        let mut words = text.split_ascii_whitespace();
        Self {
            resolution: words.next().and_then(|word| resolution_of_analyser(word.as_bytes())),
            series: methods.fold(None, both),
            is_data_dependent: words.any(|word| word == "d"),
        }
    }
}

/// The resolution of an analyser's name, or of its abbreviation in a Thermo filter string.
pub(super) fn resolution_of_analyser(name: &[u8]) -> Option<Resolution> {
    let name = String::from_utf8_lossy(name).to_ascii_lowercase();
    let has_any = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    if has_any(&["ftms", "astms", "tof", "flight", "orbitrap", "fourier", "icr", "astral"]) {
        Some(Resolution::High)
    } else {
        has_any(&["itms", "ion trap", "iontrap"]).then_some(Resolution::Low)
    }
}

/// Whether a model has an ion trap beside its Orbitrap or FT-ICR cell.
pub(super) fn is_hybrid(model: &str) -> bool {
    let has_any = |parts: &[&str]| parts.iter().any(|part| model.contains(part));
    let lines = ["LTQ", "Velos", "Elite", "Fusion", "Eclipse", "Ascend", "ID-X", "IQ-X"];
    has_any(&["Orbitrap", "FT"]) && has_any(&lines)
}
