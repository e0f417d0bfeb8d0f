//! The terms of the PSI-MS vocabulary that more than one format uses.

/// An accession and its name.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term(pub &'static str, pub &'static str);

pub(super) const SCORE: Term = Term("MS:1001153", "search engine specific score");
pub(super) const Q_VALUE: Term = Term("MS:1002354", "PSM-level q-value");

pub(super) const MZML: Term = Term("MS:1000584", "mzML format");
pub(super) const MZXML: Term = Term("MS:1000566", "ISB mzXML format");
pub(super) const MS2: Term = Term("MS:1001466", "MS2 format");
pub(super) const MGF: Term = Term("MS:1001062", "Mascot MGF format");

pub(super) const INDEX_IDS: Term = Term("MS:1000774", "multiple peak list nativeID format");
pub(super) const SCAN_IDS: Term = Term("MS:1000776", "scan number only nativeID format");
pub(super) const THERMO_IDS: Term = Term("MS:1000768", "Thermo nativeID format");
pub(super) const MZML_IDS: Term = Term("MS:1001530", "mzML unique identifier");
pub(super) const NO_IDS: Term = Term("MS:1000824", "no nativeID format");
