//! Reads MDL molfiles, V2000 and V3000, up to `M  END`.
//!
//! The S-groups that carry no chemistry are passed over, and no fault in a stereo mark is an error.
//! Memory follows the lines that are there, not the counts that the file claims.

mod lines;
mod sgroup;
mod table;
mod v2000;
mod v3000;

use super::error::{ChemError, Place};
use super::query::Conditions;
use super::semantics::Semantics;
use super::stereo::Drawing;
use super::structure::{StereoMarks, Structure};
use crate::graph::Limits;
use lines::MolfileLines;
use sgroup::Sgroups;
pub(super) use table::{AtomField, Ctab};

/// The lines before the counts line.
const HEADER_LINES: usize = 3;

pub(super) fn read(
    text: &str,
    semantics: Semantics,
    marks: StereoMarks,
    limits: &Limits,
) -> Result<(Structure, Conditions), ChemError> {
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
    let mut table = Ctab::new(limits, semantics);
    table.drawing = (marks == StereoMarks::Read).then(Drawing::default);
    let mut groups = Sgroups::default();
    if counts.text.trim_end().to_ascii_uppercase().ends_with("V3000") {
        v3000::read(&mut lines, &mut table, &mut groups)?;
    } else {
        v2000::read(counts, &mut lines, &mut table, &mut groups)?;
    }
    groups.apply(&mut table)?;
    Ok(table.finish())
}

/// Whether the semantics may decide what this molfile means. It is cheap, and errs towards true.
pub(crate) fn molfile_depends_on_semantics(text: &str) -> bool {
    text.lines().any(|line| {
        let line = line.trim_ascii_end();
        let Some(statement) = line.strip_prefix("M  V30 ") else {
            let column =
                |range: std::ops::Range<usize>| line.get(range).unwrap_or_default().trim_ascii();
            let is_hydrogen_bond = column(6..line.len().min(9)).parse() == Ok(10);
            return match column(0..6) {
                "M  ZBO" | "M  ZCH" | "M  HYD" | "S  SKP" => true,
                "M  SDT" => sgroup::mentions_chemistry(line),
                _ => is_hydrogen_bond && column(3..6).parse::<u32>().is_ok(),
            };
        };
        let mut words = statement.split_ascii_whitespace();
        match (words.next(), words.next()) {
            (Some("BEGIN"), Some(block)) if block.eq_ignore_ascii_case("SGROUP") => true,
            (Some(first), Some(kind)) if first != "COUNTS" && kind.parse() == Ok(10) => true,
            // A statement that is continued this early could turn out to be either.
            _ => statement.ends_with('-') && words.next().is_none(),
        }
    })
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
