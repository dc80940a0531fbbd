//! A merge is planned on a shard's thread, run on another, and installed on the first again.

use std::io::{self, Write};
use std::sync::Arc;

use super::manifest::Manifest;
use super::policy::{self, MOST_BYTES_ON_HEAP, MergeCandidate};
use super::{Condition, Part, Position, SegmentStorage, Shard};
use crate::engine::Catalog;
use crate::engine::codebook::{Codebook, FEW_WORDS, SAMPLING_STEP};
use crate::engine::segment::{Caches, NewSlots, Segment};
use crate::graph::Coder;
use crate::index::Depth;
use crate::index::column::{ColumnFile, Damaged, catch_damage};

/// Fewer changes than this are replayed in no time, and slow no search.
const FEW_CHANGES: usize = 1_000;
/// While updates go on, a segment may keep so many deleted graphs, unless they weigh this much.
const DEAD_WHILE_BUSY: usize = if cfg!(test) { 8 } else { 1_024 };
const MUCH_DEAD_WEIGHT: u64 = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Occasion {
    /// Updates are coming in.
    Busy,
    /// They have paused.
    Lull,
    /// There will be no more, and nothing is saved. A lone head in id order is as good as sealed.
    Filled,
    /// The head is sealed, whatever its size, so that a snapshot can be saved.
    Snapshot,
}

pub(crate) struct Merge {
    catalog: Arc<Catalog>,
    shard: Arc<Caches>,
    groups: Vec<Vec<Part>>,
    /// The other parts, but for a head that still takes graphs.
    kept: Vec<Part>,
    /// Present if these parts are the whole shard at a known place in its log.
    position: Option<Position>,
}

pub(crate) struct Merged {
    shard: Arc<Caches>,
    outputs: Vec<MergeOutput>,
    /// What a snapshot of the shard consists of, if one can be saved.
    pub snapshot: Option<(Position, Manifest)>,
    /// Why something is on the heap that was to go to the disk.
    pub failure: Option<io::Error>,
}

struct MergeOutput {
    inputs: Vec<(Part, NewSlots)>,
    part: Part,
}

impl Part {
    /// Waiting for a fixed share of waste keeps the cost of merges constant for each update.
    fn wastes_room(&self, occasion: Occasion) -> bool {
        let segment = self.segment.read();
        let dead = segment.graphs.slots() as usize - self.live_count;
        let slack =
            if occasion == Occasion::Busy { DEAD_WHILE_BUSY } else { self.live_count.min(256) };
        let dead_weight = segment.weight - self.live_weight;
        dead_weight > self.live_weight / 4 && (dead > slack || dead_weight > MUCH_DEAD_WEIGHT)
            || keeps_dead_labels(&segment)
    }

    fn live_bytes(&self) -> usize {
        let segment = self.segment.read();
        let share = self.live_weight as f64 / segment.weight as f64;
        // The floor for each graph bounds the slots of a segment.
        ((segment.column_bytes() as f64 * share) as usize).max(128 * self.live_count)
    }

    fn is_sealed(&self) -> bool {
        self.segment.read().sealed.is_some()
    }
}

/// Whether its codebook is retired, far larger than its users would need if all were like it, and
/// large enough beside it to be worth coding it anew.
fn keeps_dead_labels(segment: &Segment) -> bool {
    let Segment { codebook, sealed, .. } = segment;
    let needed = sealed.as_ref().map_or(0, |sealed| sealed.words * Arc::strong_count(codebook));
    codebook.is_retired()
        && codebook.vocabulary().size() > FEW_WORDS + 4 * needed
        && codebook.vocabulary().heap_bytes() > segment.column_bytes() / 4
}

impl Shard {
    /// All parts but a head that still takes graphs.
    fn closed_parts(&self) -> &[Part] {
        &self.parts[..self.parts.len() - usize::from(self.head.is_some())]
    }

    /// What the heads take that wait to be sealed.
    pub fn frozen_bytes(&self) -> usize {
        self.closed_parts().iter().filter(|part| !part.is_sealed()).map(Part::live_bytes).sum()
    }

