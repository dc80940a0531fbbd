//! The networks of one node, by name.

use std::collections::BTreeMap;

use super::{Network, NetworkError};

#[derive(Default)]
pub(crate) struct Networks(BTreeMap<String, Network>);

impl Networks {
    pub fn insert(&mut self, name: String, network: Network) {
        self.0.insert(name, network);
    }

    /// The network that a query names. It may leave the name out where there is only one.
    pub fn get(&self, name: Option<&str>) -> Result<&Network, NetworkError> {
        let known = || self.0.keys().cloned().collect();
        match name {
            Some(name) => self
                .0
                .get(name)
                .ok_or_else(|| NetworkError::UnknownNetwork { name: name.into(), known: known() }),
            None => (self.0.values().next().filter(|_| self.0.len() == 1))
                .ok_or_else(|| NetworkError::UnnamedNetwork { known: known() }),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Network)> {
        self.0.iter().map(|(name, network)| (name.as_str(), network))
    }
}
