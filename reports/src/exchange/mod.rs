//! Files for other tools. Each is written as it is made, so none is held in memory.

pub(super) mod mzidentml;
pub(super) mod mztab;
pub(super) mod parquet;
pub(super) mod pepxml;
pub(super) mod pin;
mod proteins;
mod sources;
mod space;
mod spellings;
mod vocabulary;

pub(crate) use self::sources::encoding_note;
