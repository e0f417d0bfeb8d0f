//! The output flags and the closing summary that `trellis search` and `trellis merge` share.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::bail;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use searcher::{Format, Outcome, OutputDir, OutputRequest, SearchFile};
use tracing::{error, info, warn};
use trellis_core::settings::Mistake;

use crate::interrupt::{self, Salvage};
use crate::search_index::built_with;

/// A parser that lets `--help` and shell completions list the words of a setting.
pub fn choice<T>(words: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = Mistake> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).try_map(|word| word.parse())
}

#[derive(clap::Args)]
pub struct OutputArgs {
    /// The directory for the results
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// Replace earlier results in --out
    #[arg(long)]
    overwrite: bool,
    /// Also write this format (repeats)
    #[arg(long = "format", value_name = "FORMAT", value_delimiter = ',')]
    #[arg(value_parser = choice::<Format>(Format::WORDS), ignore_case = true)]
    pub formats: Vec<Format>,
    /// Leave out report.html
    #[arg(long)]
    no_report: bool,
}

impl OutputArgs {
    /// `salvage` is for the temporary files, should a signal stop the command.
    pub fn prepare(&self, salvage: Salvage) -> anyhow::Result<OutputDir> {
        if !self.out.exists() {
            interrupt::remove_if_empty_when_stopped(&self.out);
        }
        let out = OutputDir::prepare(&self.out, self.overwrite)?;
        interrupt::salvage_when_stopped(out.scratch(), salvage);
        Ok(out)
    }

    /// What to write for a search of the index with this description.
    pub fn request(
        &self,
        file: &SearchFile,
        index_description: &str,
    ) -> anyhow::Result<OutputRequest> {
        let settings_file =
            format!("{}\n{}", file.to_toml(), built_with(index_description)?.to_toml());
        Ok(OutputRequest { formats: self.formats.clone(), report: !self.no_report, settings_file })
    }

    /// Shows the closing summary. It then fails if a spectrum file could not be read.
    pub fn show(&self, outcome: &Outcome) -> anyhow::Result<()> {
        info!("Results are in {}:\n{}", self.out.display(), outcome.summary.trim_end());
        if self.formats.contains(&Format::Pin) {
            // Without -Y, Percolator takes a target and a decoy of one spectrum for two searches.
            let pin = shell_word(&self.out.join("psms.pin").to_string_lossy());
            info!("To rescore with Percolator, with one winner per spectrum: percolator -Y {pin}");
        }
        outcome.notes.iter().for_each(|note| warn!("{note}"));
        outcome.errors.iter().for_each(|cause| error!("{cause}"));
        if !outcome.errors.is_empty() {
            bail!(
                "{} of the files could not be read, and the results leave them out",
                outcome.errors.len()
            );
        }
        Ok(())
    }
}

/// A path as it can be pasted into a shell.
fn shell_word(path: &str) -> String {
    shlex::try_quote(path).map_or_else(|_| path.to_owned(), String::from)
}
