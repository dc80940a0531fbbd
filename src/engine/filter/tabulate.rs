//! Makes a [`Table`] of one segment's matches, in steps: it counts the groups, chooses the page, and
//! reads the page's records.

use std::sync::Arc;

use foldhash::HashMap;

use super::column::{Cell, FieldReader};
use super::field::Field;
use super::page::OrderedPage;
use crate::engine::collect::{Findings, MatchRow, Ranking, Table, TableLayout};
use crate::engine::segment::{Graphs, View};
use crate::engine::{Paging, compare_ids, shard_of};
use crate::fields::{Fields, Groups, Row, Value};
use crate::formats::{GraphSpec, RecordSpec};
use crate::graph::{BitSet, Contents, Fuel};

/// The slots whose cells are read at once.
const RUN_SLOTS: u32 = if cfg!(test) { 128 } else { 4_096 };
/// Cells are counted as they are, and turned into values once there are this many.
const COUNTED_CELLS: usize = 1_024;

/// A layout with its fields looked up.
pub(super) struct TablePlan {
    layout: Arc<TableLayout>,
    paging: Paging,
    contents: Option<Contents>,
    /// Without `*` and the graph.
    selected: Vec<(String, Field)>,
    order_by: Option<Field>,
    group_by: Option<Field>,
}

impl TablePlan {
    pub fn new(layout: Arc<TableLayout>, paging: Paging, contents: Option<Contents>) -> Self {
        let field = |name: &String| Field::named(name, contents);
        let names = layout.select.iter().flatten();
        let names = names.filter(|name| *name != "*" && !RecordSpec::is_reserved(name));
        Self {
            selected: names.map(|name| (name.clone(), field(name))).collect(),
            order_by: layout.order_by.as_ref().map(|(name, _)| field(name)),
            group_by: layout.group_by.as_ref().map(field),
            layout,
            paging,
            contents,
        }
    }

    fn selects(&self, name: &str) -> bool {
        self.layout.select.iter().flatten().any(|selected| selected == name)
    }

    fn record(&self, graphs: &Graphs, slot: u32, fuel: &mut Fuel) -> RecordSpec {
        let mut fields = Fields::default();
        for (name, field) in &self.selected {
            fields.push(name, &field.value(graphs, slot, fuel));
        }
        let is_shown = |name: &str| {
            let is_computed = name.starts_with('_')
                && !matches!(Field::named(name, self.contents), Field::Stored(_));
            !is_computed && !RecordSpec::is_reserved(name) && !self.selects(name)
        };
        let stored = self.selects("*").then(|| Row::new(graphs.fields(slot)).iter());
        for (name, value) in stored.into_iter().flatten().filter(|(name, _)| is_shown(name)) {
            fields.push(name, &value);
        }
        let graph = self
            .selects(RecordSpec::GRAPH)
            .then(|| Box::new(GraphSpec::from_graph(&graphs.spelled_out(slot)).with_all_fields()));
        RecordSpec { fields, graph, has_spellings: true }
    }
}

/// A pass over the cells of some slots.
struct CellScan {
    reader: FieldReader,
    next: u32,
}

impl CellScan {
    fn new(field: &Field, view: &View<'_>, slots: &BitSet) -> Self {
        Self { reader: FieldReader::new(field.clone(), view, slots.len()), next: 0 }
    }

    /// Returns whether it has passed all of `slots`.
    fn advance(
        &mut self,
        view: &View<'_>,
        slots: &BitSet,
        fuel: &mut Fuel,
        mut visit: impl FnMut(&Field, u32, Cell, &mut Fuel),
    ) -> bool {
        while self.next < view.graphs.slots() {
            let run = self.next..view.graphs.slots().min(self.next.saturating_add(RUN_SLOTS));
            if fuel.is_spent() || !self.reader.fill(view, run.end, fuel) {
                return false;
            }
            self.next = self.reader.cells(view, run.clone(), |cells| {
                for slot in slots.iter_from(run.start) {
                    if slot >= run.end && self.reader.has_column() || fuel.is_spent() {
                        return slot;
                    }
                    fuel.burn(1);
                    let cell =
                        cells.map_or(Cell::unread(slot), |it| it[(slot - run.start) as usize]);
                    visit(&self.reader.field, slot, cell, fuel);
                }
                view.graphs.slots()
            });
        }
        true
    }
}

enum TableStage {
    Grouping(CellScan, HashMap<Cell, u64>),
    Ordering(CellScan, OrderedPage),
    /// The slots of the page, and how many have their rows.
    Reading(Vec<u32>, usize),
}

pub(super) struct Tabulator {
    plan: Arc<TablePlan>,
    found: Findings,
    stage: TableStage,
    groups: Groups,
    rows: Vec<MatchRow>,
    row_bytes: usize,
}

impl Tabulator {
    pub fn new(plan: Arc<TablePlan>, mut found: Findings, view: &View<'_>) -> Self {
        found.hits.sort_unstable_by_key(|hit| hit.slot);
        let stage = match (&plan.group_by, plan.layout.ranking) {
            (Some(field), Ranking::None | Ranking::All) => {
                TableStage::Grouping(CellScan::new(field, view, &found.matches), HashMap::default())
            }
            _ => choose_page(&plan, &found, view),
        };
        Self { plan, found, stage, groups: Groups::default(), rows: Vec::new(), row_bytes: 0 }
    }

