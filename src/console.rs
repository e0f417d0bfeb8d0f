//! What a person sees on standard error: messages, progress and failures.
//!
//! Libraries speak through `tracing`. A terminal gets progress bars, a batch job plain lines.

use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, MultiProgress, ProgressBar, ProgressStyle};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);
/// The least time between progress lines in a log.
const LINE_INTERVAL: Duration = Duration::from_secs(10);

/// A mistake in the flags or settings, which gives exit status 2.
#[derive(Debug)]
pub struct Usage(pub String);

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// Sends `tracing` events to standard error.
pub fn start(quiet: bool) {
    tracing_subscriber::fmt()
        .with_max_level(if quiet { Level::WARN } else { Level::INFO })
        .with_writer(|| AboveBars)
        .log_internal_errors(false)
        .event_format(Plain)
        .init();
}

/// Prints an error and gives its exit status.
pub fn fail(error: &anyhow::Error) -> i32 {
    tracing::error!("{error:#}");
    if error.is::<Usage>() { 2 } else { 1 }
}

/// Prints a result on standard output. A reader that has gone, such as `head`, is no failure.
pub fn print(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

struct AboveBars;

impl Write for AboveBars {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        BARS.suspend(|| io::stderr().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}

struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<S, N>,
        mut line: Writer,
        event: &Event,
    ) -> fmt::Result {
        line.write_str(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        })?;
        context.format_fields(line.by_ref(), event)?;
        writeln!(line)
    }
}

/// The progress of long work.
pub struct Progress {
    bar: Option<ProgressBar>,
    last_line: Mutex<Instant>,
}

impl Progress {
    /// Shows nothing until the first update.
    pub fn new() -> Self {
        let shown = io::stderr().is_terminal() && tracing::enabled!(Level::INFO);
        let style =
            ProgressStyle::with_template("{msg} {wide_bar} {human_pos}/{human_len} {elapsed}");
        let bar = style
            .ok()
            .filter(|_| shown)
            .map(|style| BARS.add(ProgressBar::new(0).with_style(style)));
        Self { bar, last_line: Mutex::new(Instant::now()) }
    }

    /// Reports that `done` of `total` units of a stage are finished. Any thread may call it.
    pub fn update(&self, stage: &str, done: u64, total: u64) {
        if let Some(bar) = &self.bar {
            bar.set_length(total);
            bar.set_position(done);
            bar.set_message(stage.to_owned());
        } else if let Ok(mut last_line) = self.last_line.try_lock()
            && last_line.elapsed() >= LINE_INTERVAL
        {
            *last_line = Instant::now();
            tracing::info!("{stage}: {} of {}", HumanCount(done), HumanCount(total));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
