//! A query of any kind, or none, with `where`, lists of patterns, and fields to report.
//!
//! The index goes first, since it may leave so few graphs that no column is needed. Then comes the
//! condition, and only then is anything verified. Each step searches what the earlier ones have left.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::condition::ConditionScan;
use super::field::Field;
use super::names::nearest_stored;
use super::tabulate::{TablePlan, Tabulator};
use crate::engine::Paging;
use crate::engine::collect::{ById, Collector, Detail, Findings, Ranking, TableLayout, Tabular};
use crate::engine::query::{Flow, NestedSearch, Plan, Preparation, Query, Search, SearchSink};
use crate::engine::segment::View;
use crate::fields::Expression;
use crate::graph::{BitSet, Budget, Contents};

/// How long past its deadline a segment may take to read the fields of the matches that it has.
const TABLE_GRACE: Duration = Duration::from_millis(10);

#[derive(Clone, Debug, Default)]
pub(crate) struct Filtered {
    pub main: Option<Arc<dyn Query>>,
    pub condition: Option<Arc<Expression>>,
    pub all: Vec<Arc<dyn Query>>,
    /// An empty list asks for nothing.
    pub any: Vec<Arc<dyn Query>>,
    pub none: Vec<Arc<dyn Query>>,
    pub table: Option<(Arc<TableLayout>, Paging)>,
    /// The stored fields that it names. Its findings have the nearest name to each.
    pub stored_fields: Vec<String>,
}

impl Query for Filtered {
    fn prepare(&self, batch: &mut Preparation<'_>) -> Arc<dyn Plan> {
        let (detail, contents) = (batch.detail, batch.catalog.contents());
        let mut step = |role, query: &Arc<dyn Query>| {
            let detail = Detail { mappings: detail.mappings && role == Role::Main, ..detail };
            (role, batch.nested(&**query, detail))
        };
        let lists = [(Role::All, &self.all), (Role::Any, &self.any), (Role::None, &self.none)];
        let lists =
            lists.into_iter().flat_map(|(role, list)| list.iter().map(move |it| (role, it)));
        let mut steps: Vec<_> = lists.map(|(role, query)| step(role, query)).collect();
        if let Some(main) = &self.main {
            // Ranks and mappings must be those of final matches.
            let goes_last = detail.mappings || main.collector().ranking() != Ranking::None;
            steps.insert(if goes_last { steps.len() } else { 0 }, step(Role::Main, main));
        }
        let table = self.table.clone();
        Arc::new(FilteredPlan {
            table: table.map(|(layout, paging)| Arc::new(TablePlan::new(layout, paging, contents))),
            condition: self.condition.clone(),
            stored_fields: self.stored_fields.clone(),
            steps,
            contents,
            detail,
        })
    }

