//! The format of a collection on Kafka.

use serde::{Deserialize, Serialize};

use crate::chem::Semantics;

/// What the topics of a collection may hold, and what their records mean. A collection keeps the
/// version that it was made with until `graphsieve upgrade` raises it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct FormatVersion(pub(super) u8);

impl FormatVersion {
    pub(super) const FIRST: Self = Self(1);
    /// Its bookkeeping records in `graphs` never expire, and molecules have the current meanings.
    pub(super) const LATEST: Self = Self(2);

    pub(super) fn semantics(self) -> Semantics {
        if self == Self::FIRST { Semantics::Format1 } else { Semantics::Current }
    }
}

impl Default for FormatVersion {
    fn default() -> Self {
        Self::FIRST
    }
}

impl std::fmt::Display for FormatVersion {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}
