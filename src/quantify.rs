//! The flags of quantification, which `trellis search` and `trellis merge` share.

use searcher::{Quantify, SearchSettings};

use crate::results::choice;

#[derive(clap::Args)]
#[command(next_help_heading = "Quantification")]
pub struct QuantifyArgs {
    /// Also quantify, by these reporter ions or by MS1 peaks
    #[arg(long, value_name = "METHOD", value_parser = choice::<Quantify>(Quantify::WORDS), ignore_case = true)]
    quantify: Option<Quantify>,
    /// Samples, fractions and channels, as SDRF or a plain table [default: a sample per file]
    #[arg(long, value_name = "FILE")]
    design: Option<String>,
    /// The isotopic impurities of the labels, from their data sheet
    #[arg(long, value_name = "FILE")]
    impurities: Option<String>,
    /// The FDR that admits PSMs, peptides and protein groups [default: 0.01]
    #[arg(long, value_name = "Q")]
    quantify_fdr: Option<f64>,
    /// The FDR of transfers between label-free runs; 0 makes none [default: 0.01]
    #[arg(long, value_name = "Q")]
    transfer_fdr: Option<f64>,
    /// The precursor purity that admits a scan's reporter ions [default: 0.5]
    #[arg(long, value_name = "SHARE")]
    min_purity: Option<f64>,
    /// Do not scale the samples to a common level
    #[arg(long)]
    no_normalise: bool,
}

impl QuantifyArgs {
    pub fn apply(&self, settings: &mut SearchSettings) {
        if let Some(method) = self.quantify.filter(|&method| method != settings.quantify) {
            // Saved settings spell out the defaults of their own method, which another may refuse.
            if method.is_off() {
                *settings = settings.clone().without_quantification();
            } else if method == Quantify::LabelFree {
                (settings.impurities, settings.min_purity) = (None, None);
            } else {
                settings.transfer_fdr = None;
            }
            settings.quantify = method;
        }
        settings.design = self.design.clone().map(Into::into).or(settings.design.take());
        settings.impurities =
            self.impurities.clone().map(Into::into).or(settings.impurities.take());
        settings.quantify_fdr = self.quantify_fdr.or(settings.quantify_fdr);
        settings.transfer_fdr = self.transfer_fdr.or(settings.transfer_fdr);
        settings.min_purity = self.min_purity.or(settings.min_purity);
        settings.normalise = self.no_normalise.then_some(false).or(settings.normalise);
    }
}
