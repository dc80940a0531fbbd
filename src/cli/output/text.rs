//! Keeps a user's text from acting on a terminal.

use std::borrow::Cow;

/// `text` with its control characters, and those that reorder a line, spelt out.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let is_active =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_active) {
        return text.into();
    }
    let mut spelt = String::new();
    for character in text.chars() {
        if is_active(character) {
            spelt.extend(character.escape_default());
        } else {
            spelt.push(character);
        }
    }
    spelt.into()
}
