//! The names of fields: telling equal ones apart, and guessing which one was meant.

use foldhash::HashMap;

/// Each name given so far, with the last number that was tried after it.
#[derive(Default)]
pub(crate) struct UniqueNames(HashMap<String, usize>);

impl UniqueNames {
    /// `name` if it is free, and otherwise the first of `name_2`, `name_3`... that is.
    pub fn take(&mut self, name: &str) -> String {
        let mut unique = name.to_owned();
        while self.0.contains_key(&unique) {
            let number = self.0.get_mut(name).expect("`unique` began as it");
            *number += 1;
            unique = format!("{name}_{number}");
        }
        self.0.insert(unique.clone(), 1);
        unique
    }
}

/// The one of `others` that takes the fewest edits to become `name`, whatever their letter case.
pub(crate) fn nearest_name<'a>(
    name: &str,
    others: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    /// The cost of a comparison grows with the square of this.
    const COMPARED_CHARACTERS: usize = 48;
    let plain =
        |name: &str| name.chars().take(COMPARED_CHARACTERS).collect::<String>().to_lowercase();
    let wanted = plain(name);
    others.min_by_key(|&other| (other != name, strsim::osa_distance(&wanted, &plain(other)), other))
}

/// A name without the double quotes or backticks around it, if it has any.
pub(crate) fn unquoted_name(name: &str) -> String {
    let inside = |quote| {
        Some(
            name.strip_prefix(quote)?
                .strip_suffix(quote)?
                .replace(&format!("{quote}{quote}"), quote),
        )
    };
    inside("\"").or_else(|| inside("`")).unwrap_or_else(|| name.to_owned())
}
