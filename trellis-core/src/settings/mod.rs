//! What the settings of a build and of a search share: words, sizes, and tables of a settings file.

mod byte_size;
mod table;
mod words;

pub use byte_size::ByteSize;
pub use table::{FileMistake, Setter, Value, list, plain, read_table, word};
pub use words::{Mistake, choose, nearest, squash};
