//! What a load did to a collection.

use std::fmt;
use std::ops::AddAssign;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct LoadTally {
    /// Graphs that have been acknowledged. After a failed load they stay.
    pub loaded: u64,
    /// Those of `loaded` for which the collection could not tell whether they replaced a graph.
    pub unknown: u64,
    replaced: u64,
    replaced_by_made_up_ids: u64,
}

impl LoadTally {
    /// For so many graphs, of which `replaced` did so, if that is known.
    pub fn of(loaded: u64, replaced: Option<u64>) -> Self {
        let unknown = if replaced.is_some() { 0 } else { loaded };
        Self { loaded, unknown, replaced: replaced.unwrap_or(0), replaced_by_made_up_ids: 0 }
    }

    /// The same, for graphs whose ids were all made up, or none.
    pub fn with_made_up_ids(self, are_made_up: bool) -> Self {
        Self { replaced_by_made_up_ids: if are_made_up { self.replaced } else { 0 }, ..self }
    }

    pub fn replaced(&self) -> Option<u64> {
        (self.unknown == 0).then_some(self.replaced)
    }

    pub fn added(&self) -> Option<u64> {
        self.replaced().map(|replaced| self.loaded - replaced)
    }

    /// `prefix_option` is the name of the option, as the user would write it.
    pub fn warning(&self, prefix_option: &str) -> Option<String> {
        let count = self.replaced_by_made_up_ids;
        (count > 0).then(|| {
            format!(
                "{count} of the graphs had no id, and the one made up replaced a graph that was stored \
                 before; {prefix_option} keeps loads apart"
            )
        })
    }
}

impl AddAssign for LoadTally {
    fn add_assign(&mut self, other: Self) {
        self.loaded += other.loaded;
        self.unknown += other.unknown;
        self.replaced += other.replaced;
        self.replaced_by_made_up_ids += other.replaced_by_made_up_ids;
    }
}

impl fmt::Display for LoadTally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.added() {
            Some(added) => write!(formatter, "{added} new, {} replaced", self.replaced),
            None => formatter.write_str(
                "how many replaced others is not known: a shard was silent, or the service needs \
                 `graphsieve upgrade`",
            ),
        }
    }
}
