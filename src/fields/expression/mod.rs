//! The language of `where`: SQL's conditions, with its three truth values. `None` is unknown.
//!
//! The parser is our own. SQL parsers lack `STARTS WITH`, and read far more than we could answer.

mod lexer;
mod like;
mod parser;
mod test;
mod tree;

#[cfg(test)]
pub(super) use lexer::ExpressionError;
pub(crate) use test::{FieldTest, NumberRange};
pub(crate) use tree::Expression;
