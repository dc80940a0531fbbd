//! A molfile's lines, each with its place for messages.

use std::str::FromStr;

use crate::chem::error::{ChemError, Place, quoted};

pub(super) struct MolfileLines<'a> {
    lines: std::str::Lines<'a>,
    number: usize,
}

impl<'a> MolfileLines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { lines: text.lines(), number: 0 }
    }

    pub fn next(&mut self) -> Option<MolfileLine<'a>> {
        self.number += 1;
        Some(MolfileLine { text: self.lines.next()?, place: Place::Line(self.number) })
    }

    pub fn require(&mut self, what: &str) -> Result<MolfileLine<'a>, ChemError> {
        self.next()
            .ok_or_else(|| Place::Line(self.number).syntax(format!("the text ends before {what}")))
    }
}

#[derive(Clone, Copy)]
pub(super) struct MolfileLine<'a> {
    pub text: &'a str,
    pub place: Place,
}

pub(super) fn parse<T: FromStr>(text: &str, what: &str, place: Place) -> Result<T, ChemError> {
    text.parse().map_err(|_| place.syntax(format!("expected {what}, found {}", quoted(text))))
}
