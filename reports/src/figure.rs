//! One annotated spectrum as a standalone SVG image.
//!
//! From the top: the peptide with its cleavages, the peaks, the deleted ions, and the m/z errors.

use std::fmt::{self, Formatter};

use trellis_core::chemistry::{Ion, Resolution, Shift};

use super::markup::Xml;
use super::names::join_accessions;
use psms::{Psm, Results, SpectrumInfo};
use scoring::{Annotation, Role, fragment_error};

const WIDTH: f64 = 1100.0;
const HEIGHT: f64 = 660.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 25.0;
/// The heights of the peptide, the tallest peak, the peaks' feet, and an error of zero.
const LADDER: f64 = 112.0;
const TOP: f64 = 185.0;
const BASE: f64 = 470.0;
const ZERO_ERROR: f64 = 545.0;
const ERROR_REACH: f64 = 32.0;
/// A line of the heading is cut at this many characters.
const LINE_CHARACTERS: usize = 150;

const STYLE: &str = "text{font:12px sans-serif;fill:#4b5563}line,path{fill:none;stroke:#9ca3af}\
.title{font-size:16px;font-weight:bold;fill:#111827}.middle{text-anchor:middle}.end{text-anchor:end}\
.residue{font:18px monospace;fill:#111827}.modified{font-weight:bold;fill:#7c3aed}\
.label{paint-order:stroke;stroke:white;stroke-width:3}.leader{stroke-dasharray:1 2}\
.unscored,.grid{stroke:#dfe3e8}.inserted{stroke:#6b7280}.deleted{stroke-dasharray:3 2}\
line.prefix,path.prefix{stroke:#0b63b8;stroke-width:1.6}text.prefix,circle.prefix{fill:#0b63b8}\
line.suffix,path.suffix{stroke:#c2410c;stroke-width:1.6}text.suffix,circle.suffix{fill:#c2410c}";

pub(super) struct Figure<'a> {
    pub results: &'a Results,
    pub spectrum: &'a SpectrumInfo,
    pub psm: &'a Psm,
    pub annotation: &'a Annotation,
}

/// The m/z range that is drawn.
#[derive(Clone, Copy)]
struct Axis {
    low: f64,
    high: f64,
}

impl Axis {
    fn holds(self, ion: &Ion) -> bool {
        (self.low..=self.high).contains(&ion.mz)
    }

    fn x(self, mz: impl Into<f64>) -> f64 {
        LEFT + (mz.into() - self.low) / (self.high - self.low) * (RIGHT - LEFT)
    }
}

fn side(ion: Ion) -> &'static str {
    if ion.kind.is_prefix() { "prefix" } else { "suffix" }
}

fn name(ion: Ion) -> String {
    format!("{}{}{}", ion.kind.letter(), ion.ordinal, if ion.charge > 1 { "²⁺" } else { "" })
}

/// The least of 1, 2 and 5 times a power of ten that is at least `value`.
fn round_up(value: f64) -> f64 {
    let power = 10f64.powf(value.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|step| step * power >= value).unwrap_or(10.0) * power
}

fn text(f: &mut Formatter, class: &str, (x, y): (f64, f64), words: &str) -> fmt::Result {
    writeln!(f, r#"<text class="{class}" x="{x:.1}" y="{y:.1}">{}</text>"#, Xml(words))
}

fn line(f: &mut Formatter, class: &str, [x1, y1, x2, y2]: [f64; 4]) -> fmt::Result {
    writeln!(f, r#"<line class="{class}" x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}"/>"#)
}

impl fmt::Display for Figure<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let peptide = self.results.search.index.alphabet.proforma(self.psm.peptidoform());
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" role="img">
<title>{peptide}/{}</title>
<style>{STYLE}</style>
<rect width="100%" height="100%" fill="white"/>"#,
            self.psm.charge
        )?;
        // The ions of a long peptide reach far beyond what was scanned, so only the peaks count.
        let all = self.annotation.peaks.iter().map(|(peak, _)| f64::from(peak.mz));
        let (low, high) = (all.clone().fold(f64::MAX, f64::min), all.fold(0.0, f64::max));
        let axis = Axis { low: (low - 25.0).max(0.0), high: high + 25.0 };
        self.heading(f, &peptide)?;
        self.ladder(f)?;
        self.peaks(f, axis)?;
        self.errors(f, axis)?;
        self.legend(f, axis)?;
        writeln!(f, "</svg>")
    }
}

