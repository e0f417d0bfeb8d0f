//! The `cvParam` elements of mzIdentML.

use std::fmt;

use trellis_core::space::unimod::Entry;

use crate::exchange::vocabulary::Term;
use crate::markup::Xml;

pub(super) const SECOND: Term = Term("UO:0000010", "second");
pub(super) const DALTON: Term = Term("UO:0000221", "dalton");
pub(super) const PPM: Term = Term("UO:0000169", "parts per million");
const UNKNOWN_MODIFICATION: Term = Term("MS:1001460", "unknown modification");

/// A PSI-MS term, with at most one of a text and a number.
pub(super) struct Param<'a> {
    term: Term,
    text: Option<&'a str>,
    number: Option<f64>,
    unit: Option<Term>,
}

impl<'a> Param<'a> {
    pub fn flag(term: Term) -> Self {
        Self { term, text: None, number: None, unit: None }
    }

    pub fn text(term: Term, text: &'a str) -> Self {
        Self { text: Some(text), ..Self::flag(term) }
    }

    pub fn number(term: Term, number: f64) -> Self {
        Self { number: Some(number), ..Self::flag(term) }
    }

    pub fn unit(self, unit: Term) -> Self {
        Self { unit: Some(unit), ..self }
    }
}

impl fmt::Display for Param<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Term(accession, name) = self.term;
        write!(f, r#"<cvParam cvRef="PSI-MS" accession="{accession}" name="{name}""#)?;
        if let Some(text) = self.text {
            write!(f, r#" value="{}""#, Xml(text))?;
        } else if let Some(number) = self.number {
            write!(f, r#" value="{number:?}""#)?;
        }
        if let Some(Term(accession, name)) = self.unit {
            write!(f, r#" unitCvRef="UO" unitAccession="{accession}" unitName="{name}""#)?;
        }
        f.write_str("/>")
    }
}

/// The term that names a modification.
pub(super) struct Unimod(pub Option<&'static Entry>);

impl fmt::Display for Unimod {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(Entry { name, accession, .. }) = self.0 else {
            return Param::flag(UNKNOWN_MODIFICATION).fmt(f);
        };
        let name = Xml(name);
        write!(f, r#"<cvParam cvRef="UNIMOD" accession="UNIMOD:{accession}" name="{name}"/>"#)
    }
}