    /// Whether a merge should not wait for a lull.
    pub fn needs_merge(&self) -> bool {
        self.frozen_bytes() > 0 || self.parts.iter().any(|part| part.wastes_room(Occasion::Busy))
    }

    /// Whether a snapshot could be saved that holds more than the last.
    pub fn is_unsaved(&self) -> bool {
        let place = |position: &Position| (position.history.clone(), position.offset);
        let position = self.position.as_ref().filter(|position| position.offset > 0);
        position.is_some()
            && position.map(place) != self.saved.as_ref().map(|(saved, _)| place(saved))
    }

    /// What is to be done now, if anything. One merge of a shard may run at a time.
    pub fn plan_merge(&mut self, occasion: Occasion) -> Option<Merge> {
        if self.condition() != Condition::Whole {
            return None;
        }
        let is_full = |part: &Part| !part.is_sealed() && self.is_full(&part.segment.read());
        let is_bulk = occasion == Occasion::Busy && self.parts.iter().any(is_full);
        let takes_all = match occasion {
            Occasion::Busy => {
                let is_first =
                    self.saved.is_none() && self.is_unsaved() && self.changes >= FEW_CHANGES;
                !is_bulk && (is_first || self.needs_merge())
            }
            Occasion::Lull => {
                self.changes >= FEW_CHANGES
                    || self.parts.iter().any(|part| part.wastes_room(occasion))
                    || !self.groups(occasion, false).is_empty()
            }
            Occasion::Filled => match &self.parts[..] {
                [only] => !only.segment.read().graphs.ids.is_sorted(),
                _ => true,
            },
            Occasion::Snapshot => true,
        };
        if takes_all {
            (self.head, self.changes) = (None, 0);
        }
        let groups = if takes_all || is_bulk { self.groups(occasion, is_bulk) } else { Vec::new() };
        let is_worth_saving = takes_all && (!groups.is_empty() || self.is_unsaved());
        let position = self.position.clone().filter(|_| is_worth_saving);
        let has_columns_to_save = self.closed_parts().iter().any(|part| {
            let segment = part.segment.read();
            segment.mapped_file().is_some()
                && !segment.caches.unsaved(segment.graphs.slots()).is_empty()
        });
        if groups.is_empty() && position.is_none() && !has_columns_to_save {
            return None;
        }
        let mut parts: Vec<_> = self.closed_parts().iter().cloned().map(Some).collect();
        let take =
            |group: Vec<usize>| group.into_iter().filter_map(|it| parts[it].take()).collect();
        let groups = groups.into_iter().map(take).collect();
        let (catalog, shard) = (Arc::clone(&self.catalog), Arc::clone(&self.caches));
        Some(Merge {
            catalog,
            shard,
            groups,
            kept: parts.into_iter().flatten().collect(),
            position,
        })
    }

    fn groups(&self, occasion: Occasion, is_bulk: bool) -> Vec<Vec<usize>> {
        let family_of = |part: &Part| {
            let segment = part.segment.read();
            (Arc::as_ptr(&segment.codebook), segment.index.depth())
        };
        let families: Vec<_> = self.closed_parts().iter().map(family_of).collect();
        let candidates =
            self.closed_parts().iter().zip(&families).map(|(part, own)| MergeCandidate {
                bytes: part.live_bytes(),
                must_be_written: !part.is_sealed() || part.wastes_room(occasion),
                family: families.iter().take_while(|family| *family != own).count(),
            });
        policy::choose(&Vec::from_iter(candidates), is_bulk)
    }