impl Figure<'_> {
    fn heading(&self, f: &mut Formatter, peptide: &str) -> fmt::Result {
        let (psm, spectrum) = (self.psm, self.spectrum);
        let kind = if psm.is_decoy { " (decoy)" } else { "" };
        let on = |shift: Shift| format!(", {:+.3} on residue {}", shift.mass, shift.residue);
        let shift = psm.shift().map(on).unwrap_or_default();
        text(f, "title", (LEFT, 28.0), &format!("{peptide}, {}+{shift}{kind}", psm.charge))?;
        let q_value = psm.q_value.map(|q| format!(", q-value {q:.4}")).unwrap_or_default();
        let scores = format!(
            "rank {}, score {:.3}{q_value}, XCorr {:.3}, DRIP {:.3} · precursor {:.4} m/z, off by \
             {:+.4} Da ({:+.1} ppm)",
            psm.rank,
            psm.score,
            psm.xcorr,
            psm.drip.score,
            psm.precursor_mz,
            psm.mass_shift(),
            psm.error_ppm()
        );
        let path = &self.results.search.files[spectrum.file as usize].path;
        let proteins = join_accessions(self.results.proteins_of(psm), psm.is_decoy);
        let source = format!("scan {} of {path} · {proteins}", spectrum.scan);
        for (y, words) in [(48.0, scores), (66.0, source)] {
            let cut = words.char_indices().nth(LINE_CHARACTERS);
            let cut = cut.map(|(at, _)| format!("{}…", &words[..at]));
            text(f, "about", (LEFT, y), cut.as_ref().unwrap_or(&words))?;
        }
        Ok(())
    }

    /// The residues, with a flag at each bond whose ion is matched.
    fn ladder(&self, f: &mut Formatter) -> fmt::Result {
        let residues = self.psm.peptidoform().residues();
        let step = ((RIGHT - LEFT) / residues.len() as f64).min(28.0);
        for (at, &code) in residues.iter().enumerate() {
            let symbol = self.results.search.index.alphabet.symbol(code);
            let is_shifted = self.psm.shift_sites().contains(&(at as u8 + 1));
            let class =
                if symbol.modifications.is_empty() && !is_shifted { "" } else { " modified" };
            let place = (LEFT + (at as f64 + 0.5) * step, LADDER + 6.0);
            text(
                f,
                &format!("residue middle{class}"),
                place,
                &char::from(symbol.letter).to_string(),
            )?;
        }
        for (_, ion) in self.annotation.matches() {
            let ordinal = usize::from(ion.ordinal);
            let (bond, flag) = match ion.kind.is_prefix() {
                true => (ordinal, "v13l-7 4"),
                false => (residues.len() - ordinal, "v-13l7 -4"),
            };
            let (class, x) = (side(ion), LEFT + bond as f64 * step);
            writeln!(f, r#"<path class="{class}" d="M{x:.1} {LADDER}{flag}"/>"#)?;
        }
        Ok(())
    }

    /// Heights go by the square root of intensity, as DRIP reads them.
    fn peaks(&self, f: &mut Formatter, axis: Axis) -> fmt::Result {
        let base = self.annotation.base_intensity();
        let y = |share: f32| BASE - f64::from(share.sqrt()) * (BASE - TOP);
        for percent in [0.0, 5.0, 25.0, 50.0, 100.0] {
            let y = y(percent / 100.0);
            line(f, if percent == 0.0 { "axis" } else { "grid" }, [LEFT, y, RIGHT, y])?;
            text(f, "end", (LEFT - 8.0, y + 4.0), &format!("{percent}%"))?;
        }
        let mut peaks = self.annotation.peaks.clone();
        peaks.sort_by_key(|(_, role)| (matches!(role, Role::Matched(_)), *role == Role::Inserted));
        for (peak, role) in peaks {
            let class = match role {
                Role::Unscored => "peak unscored".into(),
                Role::Inserted => "peak inserted".into(),
                Role::Matched(ion) => format!("peak matched {}", side(ion)),
            };
            line(f, &class, [axis.x(peak.mz), BASE, axis.x(peak.mz), y(peak.intensity / base)])?;
        }
        for &ion in self.annotation.deleted.iter().filter(|ion| axis.holds(ion)) {
            let (class, x) = (format!("ion deleted {}", side(ion)), axis.x(ion.mz));
            line(f, &class, [x, BASE + 4.0, x, BASE + 18.0])?;
        }

        // Stronger peaks get their labels first. A label moves up until it is clear of the others.
        let mut matches: Vec<_> = self.annotation.matches().collect();
        matches.sort_by(|a, b| b.0.intensity.total_cmp(&a.0.intensity));
        let mut taken: Vec<(f64, f64, f64)> = Vec::new();
        for (peak, ion) in matches {
            let (label, x) = (name(ion), axis.x(peak.mz));
            let half = 3.4 * label.chars().count() as f64;
            let is_clear = |y: &f64| {
                taken.iter().all(|it| (it.0 - x).abs() > it.2 + half || (it.1 - y).abs() >= 12.0)
            };
            let lowest = y(peak.intensity / base) - 4.0;
            if let Some(y) = (0..4).map(|up| lowest - 13.0 * f64::from(up)).find(is_clear) {
                taken.push((x, y, half));
                if y < lowest {
                    line(f, "leader", [x, lowest + 3.0, x, y + 3.0])?;
                }
                text(f, &format!("label middle {}", side(ion)), (x, y), &label)?;
            }
        }
        Ok(())
    }

    fn errors(&self, f: &mut Formatter, axis: Axis) -> fmt::Result {
        let resolution = self.spectrum.resolution;
        let (unit, least) = if resolution == Resolution::High { ("ppm", 5.0) } else { ("Th", 0.2) };
        let errors = (self.annotation.matches())
            .map(|(peak, ion)| (peak, ion, fragment_error(peak, ion, resolution)));
        let reach = round_up(errors.clone().map(|error| error.2.abs()).fold(least, f64::max));
        for (sign, label) in
            [(1.0, format!("+{reach}")), (0.0, unit.into()), (-1.0, format!("−{reach}"))]
        {
            let y = ZERO_ERROR - sign * ERROR_REACH;
            line(f, if sign == 0.0 { "axis" } else { "grid" }, [LEFT, y, RIGHT, y])?;
            text(f, "end", (LEFT - 8.0, y + 4.0), &label)?;
        }
        for (peak, ion, error) in errors {
            let (x, y) = (axis.x(peak.mz), ZERO_ERROR - error / reach * ERROR_REACH);
            writeln!(f, r#"<circle class="{}" cx="{x:.1}" cy="{y:.1}" r="2.5"/>"#, side(ion))?;
        }
        let (step, y) = (round_up((axis.high - axis.low) / 14.0), ZERO_ERROR + ERROR_REACH);
        for tick in (axis.low / step).ceil() as u32..=(axis.high / step) as u32 {
            let mz = f64::from(tick) * step;
            line(f, "axis", [axis.x(mz), y, axis.x(mz), y + 5.0])?;
            text(f, "middle", (axis.x(mz), y + 19.0), &mz.to_string())?;
        }
        text(f, "middle", ((LEFT + RIGHT) / 2.0, y + 37.0), "m/z")
    }

    fn legend(&self, f: &mut Formatter, axis: Axis) -> fmt::Result {
        let drip = &self.psm.drip;
        let beyond = match self.annotation.deleted.iter().filter(|ion| !axis.holds(ion)).count() {
            0 => String::new(),
            count => format!(", {count} beyond the axis"),
        };
        let entries = [
            ("prefix", "N-terminal ion".to_owned()),
            ("suffix", "C-terminal ion".to_owned()),
            ("inserted", format!("{} inserted peaks", drip.insertions)),
            ("unscored", "too weak to be scored".to_owned()),
            ("deleted inserted", format!("{} deleted ions{beyond}", drip.deletions)),
        ];
        for (at, (class, words)) in entries.into_iter().enumerate() {
            let (x, y) = (LEFT + 170.0 * at as f64, HEIGHT - 18.0);
            line(f, class, [x, y - 11.0, x, y + 3.0])?;
            text(f, "legend", (x + 8.0, y), &words)?;
        }
        Ok(())
    }
}
