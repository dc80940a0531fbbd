//! Which release's meaning a molecule's text has.

use serde::{Deserialize, Serialize};

/// Molecules are stored as their text, so a stored format fixes what that text means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Semantics {
    /// That of storage format 1. It passes over the extension of a CXSMILES, refuses one on a
    /// SMARTS, and passes over a molfile's S-groups, `M  ZBO`, `M  ZCH`, `M  HYD` and `S  SKP`.
    /// Its hydrogen bonds close rings. In a query it merges no hydrogens and compares no stereo, and
    /// it refuses `^`, component groups, link nodes and variable attachment points.
    Format1,
    #[default]
    Current,
}
