//! Lines and labels of decoded text.

use std::sync::LazyLock;

use crate::graph::Label;

/// Whether a line is blank, a comment, or a spreadsheet's empty row.
pub(crate) fn is_filler(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with(['#', '%'])
        || line.starts_with("//")
        || line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '"'))
}

pub(crate) fn whole_lines(text: &str) -> &str {
    &text[..memchr::memrchr(b'\n', text.as_bytes()).map_or(0, |end| end + 1)]
}

/// The whole lines of `text` from last to first, each with the offset of its start.
pub(crate) fn lines_backwards(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let text = whole_lines(text);
    text.split_inclusive('\n').rev().scan(text.len(), |start, line| {
        *start -= line.len();
        Some((*start, line))
    })
}

pub(crate) fn count_lines(text: &str) -> u64 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64
}

/// Most labels are one character, and copying one of those is quicker than building it.
#[inline]
pub(crate) fn label_of(text: &str) -> Label {
    static ASCII: LazyLock<[Label; 128]> =
        LazyLock::new(|| std::array::from_fn(|code| Label::from_iter([char::from(code as u8)])));
    match *text.as_bytes() {
        [code] => ASCII[usize::from(code)].clone(),
        _ => Label::new(text),
    }
}
