//! Keeps the patterns that follow a page of `mine`, so that the next page need not mine again.
//!
//! They are served only while every shard has the version that it had before they were mined. The
//! versions are asked for as any query is, so they reflect every acknowledged update.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::actors::budget::{Charge, Load, MemoryBudget, Priority, Requester};
use crate::mining::MiningSettings;
use crate::protocol::{Encoding, FrequentPattern};

/// A client that has asked for no page for this long has stopped paging.
pub(super) const KEPT_FOR: Duration = Duration::from_secs(60);
const GROWTH_BYTES: usize = 64 << 10;

/// What decides the patterns: the settings with the encoded filter, and the version of each shard.
pub(super) type MiningKey = ((MiningSettings, Vec<u8>), Vec<u64>);

/// Consecutive patterns of one job. They are encoded, which takes a fifth of the room.
pub(super) struct PatternRun {
    first: usize,
    encoded: Vec<u8>,
    /// Where each pattern ends in `encoded`.
    ends: Vec<usize>,
    /// The patterns of the whole job.
    pub count: usize,
    is_full: bool,
    charge: Charge,
}

impl PatternRun {
    /// Adds the next pattern, for as long as the budget has room.
    pub fn push(&mut self, pattern: impl FnOnce() -> FrequentPattern) {
        if self.is_full {
            return;
        }
        let pattern = Encoding::MessagePack.encode(&pattern());
        let bytes = self.encoded.len() + pattern.len() + size_of_val(&self.ends[..]);
        if bytes > self.charge.bytes() {
            let more = Load::bytes(pattern.len() + GROWTH_BYTES);
            self.is_full = self.charge.try_grow(more, Priority::Normal).is_err();
        }
        if !self.is_full {
            self.encoded.extend(pattern);
            self.ends.push(self.encoded.len());
        }
    }

    /// Where each pattern of a page lies, if all are here.
    fn spans(&self, page: &Range<usize>) -> Option<impl Iterator<Item = Range<usize>>> {
        let page = page.start.min(self.count)..page.end.min(self.count);
        let held = page.start.checked_sub(self.first)?..page.end - self.first;
        let span =
            |at: usize| at.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[at];
        (held.end <= self.ends.len()).then(|| held.map(span))
    }

    pub fn patterns(&self, page: &Range<usize>) -> impl Iterator<Item = FrequentPattern> {
        self.spans(page).into_iter().flatten().map(|span| {
            Encoding::MessagePack.decode(&self.encoded[span]).expect("`push` has encoded it")
        })
    }
}

pub(super) struct MinedPages {
    budget: MemoryBudget,
    /// With the time of its last use. The least recent is first.
    runs: Mutex<Vec<(MiningKey, Arc<PatternRun>, Instant)>>,
}

impl MinedPages {
    pub fn new(budget: &MemoryBudget) -> Self {
        Self { budget: budget.clone(), runs: Mutex::default() }
    }

    pub fn find(&self, key: &MiningKey, page: &Range<usize>) -> Option<Arc<PatternRun>> {
        let mut runs = self.runs.lock();
        runs.retain(|((_, versions), ..)| *versions == key.1);
        let at = runs.iter().position(|(own, run, _)| own == key && run.spans(page).is_some())?;
        let (key, run, _) = runs.remove(at);
        runs.push((key, Arc::clone(&run), Instant::now()));
        Some(run)
    }

    /// An empty run that starts at this position. Old runs leave it half of their share or more.
    pub fn begin(&self, first: usize) -> PatternRun {
        let charge = self.budget.account(Requester::MinedPages, Arc::default()).charge(0);
        let mut runs = self.runs.lock();
        let mut held: usize = runs.iter().map(|(_, run, _)| run.charge.bytes()).sum();
        while held > charge.share(Priority::Normal) / 2 {
            held -= runs.remove(0).1.charge.bytes();
        }
        PatternRun {
            first,
            encoded: Vec::new(),
            ends: Vec::new(),
            count: 0,
            is_full: false,
            charge,
        }
    }

    /// Keeps a run of a job that has found every pattern.
    pub fn keep(&self, key: MiningKey, run: PatternRun) {
        if !run.ends.is_empty() {
            self.runs.lock().push((key, Arc::new(run), Instant::now()));
        }
    }

    pub fn forget_unused(&self) {
        self.runs.lock().retain(|(.., used)| used.elapsed() < KEPT_FOR);
    }
}
