//! What the readers of all network formats share: the builder, warnings, and skipped lines.

use std::fmt::Display;
use std::io;

use super::options::{NetworkBuilder, NetworkOptions};
use crate::formats::text::Text;
use crate::formats::{ReadError, SpecError, Unreadable};
use crate::graph::Direction;

/// More unreadable lines than this are only counted.
const MOST_SKIPS_SHOWN: usize = 10;

pub(super) struct Reading<'a> {
    pub options: NetworkOptions<'a>,
    pub network: &'a mut dyn NetworkBuilder,
    pub direction: Direction,
    pub warnings: Vec<String>,
    /// The name of the file being read.
    file: String,
    skipped: usize,
    first_skip: Option<String>,
}

impl<'a> Reading<'a> {
    pub fn new(options: NetworkOptions<'a>, network: &'a mut dyn NetworkBuilder) -> Self {
        let direction = Direction::from_flag(options.directed);
        let (warnings, file) = Default::default();
        Self { options, network, direction, warnings, file, skipped: 0, first_skip: None }
    }

    pub fn read_file(
        &mut self,
        text: Text,
        read: impl FnOnce(Text, &mut Self) -> Result<(), ReadError>,
    ) -> Result<(), ReadError> {
        self.file = text.name().to_owned();
        let progress = text.progress();
        read(text, self)?;
        if let Some(warning) = progress.encoding_warning() {
            self.warn(warning);
        }
        self.first_skip = None;
        if let skipped @ 1.. = std::mem::take(&mut self.skipped) {
            self.warn(format!("unreadable lines skipped: {skipped}"));
        }
        Ok(())
    }

    pub fn unreadable(&self, cause: impl Display) -> ReadError {
        ReadError::io(&self.file, io::Error::other(cause.to_string()))
    }

    pub fn nothing_readable(&self, what: &str) -> ReadError {
        match &self.first_skip {
            Some(skip) => self.unreadable(format!("it holds no readable {what} ({skip})")),
            None => self.unreadable(format!("it holds no {what}")),
        }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(format!("{}: {warning}", self.file));
    }

    pub fn warn_of_weights(&mut self, what_is: &str) {
        self.warn(format!("{what_is} ignored: edges have no weight, and a distance counts hops"));
    }

    /// Passes over an unreadable line, unless the source is strict.
    pub fn skip(&mut self, line: u64, cause: String) -> Result<(), ReadError> {
        self.first_skip.get_or_insert_with(|| format!("line {line}: {cause}"));
        let error = Unreadable { file: self.file.clone(), line, cause: SpecError::Syntax(cause) };
        if self.options.strict {
            return Err(Box::new(error).into());
        }
        self.skipped += 1;
        if self.skipped <= MOST_SKIPS_SHOWN {
            self.warnings.push(error.to_string());
        }
        Ok(())
    }
}
