//! What the settings of a build and of a search share: words, and tables of a settings file.

mod table;
mod words;

pub use table::{FileMistake, Setter, Value, list, plain, read_table, word};
pub use words::{Mistake, choose, nearest, squash};