    /// Returns whether the table is whole, or has outgrown what the search was granted.
    pub fn advance(&mut self, view: &View<'_>, fuel: &mut Fuel) -> bool {
        let Self { plan, found, stage, groups, .. } = self;
        let (graphs, matches) = (view.graphs, &found.matches);
        match stage {
            TableStage::Grouping(scan, counts) => {
                let mut add = |counts: &mut HashMap<Cell, u64>, field: &Field, fuel: &mut Fuel| {
                    for (cell, count) in counts.drain() {
                        fuel.burn(64);
                        let other = cell.slot().map(|slot| field.value(graphs, slot, fuel));
                        groups.add(
                            &other.or(cell.number().map(Value::from)).unwrap_or_default(),
                            count,
                        );
                    }
                };
                let is_done = scan.advance(view, matches, fuel, |field, slot, cell, fuel| {
                    *counts.entry(cell).or_default() += 1;
                    fuel.burn(4);
                    if counts.len() >= COUNTED_CELLS || cell.slot() == Some(slot) {
                        add(counts, field, fuel);
                    }
                });
                if is_done {
                    add(counts, &scan.reader.field, fuel);
                    *stage = choose_page(plan, found, view);
                }
            }
            TableStage::Ordering(scan, page) => {
                let offer = |field: &_, slot, cell, fuel: &mut _| {
                    page.offer(field, graphs, slot, cell, fuel)
                };
                if scan.advance(view, matches, fuel, offer) {
                    *stage = TableStage::Reading(page.slots(graphs), 0);
                }
            }
            TableStage::Reading(slots, read) => {
                let Some(&slot) = slots.get(*read) else { return true };
                *read += 1;
                let row = self.row(graphs, slot, fuel);
                fuel.burn(row.bytes());
                self.row_bytes += row.bytes();
                self.rows.push(row);
            }
        }
        self.found.hit_count > self.found.detail.max_hits
            || self.weight() > self.found.detail.max_hits
    }

    fn row(&mut self, graphs: &Graphs, slot: u32, fuel: &mut Fuel) -> MatchRow {
        let (plan, hits) = (&*self.plan, &mut self.found.hits);
        let hit = hits.binary_search_by_key(&slot, |hit| hit.slot).ok().map(|at| &mut hits[at]);
        let (rank, mapping) =
            hit.map(|hit| (hit.rank, std::mem::take(&mut hit.mapping))).unwrap_or_default();
        let mut value = |field: Option<&Field>| {
            field.map(|it| it.value(graphs, slot, fuel)).unwrap_or_default()
        };
        let order = plan.layout.order_by.as_ref().map(|(_, order)| *order).unwrap_or_default();
        let key = order.first_member(&value(plan.order_by.as_ref())).clone().into_owned();
        let is_counted_later = matches!(plan.layout.ranking, Ranking::Best(_));
        let group = value(plan.group_by.as_ref().filter(|_| is_counted_later)).into_owned();
        let (id, record) = (graphs.id(slot).into_owned(), plan.record(graphs, slot, fuel));
        MatchRow { id, rank, mapping, key, group, record }
    }

    /// What the table takes so far, in hits.
    fn weight(&self) -> usize {
        (self.row_bytes + self.groups.bytes()).div_ceil(Table::BYTES_A_HIT)
    }

    /// The findings with their table. If it was cut short, they say what it would have weighed.
    pub fn into_findings(self) -> Findings {
        let (done, all) = match &self.stage {
            TableStage::Reading(slots, read) => (*read, slots.len()),
            TableStage::Grouping(scan, _) => {
                let all = self.found.matches.len();
                (all - self.found.matches.iter_from(scan.next).count(), all)
            }
            TableStage::Ordering(..) => (1, 1),
        };
        let weight = self.weight().saturating_mul(all.max(1)) / done.max(1);
        let table = Some(Box::new(Table { rows: self.rows, groups: self.groups.into_vec() }));
        Findings { hit_count: self.found.hit_count.max(weight), table, ..self.found }
    }

    /// For a table that there was no time to make: none of its matches can be listed.
    pub fn into_undecided(mut self) -> Findings {
        self.found.undecided.unite(&self.found.matches);
        Findings { undecided: self.found.undecided, ..Findings::default() }
    }
}

fn choose_page(plan: &TablePlan, found: &Findings, view: &View<'_>) -> TableStage {
    let (TablePlan { layout, paging, .. }, graphs) = (plan, view.graphs);
    let (wanted, after) = (layout.rows_wanted(paging), paging.after.as_ref());
    let slots = match (layout.ranking, plan.order_by.as_ref().zip(layout.order_by.as_ref())) {
        _ if wanted == 0 => Vec::new(),
        (Ranking::None | Ranking::All, Some((field, (_, order)))) => {
            let page = OrderedPage::new(*order, after, wanted);
            return TableStage::Ordering(CellScan::new(field, view, &found.matches), page);
        }
        (Ranking::None, None) => {
            let shard = |id: &str| shard_of(id, layout.shards);
            let own = found.matches.iter().next().map(|slot| shard(&graphs.id(slot)));
            let after = after.map(|after| (Some(shard(&after.id)), after.id.as_str()));
            let within = after.filter(|(shard, _)| *shard == own).map(|(_, id)| id);
            let wanted = if after.is_some_and(|(shard, _)| shard > own) { 0 } else { wanted };
            graphs.ids.ordered(&found.matches, within).take(wanted).collect()
        }
        (ranking, _) => {
            let mut rows: Vec<_> =
                found.hits.iter().map(|hit| (hit, graphs.id(hit.slot))).collect();
            rows.retain(|(hit, id)| ranking != Ranking::All || paging.is_past_cursor(hit.rank, id));
            rows.sort_unstable_by(|a, b| {
                a.0.rank.cmp(&b.0.rank).then_with(|| compare_ids(&a.1, &b.1))
            });
            rows.iter().take(wanted).map(|(hit, _)| hit.slot).collect()
        }
    };
    TableStage::Reading(slots, 0)
}
