//! `report.html`: one page that needs no network, and whose size does not grow with the PSMs.
//!
//! The page's scripts draw it from two blocks of data: JSON, and the sample's spectra in base64.
//! Users' text is only ever in the JSON, and the scripts only ever make text nodes of it.

mod charts;
mod intensities;
mod proteins;
mod runs;
mod sample;

use std::io::{self, Write};

use serde::Serialize;

use self::charts::Charts;
use self::intensities::Samples;
use self::proteins::Proteins;
use self::runs::Runs;
use self::sample::{Basis, Row, ShownRows};
use crate::summary;
use confidence::{Identifications, MassShifts};
use quant::Quantities;

/// Each `{{name}}` in it is filled by [`write`].
const PAGE: &str = include_str!("page.html");
const STYLE: &str = include_str!("style.css");
const SCRIPT: &str = concat!(
    include_str!("drawing.js"),
    include_str!("overview.js"),
    include_str!("charts.js"),
    include_str!("listing.js"),
    include_str!("runs.js"),
    include_str!("intensities.js"),
    include_str!("proteins.js"),
    include_str!("spectrum.js"),
    include_str!("table.js"),
);

#[derive(Serialize)]
struct Data<'a> {
    summary: serde_json::Value,
    runs: Runs,
    charts: Charts,
    intensities: Option<Samples<'a>>,
    proteins: Proteins<'a>,
    shifts: Option<&'a MassShifts>,
    psms: &'a [Row<'a>],
}

pub(super) fn write(
    out: &mut impl Write,
    found: &Identifications,
    quantities: Option<&Quantities>,
) -> io::Result<()> {
    let basis = Basis::of(&found.winners);
    let sample = ShownRows::new(found, basis);
    let charts = Charts::new(found, basis, &sample);
    let json = serde_json::to_vec(&Data {
        summary: summary::json(found),
        runs: Runs::new(&found.results, &found.winners, basis, &charts),
        charts,
        intensities: quantities.map(Samples::new),
        proteins: Proteins::new(found),
        shifts: found.shifts.as_ref(),
        psms: &sample.rows,
    })?;
    for piece in PAGE.split("{{").flat_map(|piece| piece.split("}}")) {
        match piece {
            "style" => out.write_all(STYLE.as_bytes())?,
            "script" => out.write_all(SCRIPT.as_bytes())?,
            "data" => write_script_text(out, &json)?,
            "spectra" => sample.spectra.iter().try_for_each(|one| writeln!(out, "{one}"))?,
            _ => out.write_all(piece.as_bytes())?,
        }
    }
    Ok(())
}

/// Writes JSON without a `<`, so that nothing in it can end its element.
fn write_script_text(out: &mut impl Write, json: &[u8]) -> io::Result<()> {
    let mut done = 0;
    for at in memchr::memchr_iter(b'<', json) {
        out.write_all(&json[done..at])?;
        out.write_all(br"\u003c")?;
        done = at + 1;
    }
    out.write_all(&json[done..])
}
