//! Compiles what any kind of search may have: `where`, lists of patterns, and fields to report.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashSet;

use crate::engine::query::Query;
use crate::engine::{
    Answer, Catalog, Filtered, InvalidCursor, Paging, TableLayout, computed_fields,
};
use crate::fields::{Expression, SortOrder, nearest_name, unquoted_name};
use crate::formats::{GraphSpec, RecordSpec};
use crate::graph::Limits;
use crate::protocol::{ErrorCode, Failure, Request};

/// The most tests in `where`, patterns in all lists, and names in `select`.
const MOST_PARTS: usize = 2_048;

/// What the node that asks needs to finish the fields of an answer.
#[derive(Default)]
pub(super) struct FieldReport {
    stored: Vec<String>,
    computed: Vec<String>,
    has_spellings: bool,
}

/// Wraps the query of a request's `graph`, if the request asks for more than that. `subgraph`
/// compiles a pattern of a list.
pub(super) fn narrow(
    main: Option<Arc<dyn Query>>,
    (request, paging): (&Request, &Paging),
    (catalog, limits): (&Catalog, &Limits),
    mut subgraph: impl FnMut(&GraphSpec) -> Result<Arc<dyn Query>, Failure>,
) -> Result<(Arc<dyn Query>, FieldReport), Failure> {
    if paging.after.as_ref().is_some_and(|after| after.key.is_some() != request.order_by.is_some())
    {
        return Err(Failure::invalid_request(InvalidCursor));
    }
    if let Some(main) = main.clone().filter(|_| !request.is_filtered() && !request.reports_fields())
    {
        return Ok((main, FieldReport::default()));
    }
    let mut condition =
        request.r#where.as_deref().map(|text| parse(text, request, limits)).transpose()?;
    if request.any.as_ref().is_some_and(Vec::is_empty) {
        condition = Some(Expression::Constant(Some(false)));
    }
    check_count(request.listed_patterns().count(), "patterns in `all`, `any` and `none`")?;
    let mut list = |name: &str, patterns: &Option<Vec<GraphSpec>>| {
        let compile = |(place, pattern)| {
            subgraph(pattern).map_err(|cause| {
                Failure::new(cause.code, format_args!("`{name}[{place}]`: {cause}"))
            })
        };
        patterns.iter().flatten().enumerate().map(compile).collect::<Result<Vec<_>, _>>()
    };
    let (all, any, none) =
        (list("all", &request.all)?, list("any", &request.any)?, list("none", &request.none)?);

    let layout = layout_of(request, main.as_deref(), catalog)?;
    let selected = layout
        .select
        .iter()
        .flatten()
        .filter(|name| *name != "*" && !RecordSpec::is_reserved(name));
    let reported = selected.chain(layout.order_by.iter().map(|it| &it.0)).chain(&layout.group_by);
    let named = reported.map(String::as_str).chain(condition.iter().flat_map(Expression::fields));
    let computed: Vec<_> = computed_fields(catalog.contents()).collect();
    let stored: BTreeSet<_> = named.filter(|name| !computed.iter().any(|it| it == name)).collect();
    let stored: Vec<_> = stored.into_iter().map(str::to_owned).collect();

    let table = request.reports_fields().then(|| (Arc::new(layout), paging.clone()));
    let (condition, stored_fields) = (condition.map(Arc::new), stored.clone());
    let query = Filtered { main, condition, all, any, none, table, stored_fields };
    let has_spellings = request.spellings == Some(true);
    Ok((Arc::new(query), FieldReport { stored, computed, has_spellings }))
}

fn parse(text: &str, request: &Request, limits: &Limits) -> Result<Expression, Failure> {
    let no_parameters = Default::default();
    let parameters = request.params.as_ref().unwrap_or(&no_parameters);
    let expression = Expression::parse(text, parameters, limits.nesting_depth)
        .map_err(|cause| Failure::invalid_request(format_args!("field `where`, {cause}")))?;
    check_count(expression.fields().len(), "tests of fields in `where`")?;
    Ok(expression)
}

fn layout_of(
    request: &Request,
    main: Option<&dyn Query>,
    catalog: &Catalog,
) -> Result<TableLayout, Failure> {
    check_count(request.select.as_ref().map_or(0, Vec::len), "names in `select`")?;
    let mut seen = HashSet::default();
    let distinct = |names: &Vec<String>| {
        names
            .iter()
            .map(|name| unquoted_name(name))
            .filter(|name| seen.insert(name.clone()))
            .collect()
    };
    Ok(TableLayout {
        select: request.select.as_ref().map(distinct),
        order_by: request.order_by.as_deref().map(SortOrder::split),
        group_by: request.group_by.as_deref().map(unquoted_name),
        ranking: main.map(|main| main.collector().ranking()).unwrap_or_default(),
        shards: catalog.schema().shards,
    })
}

fn check_count(count: usize, what: &str) -> Result<(), Failure> {
    if count > MOST_PARTS {
        let message = format_args!("{count} {what} is past the limit of {MOST_PARTS}");
        return Err(Failure::new(ErrorCode::LimitExceeded, message));
    }
    Ok(())
}

impl FieldReport {
    /// Returns a warning for each field that no graph has, if all shards have said which they have.
    pub fn finish(&self, answer: &mut Answer, has_all_shards: bool) -> Vec<String> {
        for record in answer.records.iter_mut().flatten() {
            record.has_spellings = self.has_spellings;
        }
        let known = || answer.field_names.iter().chain(&self.computed).map(String::as_str);
        let warning = |name: &String| {
            let nearest = nearest_name(name, known()).unwrap_or_default();
            format!("no graph has the field {name:?}; the nearest is {nearest:?}")
        };
        const MOST_WARNINGS: usize = 16;
        let absent =
            self.stored.iter().filter(|name| has_all_shards && !answer.field_names.contains(*name));
        absent.take(MOST_WARNINGS).map(warning).collect()
    }
}
