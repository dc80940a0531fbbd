//! Patterns: rows of distinct, typed vertices that paths connect.
//!
//! A pattern is split into links, each answered through the W-table, and joined one place at a time
//! in an order chosen by cost. Rows come one by one in a fixed order, so a cursor is just the last
//! row, and memory does not grow with their number.

mod clock;
mod components;
mod count;
mod hub_table;
mod links;
mod marks;
mod plan;
mod shape;
mod walk;

use std::time::Instant;

use xxhash_rust::xxh3::xxh3_64;

use super::{Network, NetworkError, NetworkPattern, Rows};
use crate::graph::Label;
use clock::{Clock, Expired};
pub(super) use hub_table::HubTable;
use links::Links;
use plan::Stage;
use shape::Shape;
use walk::Walk;

/// A page of a pattern's rows, to be read with `next_row` and closed with `finish`.
pub(crate) struct Matches<'a> {
    network: &'a Network,
    links: Links<'a>,
    stages: Vec<Stage>,
    walk: Walk,
    progress: Progress,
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
enum Progress {
    Listing,
    PageIsFull,
    Exhausted,
    Expired,
}

impl<'a> Matches<'a> {
    pub fn new(
        network: &'a Network,
        pattern: &NetworkPattern,
        limit: Option<usize>,
        after: Option<&str>,
        deadline: Option<Instant>,
    ) -> Result<Self, NetworkError> {
        let shape = Shape::new(pattern, &network.graph)?;
        let fingerprint = fingerprint(&shape, network);
        let last = after.map(|after| read_cursor(after, fingerprint)).transpose()?;
        let mut matches = Self {
            network,
            links: Links::new(network, Clock::new(deadline)),
            stages: Vec::new(),
            walk: Walk::default(),
            progress: Progress::Listing,
            limit,
            is_first_page: last.is_none(),
            listed: 0,
            fingerprint,
            last: last.unwrap_or_default(),
            row: vec![0; shape.types.len()],
        };
        match matches.plan(&shape) {
            Ok(walk) => matches.walk = walk.ok_or(NetworkError::InvalidCursor)?,
            Err(Expired) => matches.progress = Progress::Expired,
        }
        Ok(matches)
    }

    fn plan(&mut self, shape: &Shape) -> Result<Option<Walk>, Expired> {
        self.stages = plan::stages(shape, &mut self.links)?;
        if self.is_first_page {
            return Ok(Some(Walk::default()));
        }
        Walk::at(&self.last, &self.stages, &mut self.links)
    }

    /// The names of the next row's vertices, in the order of the pattern's types.
    pub fn next_row(&mut self) -> Option<impl Iterator<Item = &'a Label>> {
        if self.progress != Progress::Listing || self.limit == Some(0) {
            return None;
        }
        self.progress = match self.walk.next(&self.stages, &mut self.links) {
            Ok(Some(_)) if self.limit == Some(self.listed) => Progress::PageIsFull,
            Ok(Some(chosen)) => {
                chosen.clone_into(&mut self.last);
                for (stage, &vertex) in self.stages.iter().zip(chosen) {
                    self.row[stage.place] = vertex;
                }
                self.listed += 1;
                let names = &self.network.graph.vertices;
                return Some(self.row.iter().map(move |&vertex| names.name(vertex)));
            }
            Ok(None) => Progress::Exhausted,
            Err(Expired) => Progress::Expired,
        };
        None
    }

    /// The next `most` rows, or all that are left.
    pub fn take_rows(&mut self, most: usize) -> Vec<Vec<Label>> {
        std::iter::from_fn(|| Some(self.next_row()?.cloned().collect())).take(most).collect()
    }

    pub fn has_expired(&self) -> bool {
        self.progress == Progress::Expired
    }

    /// Counts all rows, on this page or not. The result lists none.
    pub fn finish(mut self) -> Result<Rows, NetworkError> {
        let mut counted = 0;
        let partial = match self.progress {
            Progress::Expired => true,
            Progress::Exhausted if self.is_first_page => false,
            _ => count::add_rows(&mut counted, &self.stages, &mut self.links).is_err(),
        };
        let count = u64::try_from(counted.max(self.listed as u128)).map_err(|_| {
            NetworkError::TooLarge("the pattern has more rows than 64 bits can count".into())
        })?;
        let may_have_more = matches!(self.progress, Progress::PageIsFull | Progress::Expired);
        let next = (may_have_more && !self.last.is_empty()).then(|| {
            let numbers = std::iter::once(&self.fingerprint).chain(&self.last);
            numbers.map(|number| format!("{number:x}")).collect::<Vec<_>>().join(".")
        });
        Ok(Rows { count, rows: Vec::new(), next, partial })
    }
}

fn fingerprint(shape: &Shape, network: &Network) -> u32 {
    let links: Vec<_> =
        shape.links.iter().map(|link| (link.from, link.to, link.max_hops)).collect();
    let identity = postcard::to_stdvec(&(network.identity, &shape.types, links));
    xxh3_64(&identity.expect("numbers can be written to memory")) as u32
}

fn read_cursor(cursor: &str, fingerprint: u32) -> Result<Vec<u32>, NetworkError> {
    let mut numbers = cursor.split('.').map(|number| u32::from_str_radix(number, 16).ok());
    let is_ours = numbers.next() == Some(Some(fingerprint));
    numbers.collect::<Option<_>>().filter(|_| is_ours).ok_or(NetworkError::InvalidCursor)
}
