//! Turns scores into statements of confidence.

mod q_values;

pub(crate) use q_values::q_values;
