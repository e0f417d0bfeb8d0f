//! The definition that `parallel` must match: one line after another, with no fast path.

use trellis_core::text::{Input, TextError};

use super::{Dialect, Entries};
use crate::delivery::Delivery;
use crate::error::{Cause, Position, Stop};
use crate::limits;

pub(crate) fn read<D: Dialect>(input: Input, delivery: &mut Delivery) -> Result<(), Stop> {
    let mut lines = input.lines(limits::LINE_BYTES);
    let (mut parser, mut entries) = (D::default(), Entries::new(delivery));
    for number in 1.. {
        let entry = match lines.next_line() {
            Ok(Some(line)) => parser.line(line.bytes.trim_ascii()),
            Ok(None) => {
                let last = parser.end_of_file();
                return entries
                    .deliver(last.map_err(|cause| Position::Line(number - 1).stop(cause))?);
            }
            Err(TextError::LineTooLong { .. }) => Err(Cause::LineTooLong),
            Err(error) => Err(error.into()),
        };
        entries.deliver(entry.map_err(|cause| Position::Line(number).stop(cause))?)?;
    }
    Ok(())
}
