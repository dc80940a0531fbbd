//! The data beside a graph, such as a price or an activity, and the conditions that can be put on it.

mod expression;
mod map;
mod number;
#[cfg(test)]
mod tests;
mod value;
mod wire;

pub(crate) use expression::{Expression, ExpressionError, FieldTest, NumberRange};
pub(crate) use map::{Fields, Row};
pub(crate) use number::{DecimalMark, Number};
pub(crate) use value::{SortKey, Value};
