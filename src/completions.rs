//! `trellis completions`.

use clap_complete::Shell;

use crate::console;

/// Print a script that completes commands and flags
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  trellis completions bash > ~/.local/share/bash-completion/completions/trellis"
)]
pub struct Args {
    /// The shell to complete in
    shell: Shell,
}

pub fn run(args: &Args, mut command: clap::Command) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "trellis", &mut script);
    Ok(console::print(&String::from_utf8_lossy(&script))?)
}
