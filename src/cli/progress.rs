//! Progress bars and warnings, on standard error. Bars show only on a terminal.

use std::fmt::Display;
use std::io::Write;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::output::printable;

/// A bar for reading so many bytes, if that is known. It goes when it is dropped.
pub(super) fn bytes_bar(doing: &str, total: Option<u64>) -> ProgressBar {
    match total {
        Some(_) => bar(doing, total, "{prefix} {wide_bar} {percent}% {msg} ({eta} left)"),
        None => bar(doing, total, "{spinner} {prefix} {bytes} {msg}"),
    }
}

/// A bar that counts things. It goes when it is dropped.
pub(super) fn count_bar(doing: &str, total: Option<u64>) -> ProgressBar {
    match total {
        Some(_) => bar(doing, total, "{prefix} {wide_bar} {human_pos}/{human_len} ({eta} left)"),
        None => bar(doing, total, "{spinner} {prefix} {human_pos} {msg} ({elapsed})"),
    }
}

fn bar(doing: &str, total: Option<u64>, template: &str) -> ProgressBar {
    total
        .map_or_else(ProgressBar::no_length, ProgressBar::new)
        .with_style(ProgressStyle::with_template(template).expect("the templates are valid"))
        .with_prefix(printable(doing).into_owned())
        .with_finish(ProgressFinish::AndClear)
}

/// While a bar shows, call this inside its `suspend`.
pub(super) fn warn(warning: impl Display) {
    note(format_args!("warning: {warning}"));
}

/// Like `eprintln!`, but it does not panic if standard error is closed, and cannot move the cursor.
pub(super) fn note(message: impl Display) {
    let mut stderr = std::io::stderr().lock();
    for line in message.to_string().lines() {
        _ = stderr.write_all(format!("{}\n", printable(line)).as_bytes());
    }
}
