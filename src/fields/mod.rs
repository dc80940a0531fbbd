//! The data beside a graph, such as a price or an activity, and the conditions that can be put on it.

mod expression;
mod groups;
mod map;
mod names;
mod number;
mod order;
#[cfg(test)]
mod tests;
mod value;
mod wire;

pub(crate) use expression::{Expression, FieldTest, NumberRange};
pub(crate) use groups::{Group, Groups};
pub(crate) use map::{Fields, Row};
pub(crate) use names::{UniqueNames, nearest_name, unquoted_name};
pub(crate) use number::{DecimalMark, Number};
pub(crate) use order::SortOrder;
pub(crate) use value::{SortKey, Value};
