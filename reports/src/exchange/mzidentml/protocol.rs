//! The settings of a search, as mzIdentML's protocol.

use std::io::{self, Write};

use trellis_core::chemistry::{Modification, Resolution};
use trellis_core::space::unimod::Entry;
use trellis_core::space::{Cleavage, Place};

use super::params::{DALTON, PPM, Param, Unimod};
use crate::exchange::space::{Searched, Space, is_terminus};
use crate::exchange::vocabulary::Term;
use crate::markup::Xml;
use confidence::FDR;
use psms::SearchInfo;

pub(super) fn write(
    out: &mut impl Write,
    search: &SearchInfo,
    space: &Space,
    has_q_values: bool,
) -> io::Result<()> {
    let [kind, precursors, fragments, processing] = [
        Term("MS:1001083", "ms-ms search"),
        Term("MS:1001211", "parent mass type mono"),
        Term("MS:1001256", "fragment mass type mono"),
        Term("MS:1002495", "no special processing"),
    ]
    .map(Param::flag);
    let (score, window) = (search.settings.score, search.settings.precursor_tolerance);
    writeln!(
        out,
        r#"<AnalysisProtocolCollection>
<SpectrumIdentificationProtocol id="protocol" analysisSoftware_ref="trellis">
 <SearchType>{kind}</SearchType>
 <AdditionalSearchParams>
  {precursors}
  {fragments}
  {processing}
  <userParam name="trellis:search_score" value="{score}"/>
  <userParam name="trellis:precursor_tolerance" value="{window}"/>
 </AdditionalSearchParams>"#
    )?;
    if !space.modifications.is_empty() {
        writeln!(out, " <ModificationParams>")?;
        for &searched in &space.modifications {
            write_modification(out, searched)?;
        }
        writeln!(out, " </ModificationParams>")?;
    }
    write_enzymes(out, space)?;

    let any_low = search.totals().fragments.get(Resolution::Low.name()) > 0;
    let half_bin = if any_low { Resolution::Low } else { Resolution::High }.width() / 2.0;
    write_tolerance(out, "FragmentTolerance", [half_bin; 2], DALTON)?;
    // At this mass a ppm is a Da. A window in Th is given for charge 2.
    let (least, greatest) = window.masses(1e6, 2);
    let limits = [1e6 - least, greatest - 1e6].map(|limit| (limit * 1e6).round() / 1e6);
    write_tolerance(out, "ParentTolerance", limits, if window.is_ppm() { PPM } else { DALTON })?;

    let threshold = match has_q_values {
        true => Param::number(Term("MS:1002350", "PSM-level global FDR"), FDR),
        false => Param::flag(Term("MS:1001494", "no threshold")),
    };
    writeln!(out, " <Threshold>{threshold}</Threshold>")?;
    writeln!(out, "</SpectrumIdentificationProtocol>\n</AnalysisProtocolCollection>")
}

fn write_modification(
    out: &mut impl Write,
    Searched { letter, place, modification, entry }: Searched,
) -> io::Result<()> {
    let rule = match place {
        Place::PeptideStart => Some(Term("MS:1001189", "modification specificity peptide N-term")),
        Place::PeptideEnd => Some(Term("MS:1001190", "modification specificity peptide C-term")),
        Place::ProteinStart => Some(Term("MS:1002057", "modification specificity protein N-term")),
        Place::ProteinEnd => Some(Term("MS:1002058", "modification specificity protein C-term")),
        Place::Inside => None,
    };
    let residues = if is_terminus(letter) { '.' } else { char::from(letter) };
    let Modification { fixed, mass, .. } = modification;
    write!(
        out,
        r#"  <SearchModification fixedMod="{fixed}" massDelta="{mass:.6}" residues="{residues}">"#
    )?;
    if let Some(rule) = rule {
        write!(out, "<SpecificityRules>{}</SpecificityRules>", Param::flag(rule))?;
    }
    // Readers look a name up together with its rule, and OpenMS refuses the file if Unimod lacks
    // the pair. The peptides still have the name.
    let has_site =
        |entry: &&Entry| entry.sites().any(|it| (it.letter, it.place) == (letter, place));
    writeln!(out, "{}</SearchModification>", Unimod(entry.filter(has_site)))
}

fn write_enzymes(out: &mut impl Write, space: &Space) -> io::Result<()> {
    let (missed, semi) = (space.missed_cleavages, space.specific_ends == 1);
    let mut enzymes = Vec::new();
    for Cleavage { text, named, before, after } in space.enzyme.cleavages() {
        let name = match named {
            Some(enzyme) => Param::flag(Term(enzyme.psi_ms.0, enzyme.psi_ms.1)).to_string(),
            None => format!(r#"<userParam name="{}"/>"#, Xml(text)),
        };
        let sites = [look_around("?<", &before), look_around("?", &after)].concat();
        let sites = Xml(if sites.is_empty() { "(?=[A-Z])" } else { &sites });
        enzymes.push(format!("<SiteRegexp>{sites}</SiteRegexp><EnzymeName>{name}</EnzymeName>"));
    }
    if space.specific_ends == 0 {
        let name = Param::flag(Term("MS:1001956", "unspecific cleavage"));
        enzymes = vec![format!("<EnzymeName>{name}</EnzymeName>")];
    }
    // Enzymes that were used together may each make one end of a peptide.
    writeln!(out, r#" <Enzymes independent="false">"#)?;
    for (at, content) in enzymes.iter().enumerate() {
        writeln!(
            out,
            r#"  <Enzyme id="enzyme_{at}" missedCleavages="{missed}" semiSpecific="{semi}">{content}</Enzyme>"#
        )?;
    }
    writeln!(out, " </Enzymes>")
}

/// The shortest assertion that the residue in one direction is among `letters`, as in `(?![P])`.
fn look_around(direction: &str, letters: &str) -> String {
    let others: String = ('A'..='Z').filter(|&letter| !letters.contains(letter)).collect();
    match others.len() {
        0 => String::new(),
        1..13 | 26 => format!("({direction}![{others}])"),
        _ => format!("({direction}=[{letters}])"),
    }
}

fn write_tolerance(
    out: &mut impl Write,
    element: &str,
    [plus, minus]: [f64; 2],
    unit: Term,
) -> io::Result<()> {
    let plus = Param::number(Term("MS:1001412", "search tolerance plus value"), plus).unit(unit);
    let minus = Param::number(Term("MS:1001413", "search tolerance minus value"), minus).unit(unit);
    writeln!(out, " <{element}>\n  {plus}\n  {minus}\n </{element}>")
}