    /// Puts the results of a merge in the place of its inputs, less what was deleted meanwhile.
    /// Its snapshot, if it still has one, must have been saved.
    pub fn install(&mut self, merged: &Merged) {
        if !Arc::ptr_eq(&merged.shard, &self.caches) {
            return;
        }
        if let Some((position, manifest)) = &merged.snapshot {
            self.saved = Some((position.clone(), manifest.files()));
        }
        for MergeOutput { inputs, part } in &merged.outputs {
            let mut part = part.clone();
            for (input, new_slots) in inputs {
                let mut deleted = input.live.clone();
                let is_input = |own: &mut Part| Arc::ptr_eq(&own.segment, &input.segment);
                self.parts.extract_if(.., is_input).for_each(|own| deleted.subtract(&own.live));
                deleted
                    .iter()
                    .filter_map(|it| new_slots[it as usize])
                    .for_each(|it| part.remove(it));
            }
            if part.live_count > 0 {
                self.parts.insert(0, part);
            }
        }
    }

    /// Plans, runs and installs a merge on this thread. The caller saves any snapshot.
    pub fn merge_now(
        &mut self,
        occasion: Occasion,
        storage: Option<&dyn SegmentStorage>,
    ) -> Result<Option<Merged>, Damaged> {
        let merged = self.plan_merge(occasion).map(|merge| merge.run(storage)).transpose()?;
        Ok(merged.inspect(|merged| self.install(merged)))
    }
}

impl Merge {
    /// Whether it leads to a snapshot, if the disk takes it.
    pub fn is_snapshot(&self) -> bool {
        self.position.is_some()
    }

    /// Without `storage`, or if that fails, the results are on the heap.
    pub fn run(self, storage: Option<&dyn SegmentStorage>) -> Result<Merged, Damaged> {
        catch_damage(|| self.run_unguarded(storage))?
    }

    fn run_unguarded(self, storage: Option<&dyn SegmentStorage>) -> Result<Merged, Damaged> {
        let Self { catalog, shard, mut groups, mut kept, position } = self;
        let position = position.filter(|_| storage.is_some());
        if let Some(storage) = storage.filter(|_| position.is_some()) {
            let lacks_file =
                |it: &mut Part| !it.checksum_on_disk().is_some_and(|it| storage.holds(it));
            groups.extend(kept.extract_if(.., lacks_file).map(|part| vec![part]));
        }
        let (mut outputs, mut failure) = (Vec::new(), None);
        for mut group in groups {
            match merge_group(&catalog, &group, storage)? {
                Ok(output) => outputs.push(output),
                Err(cause) => {
                    failure = Some(cause);
                    let on_disk = group.iter().filter(|part| part.checksum_on_disk().is_some());
                    if on_disk.map(Part::live_bytes).sum::<usize>() > MOST_BYTES_ON_HEAP {
                        group.retain(|part| part.checksum_on_disk().is_none());
                    }
                    if group.len() > 1 || group.iter().any(|part| part.checksum_on_disk().is_none())
                    {
                        outputs.extend(merge_group(&catalog, &group, None)?);
                    }
                }
            }
        }
        let snapshot = position.filter(|_| failure.is_none()).map(|position| {
            let parts = kept.iter().chain(outputs.iter().map(|output| &output.part));
            (position, Manifest::new(&catalog, parts))
        });
        for (storage, part) in
            storage.iter().flat_map(|&it| kept.iter().map(move |part| (it, part)))
        {
            failure = failure.or(save_columns(&part.segment.read(), storage)?.err());
        }
        Ok(Merged { shard, outputs, snapshot, failure })
    }
}

fn save_columns(
    segment: &Segment,
    storage: &dyn SegmentStorage,
) -> Result<io::Result<()>, Damaged> {
    let Some(checksum) = segment.mapped_file().map(|file| file.checksum()) else {
        return Ok(Ok(()));
    };
    for name in segment.caches.unsaved(segment.graphs.slots()) {
        let write = &mut |output: &mut dyn Write| segment.caches.write(&name, checksum, output);
        match storage.create(Some((checksum, &name)), write) {
            Ok(file) => segment.caches.attach(&file, checksum)?,
            Err(cause) => {
                segment.caches.keep_on_heap(&name);
                return Ok(Err(cause));
            }
        }
    }
    Ok(Ok(()))
}

