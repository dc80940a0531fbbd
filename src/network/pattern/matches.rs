//! A page of a pattern's rows, and its cursor.

use xxhash_rust::xxh3::xxh3_64;

use super::checked::CheckedPattern;
use super::count;
use super::join::Join;
use super::links::LinkFollower;
use super::plan::{self, JoinStage};
use crate::graph::{Budget, Expired, Label};
use crate::network::{Network, NetworkError, NetworkPattern, Rows};

/// The work between two readings of the clock, in steps of a few nanoseconds.
pub(in crate::network) const STEPS_BETWEEN_READINGS: usize = 20_000;

/// A page of a pattern's rows, to be read with `next_row` and closed with `finish`.
pub(crate) struct Matches<'a> {
    network: &'a Network,
    links: LinkFollower<'a>,
    stages: Vec<JoinStage>,
    join: Join,
    progress: ListingState,
    limit: Option<usize>,
    is_first_page: bool,
    listed: usize,
    /// Ties a cursor to its pattern and network.
    fingerprint: u32,
    /// The row before the next one, by stage.
    last: Vec<u32>,
    /// The same row by place.
    row: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ListingState {
    Listing,
    PageIsFull,
    Exhausted,
    Expired,
}

impl Network {
    /// About the most that the [`Matches`] of a pattern hold, without their rows and the W-table,
    /// which all patterns share.
    pub fn scratch_bytes(&self, pattern: &NetworkPattern) -> usize {
        LinkFollower::most_bytes(
            self.graph.vertices.len(),
            pattern.types.len(),
            pattern.links.len(),
        )
    }
}

impl<'a> Matches<'a> {
    pub fn new(
        network: &'a Network,
        pattern: &NetworkPattern,
        limit: Option<usize>,
        after: Option<&str>,
        budget: Budget,
    ) -> Result<Self, NetworkError> {
        let checked = CheckedPattern::new(pattern, &network.graph)?;
        let fingerprint = fingerprint(&checked, network);
        let last = after.map(|after| read_cursor(after, fingerprint)).transpose()?;
        let mut matches = Self {
            network,
            links: LinkFollower::new(network, budget.checked_every(STEPS_BETWEEN_READINGS)),
            stages: Vec::new(),
            join: Join::default(),
            progress: ListingState::Listing,
            limit,
            is_first_page: last.is_none(),
            listed: 0,
            fingerprint,
            last: last.unwrap_or_default(),
            row: vec![0; checked.types.len()],
        };
        match matches.plan(&checked) {
            Ok(join) => matches.join = join.ok_or(NetworkError::InvalidCursor)?,
            Err(Expired) => matches.progress = ListingState::Expired,
        }
        Ok(matches)
    }

    fn plan(&mut self, checked: &CheckedPattern) -> Result<Option<Join>, Expired> {
        self.stages = plan::stages(checked, &mut self.links)?;
        if self.is_first_page {
            return Ok(Some(Join::default()));
        }
        Join::at(&self.last, &self.stages, &mut self.links)
    }

    /// The names of the next row's vertices, in the order of the pattern's types.
    pub fn next_row(&mut self) -> Option<impl Iterator<Item = &'a Label>> {
        if self.progress != ListingState::Listing || self.limit == Some(0) {
            return None;
        }
        self.progress = match self.join.next(&self.stages, &mut self.links) {
            Ok(Some(_)) if self.limit == Some(self.listed) => ListingState::PageIsFull,
            Ok(Some(chosen)) => {
                chosen.clone_into(&mut self.last);
                for (stage, &vertex) in self.stages.iter().zip(chosen) {
                    self.row[stage.place] = vertex;
                }
                self.listed += 1;
                let names = &self.network.graph.vertices;
                return Some(self.row.iter().map(move |&vertex| names.name(vertex)));
            }
            Ok(None) => ListingState::Exhausted,
            Err(Expired) => ListingState::Expired,
        };
        None
    }

    /// The next `most` rows, or all that are left.
    pub fn take_rows(&mut self, most: usize) -> Vec<Vec<Label>> {
        std::iter::from_fn(|| Some(self.next_row()?.cloned().collect())).take(most).collect()
    }

    pub fn has_expired(&self) -> bool {
        self.progress == ListingState::Expired
    }

    /// Counts all rows, on this page or not. The result lists none.
    pub fn finish(mut self) -> Result<Rows, NetworkError> {
        let mut counted = 0;
        let partial = match self.progress {
            ListingState::Expired => true,
            ListingState::Exhausted if self.is_first_page => false,
            _ => count::add_rows(&mut counted, &self.stages, &mut self.links).is_err(),
        };
        let count = u64::try_from(counted.max(self.listed as u128)).map_err(|_| {
            NetworkError::TooLarge("the pattern has more rows than 64 bits can count".into())
        })?;
        let may_have_more =
            matches!(self.progress, ListingState::PageIsFull | ListingState::Expired);
        let next = (may_have_more && !self.last.is_empty()).then(|| {
            let numbers = std::iter::once(&self.fingerprint).chain(&self.last);
            numbers.map(|number| format!("{number:x}")).collect::<Vec<_>>().join(".")
        });
        Ok(Rows { count, rows: Vec::new(), next, partial })
    }
}

fn fingerprint(checked: &CheckedPattern, network: &Network) -> u32 {
    let links: Vec<_> =
        checked.links.iter().map(|link| (link.from, link.to, link.max_hops)).collect();
    let identity = postcard::to_stdvec(&(network.identity, &checked.types, links));
    xxh3_64(&identity.expect("numbers can be written to memory")) as u32
}

fn read_cursor(cursor: &str, fingerprint: u32) -> Result<Vec<u32>, NetworkError> {
    let mut numbers = cursor.split('.').map(|number| u32::from_str_radix(number, 16).ok());
    let is_ours = numbers.next() == Some(Some(fingerprint));
    numbers.collect::<Option<_>>().filter(|_| is_ours).ok_or(NetworkError::InvalidCursor)
}
