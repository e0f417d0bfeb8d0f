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
