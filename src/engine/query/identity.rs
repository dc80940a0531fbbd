//! `identity`: the molecules that are the query's compound in any form.
//!
//! A hash of each molecule's parent is a column, and a table over it finds the candidates. Canonical
//! forms then decide, and tell the differences.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::seam::IndexingTimer;
use super::{Flow, Plan, Preparation, Query, Search, SearchSink};
use crate::chem::{Comparison, Compound, parent_key};
use crate::engine::collect::{ByRank, Collector, Detail, Findings, Rank};
use crate::engine::segment::View;
use crate::graph::{Budget, Fuel, Graph};

const COLUMN: &str = "parent-key-v1";
/// The keys that one step adds to the table.
const KEYS_A_STEP: u32 = 4096;
/// For each atom and bond, the work of making a key and of comparing two molecules.
const KEY_WORK: usize = 20;
const COMPARISON_WORK: usize = 200;
/// The work of answering a member, with or without matches.
const ANSWER_WORK: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Identity(pub Graph);

struct IdentityPlan {
    filtered: bool,
    members: Vec<IdentityMember>,
}

struct IdentityMember {
    compound: Compound,
    key: u32,
    detail: Detail,
}

impl Query for Identity {
    fn collector(&self) -> Box<dyn Collector> {
        Box::new(ByRank { top_k: None })
    }

    fn prepare(&self, batch: &mut Preparation<'_>) -> Arc<dyn Plan> {
        let members = [(self, batch.detail)].into_iter().chain(batch.join::<Self>());
        let member = |(query, detail): (&Self, _)| {
            let compound = Compound::of(&query.0);
            IdentityMember { key: compound.key(), compound, detail }
        };
        Arc::new(IdentityPlan {
            members: members.map(member).collect(),
            filtered: batch.is_filtered(),
        })
    }
}

/// The slots of a segment by their keys, as far as some search has needed them.
#[derive(Default)]
struct ParentKeys {
    last: HashMap<u32, u32>,
    /// For each slot, the one before it that has its key, or itself if there is none.
    previous: Vec<u32>,
}

impl ParentKeys {
    fn len(&self) -> u32 {
        self.previous.len() as u32
    }

    fn heap_bytes(&self) -> usize {
        self.last.capacity() * (size_of::<(u32, u32)>() + 1)
            + self.previous.capacity() * size_of::<u32>()
    }

    fn push(&mut self, key: u32) {
        let slot = self.len();
        self.previous.push(self.last.insert(key, slot).unwrap_or(slot));
    }

    /// The slots that have the key of `last`, from that one back.
    fn chain(&self, last: u32) -> impl Iterator<Item = u32> {
        let previous = |&slot: &u32| Some(self.previous[slot as usize]).filter(|&it| it != slot);
        std::iter::successors(Some(last), previous)
    }
}

struct IdentitySearch {
    plan: Arc<IdentityPlan>,
    /// Once it covers every candidate.
    table: Option<Arc<Mutex<ParentKeys>>>,
    /// For each member, the last slot that has its key.
    last_slots: Vec<Option<u32>>,
    /// The members before this one are answered.
    member: usize,
    /// That member's findings, and the candidates that it has yet to be compared with.
    current: Option<(Findings, Vec<u32>)>,
}

impl Plan for IdentityPlan {
    fn begin(self: Arc<Self>) -> Box<dyn Search> {
        Box::new(IdentitySearch {
            plan: self,
            table: None,
            last_slots: Vec::new(),
            member: 0,
            current: None,
        })
    }
}

fn size(view: &View<'_>, slot: u32) -> usize {
    let (vertices, edges) = view.graphs.size(slot);
    (1 + vertices + edges) as usize
}

/// Extends the segment's table, and returns it if it is whole.
fn key_table(
    view: &View<'_>,
    fuel: &mut Fuel,
    sink: &mut dyn SearchSink,
) -> Option<Arc<Mutex<ParentKeys>>> {
    let shared = view.caches.get::<Mutex<ParentKeys>>();
    let (mut table, slots) = (shared.lock(), view.graphs.slots());
    if table.len() < slots {
        let (timer, missing) =
            (IndexingTimer::default(), table.len()..slots.min(table.len() + KEYS_A_STEP));
        timer.start();
        let key = |slot, fuel: &mut Fuel| {
            fuel.burn(KEY_WORK * size(view, slot));
            parent_key(&view.graphs.spelled_out(slot))
        };
        view.column(COLUMN, missing.clone(), fuel, key, |keys| {
            keys.iter().for_each(|&key| table.push(key));
        });
        fuel.burn(8 * missing.len());
        view.caches.note_bytes::<Mutex<ParentKeys>>(table.heap_bytes());
        timer.stop(sink.stats());
    }
    (table.len() >= slots).then(|| Arc::clone(&shared))
}

impl Search for IdentitySearch {
    fn step(&mut self, view: &View<'_>, budget: &mut Budget, sink: &mut dyn SearchSink) -> Flow {
        let fuel = &mut budget.fuel;
        let Some(member) = self.plan.members.get(self.member) else { return Flow::Done };
        if self.plan.filtered && self.table.is_none() {
            self.table = key_table(view, fuel, sink);
            // All at once, so that their cache misses overlap.
            if let Some(table) = self.table.as_deref().map(Mutex::lock) {
                let last = |member: &IdentityMember| table.last.get(&member.key).copied();
                self.last_slots = self.plan.members.iter().map(last).collect();
            }
            return Flow::Continue;
        }
        let (found, waiting) = self.current.get_or_insert_with(|| {
            let is_candidate = |&slot: &u32| view.candidates.contains(slot);
            let waiting: Vec<_> =
                match self.table.as_ref().map(|it| (it, self.last_slots[self.member])) {
                    Some((table, Some(last))) => {
                        table.lock().chain(last).filter(is_candidate).collect()
                    }
                    Some((_, None)) => Vec::new(),
                    None => view.candidates.iter().collect(),
                };
            sink.stats().candidates += waiting.len() as u64;
            (Findings::new(member.detail), waiting)
        });
        let Some(slot) = waiting.pop().filter(|_| sink.is_open(self.member)) else {
            sink.settle(self.member, found);
            fuel.burn(ANSWER_WORK);
            (self.member, self.current) = (self.member + 1, None);
            return Flow::Continue;
        };
        fuel.burn(COMPARISON_WORK * size(view, slot));
        match member.compound.compare(&Compound::of(&view.graphs.spelled_out(slot))) {
            Comparison::Same(how) => {
                found.add(slot, Some(Rank::of_distance(how.distance())), Vec::new)
            }
            Comparison::Undecided => found.undecided.insert(slot),
            Comparison::Other => {}
        }
        Flow::Continue
    }

    fn finish(&mut self, member: usize, view: &View<'_>) -> Findings {
        match self.current.as_mut().filter(|_| member == self.member).map(std::mem::take) {
            Some((mut found, waiting)) => {
                found.undecided.extend(waiting);
                found
            }
            None => Findings { undecided: view.candidates.clone(), ..Findings::default() },
        }
    }
}