    fn collector(&self) -> Box<dyn Collector> {
        match (&self.table, &self.main) {
            (Some((layout, _)), _) => Box::new(Tabular(Arc::clone(layout))),
            (None, Some(main)) => main.collector(),
            (None, None) => Box::new(ById),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Main,
    All,
    Any,
    None,
}

struct FilteredPlan {
    condition: Option<Arc<Expression>>,
    steps: Vec<(Role, Arc<dyn Plan>)>,
    table: Option<Arc<TablePlan>>,
    stored_fields: Vec<String>,
    contents: Option<Contents>,
    detail: Detail,
}

impl Plan for FilteredPlan {
    fn begin(self: Arc<Self>) -> Box<dyn Search> {
        let (in_any, nearest_fields) = Default::default();
        let (stage, found) = (FilterStage::Naming, Findings::new(self.detail));
        Box::new(FilteredSearch { plan: self, stage, step: 0, found, in_any, nearest_fields })
    }
}

struct FilteredSearch {
    plan: Arc<FilteredPlan>,
    stage: FilterStage,
    /// The place of the step that is under way, or comes next.
    step: usize,
    /// Its `matches` are the graphs that nothing has ruled out yet.
    found: Findings,
    /// Those that hold one of the `any` patterns so far.
    in_any: BitSet,
    nearest_fields: Vec<Option<String>>,
}

enum FilterStage {
    Naming,
    Testing(ConditionScan),
    Searching(NestedSearch),
    Tabulating(Box<Tabulator>),
    Done,
}

impl FilteredSearch {
    fn begin_testing(&mut self, view: &View<'_>) -> FilterStage {
        let (plan, slots) = (&*self.plan, &mut self.found.matches);
        slots.clone_from(view.candidates);
        let Some(condition) = &plan.condition else { return self.begin_step(view) };
        for (_, step) in
            plan.steps.iter().filter(|(role, _)| matches!(role, Role::Main | Role::All))
        {
            step.screen(view, slots);
        }
        let names = plan.stored_fields.iter().zip(&self.nearest_fields);
        let absent: foldhash::HashSet<_> = names
            .filter_map(|(name, nearest)| (nearest.as_ref() != Some(name)).then_some(name.as_str()))
            .collect();
        let field =
            |name: &str| (!absent.contains(name)).then(|| Field::named(name, plan.contents));
        FilterStage::Testing(ConditionScan::new(Arc::clone(condition), field, view, slots))
    }

    fn begin_step(&mut self, view: &View<'_>) -> FilterStage {
        if let Some((role, plan)) = self.plan.steps.get(self.step) {
            let mut candidates = self.found.matches.clone();
            if *role == Role::Any {
                candidates.subtract(&self.in_any);
            }
            return FilterStage::Searching(NestedSearch::begin(plan, candidates));
        }
        let Some(table) = &self.plan.table else { return FilterStage::Done };
        let found = std::mem::take(&mut self.found);
        FilterStage::Tabulating(Box::new(Tabulator::new(Arc::clone(table), found, view)))
    }

    /// Takes the findings of the step under way. What they leave undecided stays so, also under `none`.
    fn absorb(&mut self, mut step: Findings) {
        let role = self.plan.steps[self.step].0;
        self.step += 1;
        let left = &mut self.found.matches;
        match role {
            Role::Main => return self.found = Findings { detail: self.found.detail, ..step },
            Role::All => *left = step.matches,
            Role::None => {
                left.subtract(&step.matches);
                left.subtract(&step.undecided);
            }
            Role::Any => {
                self.in_any.unite(&step.matches);
                if self.plan.steps.get(self.step).is_none_or(|(next, _)| *next != Role::Any) {
                    left.clone_from(&self.in_any);
                } else {
                    step.undecided.clear();
                }
            }
        }
        self.found.undecided = step.undecided;
    }

    /// Ends the stage under way. Graphs that have steps still to pass are undecided.
    fn cut_short(&mut self, view: &View<'_>) -> FilterStage {
        match std::mem::replace(&mut self.stage, FilterStage::Done) {
            FilterStage::Naming => {
                self.nearest_fields = self.plan.stored_fields.iter().cloned().map(Some).collect();
                self.found.undecided.clone_from(view.candidates);
            }
            FilterStage::Testing(scan) => {
                self.found.undecided = self.found.matches.iter_from(scan.next_slot()).collect();
                self.found.matches.subtract(&self.found.undecided);
            }
            FilterStage::Searching(search) => self.absorb(search.finish(view)),
            later => return later,
        }
        if self.step < self.plan.steps.len() {
            self.found.undecided.unite(&std::mem::take(&mut self.found.matches));
            self.step = self.plan.steps.len();
        }
        self.begin_step(view)
    }
}

impl Search for FilteredSearch {
    fn step(&mut self, view: &View<'_>, budget: &mut Budget, sink: &mut dyn SearchSink) -> Flow {
        let fuel = &mut budget.fuel;
        match &mut self.stage {
            FilterStage::Naming => {
                if let Some(nearest) = nearest_stored(&self.plan.stored_fields, view, fuel) {
                    self.nearest_fields = nearest;
                    self.stage = self.begin_testing(view);
                }
            }
            FilterStage::Testing(scan) => {
                if scan.advance(view, &mut self.found.matches, fuel) {
                    self.stage = self.begin_step(view);
                }
            }
            FilterStage::Searching(search) => match search.step(view, budget, sink.stats()) {
                Ok(findings) => {
                    self.absorb(findings);
                    self.stage = self.begin_step(view);
                    // A search's set-up burns no fuel, and there may be many.
                    return if budget.has_expired() { Flow::Yield } else { Flow::Continue };
                }
                Err(flow) => return flow,
            },
            FilterStage::Tabulating(table) => {
                if table.advance(view, fuel) {
                    return Flow::Done;
                }
            }
            FilterStage::Done => return Flow::Done,
        }
        Flow::Continue
    }

    fn finish(&mut self, _: usize, view: &View<'_>) -> Findings {
        let found = match self.cut_short(view) {
            FilterStage::Tabulating(mut table) => {
                let mut grace = Budget::until(Instant::now() + TABLE_GRACE).checked_every(50_000);
                loop {
                    if table.advance(view, &mut grace.fuel) {
                        break table.into_findings();
                    } else if grace.spend(0).is_err() {
                        break table.into_undecided();
                    }
                }
            }
            _ => std::mem::take(&mut self.found),
        };
        Findings { nearest_fields: std::mem::take(&mut self.nearest_fields), ..found }
    }
}
