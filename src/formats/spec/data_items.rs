//! The data items that follow a molecule in an SD file or an RDfile. They are its fields.

use std::io::{self, Write};

use crate::fields::{DecimalMark, Fields, UniqueNames, Value};

/// Lines that start like this mean something to a reader, wherever they stand.
const MARKERS: [&str; 11] = [
    "$$$$", "$DTYPE", "$DATUM", "$MFMT", "$RFMT", "$RDFILE", "$DATM", "$RXN", "$MDL", "M  END",
    "S  SKP",
];

/// Takes the lines of a text in order, and says of each whether an `S  SKP` above covers it.
pub(crate) fn skip_tracker() -> impl FnMut(&str) -> bool {
    let mut left = 0_u16;
    move |line| {
        let is_skipped = left > 0;
        let stated = || line.strip_prefix("S  SKP")?.trim().parse().ok();
        left = if is_skipped { left - 1 } else { stated().unwrap_or(0) };
        is_skipped
    }
}

/// A record up to the end of its molecule, and the rest.
pub(crate) fn split(record: &str) -> (&str, &str) {
    const HEADER_LINES: usize = 3;
    let (mut length, mut is_skipped) = (0, skip_tracker());
    for (number, line) in record.split_inclusive('\n').enumerate() {
        length += line.len();
        if number >= HEADER_LINES && !is_skipped(line) && line.starts_with("M  END") {
            break;
        }
    }
    record.split_at(length)
}

/// The name of the item that this line begins. A value may start with `>` too, as `>10` does.
fn heading(line: &str, follows_blank: bool) -> Option<&str> {
    if let Some(name) = line.strip_prefix("$DTYPE") {
        return Some(name.trim());
    }
    let rest = line.strip_prefix('>')?;
    let named = rest.split_once('<').and_then(|(_, rest)| rest.rsplit_once('>'));
    let numbered = || rest.split_whitespace().find(|word| word.starts_with("DT") && follows_blank);
    named.map(|(name, _)| name).or_else(numbered)
}

pub(crate) fn read(record: &str) -> Fields {
    if !record.contains("\n>") && !record.contains("\n$DTYPE") {
        return Fields::default();
    }
    let (mut items, mut follows_blank) = (Vec::<(&str, Vec<&str>)>::new(), true);
    for line in split(record).1.lines().take_while(|line| line.trim() != "$$$$") {
        match (heading(line, follows_blank), items.last_mut()) {
            (Some(name), _) => items.push((name, Vec::new())),
            (None, Some((_, lines))) => {
                lines.push(line.strip_prefix("$DATUM").map_or(line, str::trim_start));
            }
            (None, None) => {}
        }
        follows_blank = line.trim().is_empty();
    }
    let mut names = UniqueNames::default();
    let field = |(name, lines): (&str, Vec<&str>)| {
        let end = lines.iter().rposition(|line| !line.trim().is_empty()).map_or(0, |last| last + 1);
        let text = lines[..end].join("\n");
        (names.take(name), Value::of_cell(&text, DecimalMark::Point).into_owned())
    };
    items.into_iter().map(field).collect()
}

/// Returns whether a name or a value had to be changed, since it would have ended its item.
pub(crate) fn write(out: &mut impl Write, fields: &Fields) -> io::Result<bool> {
    let mut is_changed = false;
    for (name, value) in fields.iter() {
        is_changed |= name.contains(['\n', '\r', '\0']);
        writeln!(out, "> <{}>", name.replace(['\n', '\r', '\0'], " "))?;
        for line in value.text().replace("\r\n", "\n").split_terminator(['\n', '\r', '\0']) {
            let is_marker = MARKERS.iter().any(|marker| line.trim_start().starts_with(marker))
                || heading(line, true).is_some();
            let guard = if is_marker {
                "'"
            } else if line.is_empty() {
                " "
            } else {
                ""
            };
            is_changed |= !guard.is_empty();
            writeln!(out, "{guard}{line}")?;
        }
        writeln!(out)?;
    }
    Ok(is_changed)
}
