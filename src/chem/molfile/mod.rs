//! Reads MDL molfiles, V2000 and V3000, up to `M  END`.
//!
//! Coordinates, stereo marks and S-groups are passed over. Memory follows the lines that are there,
//! not the counts that the file claims.

mod lines;
mod table;
mod v2000;
mod v3000;

use super::error::{ChemError, Place};
use super::query::Conditions;
use super::structure::Structure;
use crate::graph::Limits;
use lines::MolfileLines;
use table::Ctab;

/// The lines before the counts line.
const HEADER_LINES: usize = 3;

pub(super) fn read(text: &str, limits: &Limits) -> Result<(Structure, Conditions), ChemError> {
    if text.starts_with("$RXN") {
        return Err(Place::Line(1).unsupported("a reaction"));
    }
    if text.starts_with("$MDL") {
        return Err(Place::Line(1).unsupported("an R-group file"));
    }
    let mut lines = MolfileLines::new(text);
    for _ in 0..header_lines(text) {
        lines.require("the header")?;
    }
    let counts = lines.require("the counts line")?;
    let mut table = Ctab::new(limits);
    if counts.text.trim_end().to_ascii_uppercase().ends_with("V3000") {
        v3000::read(&mut lines, &mut table)?;
    } else {
        v2000::read(counts, &mut lines, &mut table)?;
    }
    Ok(table.finish())
}

/// Pasting often drops or adds a blank line at the top, so a version mark overrules the standard.
fn header_lines(text: &str) -> usize {
    let is_marked = |line: &str| {
        let line = line.trim_end();
        line.trim_start().starts_with(|first: char| first.is_ascii_digit())
            && (line.ends_with("V2000") || line.ends_with("V3000"))
    };
    if text.lines().nth(HEADER_LINES).is_some_and(is_marked) {
        return HEADER_LINES;
    }
    text.lines().take(4 * HEADER_LINES).position(is_marked).unwrap_or(HEADER_LINES)
}
