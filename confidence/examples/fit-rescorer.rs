//! Prints the rescorer's built-in weights, fitted to the searches whose directories are given.
//! `scoring/src/model/built_in/fit-rescorer.sh` runs it.

use std::error::Error;

use psms::Results;

fn main() -> Result<(), Box<dyn Error>> {
    let searches = std::env::args_os().skip(1).map(|dir| Results::read(dir.as_ref()));
    print!("{}", confidence::fit_rescorer(&searches.collect::<Result<Vec<_>, _>>()?)?);
    Ok(())
}