/// The inner error is the disk's.
fn merge_group(
    catalog: &Catalog,
    group: &[Part],
    storage: Option<&dyn SegmentStorage>,
) -> Result<io::Result<MergeOutput>, Damaged> {
    let (codebook, depth) = target_of(catalog, group);
    let mut sources = Vec::new();
    for part in group {
        let segment = part.segment.read();
        // A page that was right when it was first read may have been read from the disk again.
        segment.sealed.iter().try_for_each(|sealed| sealed.file.verify())?;
        let suits = Arc::ptr_eq(&segment.codebook, &codebook) && segment.index.depth() >= depth;
        sources.push(if suits { part.clone() } else { recode(part, &codebook, depth) });
    }
    let segments: Vec<_> = sources.iter().map(|source| source.segment.read()).collect();
    let inputs: Vec<_> =
        segments.iter().zip(&sources).map(|(it, part)| (&**it, &part.live)).collect();
    let mut new_slots = Vec::new();
    let write = &mut |output: &mut dyn Write| {
        Segment::write_merged(&inputs, depth, output).map(|slots| new_slots = slots)
    };
    let file = match storage {
        Some(storage) => storage.create(None, write),
        None => {
            let mut bytes = Vec::with_capacity(group.iter().map(Part::live_bytes).sum());
            write(&mut bytes).map(|()| ColumnFile::in_memory(bytes))
        }
    };
    let mut merged = match file {
        Ok(file) => Segment::open(file, codebook)?,
        Err(cause) => return Ok(Err(cause)),
    };
    segments.iter().zip(&new_slots).for_each(|(input, slots)| merged.inherit(input, slots));
    merged.vocabulary_size = segments.iter().map(|it| it.vocabulary_size).max().unwrap_or(0);
    let inputs = group.iter().zip(&sources).zip(new_slots).map(|((part, source), slots)| {
        if Arc::ptr_eq(&part.segment, &source.segment) {
            return (part.clone(), slots);
        }
        let graphs = &part.segment.read().graphs;
        let mut own = vec![None; graphs.slots() as usize];
        graphs
            .ids
            .ordered(&part.live, None)
            .zip(slots)
            .for_each(|(old, new)| own[old as usize] = new);
        (part.clone(), own)
    });
    Ok(Ok(MergeOutput { inputs: inputs.collect(), part: Part::all_live(merged) }))
}

/// The codebook and the depth of a merge's result. The largest input has the say.
fn target_of(catalog: &Catalog, group: &[Part]) -> (Arc<Codebook>, Depth) {
    let largest = group.iter().max_by_key(|part| part.live_weight).expect("no group is empty");
    let (depth, is_worn_out, own) = {
        let segment = largest.segment.read();
        (segment.index.depth(), keeps_dead_labels(&segment), Arc::clone(&segment.codebook))
    };
    // At most so many labels and kinds would be new to a codebook.
    let words_outside = |codebook: &Arc<Codebook>| -> usize {
        let words = group.iter().map(|part| match &part.segment.read().codebook {
            same if Arc::ptr_eq(same, codebook) => 0,
            other => other.vocabulary().size().min(2 * part.live_weight as usize),
        });
        words.sum()
    };
    let is_large = group.iter().map(Part::live_bytes).sum::<usize>() > MOST_BYTES_ON_HEAP;
    let current = catalog.codebooks().current().filter(|_| !is_large);
    let codebook = match current {
        Some(current) if words_outside(&current) <= FEW_WORDS => current,
        _ if words_outside(&own) == 0 && !is_worn_out => own,
        _ => catalog.codebooks().private(depth),
    };
    (codebook, depth)
}

fn recode(part: &Part, codebook: &Arc<Codebook>, depth: Depth) -> Part {
    let direction = part.segment.read().graphs.direction();
    let mut copy = Part::all_live(Segment::new(direction, Arc::clone(codebook), depth));
    copy.push_all(part, &mut Coder::default());
    copy.segment.read().add_to_sample(SAMPLING_STEP);
    copy
}
