//! Two-hop distance labels (pruned landmark labeling: Akiba, Iwata and Yoshida).
//!
//! Each vertex lists some *hubs* with the hops to them, and in a directed network also the hubs
//! that reach it. The guarantee is this: if any shortest path between two vertices touches a hub,
//! ends included, then [`HubLabels::bound`] is their distance. Otherwise it is the length of some
//! longer path, or [`FAR`]. With memory enough every vertex is a hub, and the bound is always
//! exact.
//!
//! A bound costs one pass over two short sorted lists, and a few vector operations for the roots.

mod build;
mod roots;
mod two_hop;

pub(super) use roots::Roots;
use two_hop::prefetch;
pub(super) use two_hop::{HubEntry, HubLabels};

pub(super) use super::topology::FAR;
