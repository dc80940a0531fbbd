//! A query, as a client spells it.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use strum::VariantArray;
use utoipa::ToSchema;

use super::decode::Message;
use super::fields::{MessageFields, Raw};
use super::{Failure, Refusal};
use crate::fields::Fields;
use crate::formats::{GraphSpec, Id};
use crate::graph::Limits;
use crate::mining::MinSupport;
use crate::network::NetworkPattern;

/// The fields that choose among a collection's graphs, and those that say what to report of them.
const FILTER_FIELDS: [&str; 5] = ["where", "params", "all", "any", "none"];
const REPORT_FIELDS: [&str; 5] = ["select", "spellings", "order_by", "group_by", "count"];

/// What a query asks for.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    ToSchema,
    strum::Display,
    strum::EnumMessage,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum QueryKind {
    /// Graphs that contain the query
    #[default]
    Subgraph,
    /// Graphs that the query contains
    Supergraph,
    /// Graphs isomorphic to the query
    Exact,
    /// Graphs by their edit distance from the query
    Similar,
    /// Molecules by the Tanimoto score of their Morgan fingerprints
    Tanimoto,
    /// Molecules that are the query's compound in any form
    Identity,
    /// Frequent connected subgraphs
    Mine,
    /// Whether one vertex of a network reaches another
    Reach,
    /// The hops from one vertex of a network to another
    Distance,
    /// The vertices of a shortest path in a network
    Path,
    /// Tuples of vertices of a network that paths link
    Pattern,
}

impl QueryKind {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Whether `field`, which is not one of the common fields, belongs to this kind.
    pub fn takes(self, field: &str) -> bool {
        let (required, optional) = self.own_fields();
        required.contains(&field)
            || optional.contains(&field)
            || FILTER_FIELDS.contains(&field) && (self.is_search() || self == Self::Mine)
            || REPORT_FIELDS.contains(&field) && self.is_search()
    }

    /// Whether it finds graphs of a collection.
    pub fn is_search(self) -> bool {
        self.own_fields().0.contains(&"graph")
    }

    /// Whether a match has a vertex for each vertex of the query.
    pub fn has_mappings(self) -> bool {
        !matches!(self, Self::Tanimoto | Self::Identity)
    }

    /// The required fields and the optional ones.
    fn own_fields(self) -> (&'static [&'static str], &'static [&'static str]) {
        match self {
            Self::Subgraph => {
                (&["graph"], &["induced", "missing_edges", "merge_hydrogens", "stereo"])
            }
            Self::Supergraph | Self::Identity => (&["graph"], &[]),
            Self::Exact => (&["graph"], &["stereo"]),
            Self::Tanimoto => (&["graph"], &["min_score", "nearest"]),
            Self::Similar => (&["graph"], &["max_distance", "nearest"]),
            Self::Mine => (
                &["min_support"],
                &["max_edges", "closed", "supporting_ids", "class_field", "diverse"],
            ),
            Self::Reach | Self::Distance | Self::Path => (&["from", "to"], &["network"]),
            Self::Pattern => (&["pattern"], &["network"]),
        }
    }
}

/// One query. A field that is unknown, or that belongs to another kind, is an error.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Request {
    /// Any text, which the result repeats.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    pub kind: QueryKind,
    /// `subgraph`, `supergraph`, `exact`, `similar`, `tanimoto`, `identity`: the graph or pattern to look for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub graph: Option<GraphSpec>,
    /// `subgraph`: allow no edge among the matched vertices but the query's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub induced: Option<bool>,
    /// `subgraph`: how many of the query's edges may be dropped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing_edges: Option<u32>,
    /// `subgraph`: a hydrogen atom asks for one on its neighbour. By default only a SMARTS's does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub merge_hydrogens: Option<bool>,
    /// `subgraph`, `exact`: the centres and double bonds that the query marks must agree.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stereo: Option<bool>,
    /// `tanimoto`: the least score, from 0 to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_score: Option<f64>,
    /// `similar`: the most edits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_distance: Option<u32>,
    /// `similar`, `tanimoto`: how many of the closest graphs to find.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearest: Option<usize>,
    /// `mine`: a count of graphs, or a share such as `"5%"`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<serde_json::Value>)]
    pub min_support: Option<MinSupport>,
    /// `mine`: the most edges in a pattern.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_edges: Option<usize>,
    /// `mine`: leave out a pattern if a larger one has the same support.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub closed: Option<bool>,
    /// `mine`: list the graphs that contain each pattern.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub supporting_ids: Option<bool>,
    /// The network to ask. It may be left out if there is only one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<String>,
    /// `reach`, `distance`, `path`: the first vertex.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    /// `reach`, `distance`, `path`: the last vertex.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<String>,
    /// `pattern`: the types of the vertices, and the links between them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pattern: Option<NetworkPattern>,
    /// A condition on fields, as in SQL. With it or a list of patterns, `graph` may be left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r#where: Option<String>,
    /// Values for the `$names` in `where`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub params: Option<Fields>,
    /// Patterns that a graph must all contain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub all: Option<Vec<GraphSpec>>,
    /// Patterns of which a graph must contain at least one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub any: Option<Vec<GraphSpec>>,
    /// Patterns that a graph must not contain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub none: Option<Vec<GraphSpec>>,
    /// The fields of `records`: `*` is every stored one, and `_graph` the graph.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub select: Option<Vec<String>>,
    /// Give each record `_spellings`: how a file wrote its numbers, where that differs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spellings: Option<bool>,
    /// A field, and then `asc` or `desc`. Nulls come last, and ties go by id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub order_by: Option<String>,
    /// The field by whose values `groups` counts the matches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group_by: Option<String>,
    /// False leaves `count` out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<bool>,
    /// `mine`: rank the patterns by how well they tell the values of this field apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub class_field: Option<String>,
    /// `mine`: in that ranking, pass over a pattern if better ones cover most of its graphs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diverse: Option<bool>,
    /// The most matches to list: all if absent, and the count alone if 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<usize>,
    /// The `next` of the page before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after: Option<String>,
    /// Say which vertices matched.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mappings: Option<bool>,
    /// When to stop and answer `partial`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timeout_ms: Option<u64>,
    /// On Kafka, the topic for the result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reply_to: Option<String>,
}

impl Request {
    /// Checks that the fields suit the kind. The graph is checked later, against the collection.
    pub fn check(&self) -> Result<(), Failure> {
        let kind = self.kind;
        let refuse = |message: String| Err(Failure::invalid_request(message));
        if let Some(field) = self.own_fields().find(|field| !kind.takes(field)) {
            let owners = QueryKind::VARIANTS.iter().copied().filter(|owner| owner.takes(field));
            let owners = owners.map(QueryKind::name).collect::<Vec<_>>().join(", ");
            return refuse(format!(
                "field `{field}` does not belong to kind {kind}, but to {owners}"
            ));
        }
        let needs_no_graph =
            kind == QueryKind::Subgraph && (self.is_filtered() || self.reports_fields());
        let is_given =
            |field: &str| needs_no_graph || self.own_fields().any(|given| given == field);
        let needs = [
            ("missing_edges", self.missing_edges.is_some(), "graph", self.graph.is_some()),
            (
                "mappings",
                needs_no_graph && self.mappings == Some(true),
                "graph",
                self.graph.is_some(),
            ),
            ("diverse", self.diverse == Some(true), "class_field", self.class_field.is_some()),
        ];
        if let Some((field, _, other, _)) =
            needs.iter().find(|(_, is_given, _, has)| *is_given && !has)
        {
            return refuse(format!("field `{field}` needs the field `{other}`"));
        }
        if let Some(field) = kind.own_fields().0.iter().find(|field| !is_given(field)) {
            return refuse(format!("a query of kind {kind} needs the field `{field}`"));
        }
        if kind == QueryKind::Similar && self.max_distance.is_none() && self.nearest.is_none() {
            return refuse(
                "a query of kind similar needs `max_distance`, `nearest` or both".into(),
            );
        }
        if kind == QueryKind::Tanimoto && self.min_score.is_none() && self.nearest.is_none() {
            return refuse("a query of kind tanimoto needs `min_score`, `nearest` or both".into());
        }
        if self.min_score.is_some_and(|score| !(0.0..=1.0).contains(&score)) {
            return refuse("field `min_score` must be from 0 to 1".into());
        }
        if self.mappings == Some(true) && !kind.has_mappings() {
            return refuse(format!("a query of kind {kind} has no `mappings`"));
        }
        for (field, value) in [("nearest", self.nearest), ("max_edges", self.max_edges)] {
            if value == Some(0) {
                return refuse(format!("field `{field}` must be at least 1"));
            }
        }
        Ok(())
    }

    /// The names of the fields that are given and that only some kinds take.
    pub fn own_fields(&self) -> impl Iterator<Item = &'static str> {
        let fields = [
            ("graph", self.graph.is_some()),
            ("induced", self.induced.is_some()),
            ("missing_edges", self.missing_edges.is_some()),
            ("merge_hydrogens", self.merge_hydrogens.is_some()),
            ("stereo", self.stereo.is_some()),
            ("min_score", self.min_score.is_some()),
            ("max_distance", self.max_distance.is_some()),
            ("nearest", self.nearest.is_some()),
            ("min_support", self.min_support.is_some()),
            ("max_edges", self.max_edges.is_some()),
            ("closed", self.closed.is_some()),
            ("supporting_ids", self.supporting_ids.is_some()),
            ("network", self.network.is_some()),
            ("from", self.from.is_some()),
            ("to", self.to.is_some()),
            ("pattern", self.pattern.is_some()),
            ("where", self.r#where.is_some()),
            ("params", self.params.is_some()),
            ("all", self.all.is_some()),
            ("any", self.any.is_some()),
            ("none", self.none.is_some()),
            ("select", self.select.is_some()),
            ("spellings", self.spellings.is_some()),
            ("order_by", self.order_by.is_some()),
            ("group_by", self.group_by.is_some()),
            ("count", self.count.is_some()),
            ("class_field", self.class_field.is_some()),
            ("diverse", self.diverse.is_some()),
        ];
        fields.into_iter().filter_map(|(name, is_given)| is_given.then_some(name))
    }

    pub fn is_filtered(&self) -> bool {
        self.r#where.is_some()
            || [&self.all, &self.any, &self.none].iter().any(|list| list.is_some())
    }

    pub fn reports_fields(&self) -> bool {
        self.select.is_some() || self.order_by.is_some() || self.group_by.is_some()
    }

    /// The patterns of `all`, `any` and `none`.
    pub fn listed_patterns(&self) -> impl Iterator<Item = &GraphSpec> {
        [&self.all, &self.any, &self.none].into_iter().flatten().flatten()
    }

    /// The first field that it has of those that the first release lacks for records.
    pub fn first_record_field(&self) -> Option<&'static str> {
        let is_new = |field: &&str| {
            FILTER_FIELDS.contains(field)
                || REPORT_FIELDS.contains(field)
                || *field == "class_field"
        };
        self.own_fields().find(is_new)
    }

    /// A search for all graphs that pass its filter.
    pub fn filter_alone(&self) -> Self {
        let Self { r#where, params, all, any, none, .. } = self.clone();
        Self { r#where, params, all, any, none, ..Self::default() }
    }

    /// The search that precedes mining: it lists each graph's class, or only counts the graphs.
    pub fn for_classes(filter: Option<&Self>, class_field: Option<&str>) -> Self {
        let select = class_field.map(|field| vec![field.to_owned()]);
        let limit = select.is_none().then_some(0);
        Self { select, limit, spellings: Some(true), ..filter.cloned().unwrap_or_default() }
    }

    /// Reads the fields of a query that came as a line of a file.
    pub fn from_json(fields: &Map<String, Value>, limits: &Limits) -> Result<Self, Failure> {
        if fields.is_empty() {
            return Ok(Self::default());
        }
        let text = serde_json::to_string(fields).map_err(Failure::invalid_request)?;
        Self::from_fields(MessageFields::of(Raw::Json(&text), 0, limits)?)
            .map_err(|refusal| refusal.error)
    }

    /// Reads all but the fields that address the reply.
    fn read_question(mut fields: MessageFields) -> Result<Self, Failure> {
        let request = Self {
            id: None,
            reply_to: None,
            kind: fields.take_word("kind")?.unwrap_or_default(),
            graph: fields.take_graph()?,
            induced: fields.take("induced")?,
            missing_edges: fields.take_count("missing_edges")?,
            merge_hydrogens: fields.take("merge_hydrogens")?,
            stereo: fields.take("stereo")?,
            min_score: fields.take("min_score")?,
            max_distance: fields.take_count("max_distance")?,
            nearest: fields.take_count("nearest")?,
            min_support: fields.take("min_support")?,
            max_edges: fields.take_count("max_edges")?,
            closed: fields.take("closed")?,
            supporting_ids: fields.take("supporting_ids")?,
            network: fields.take("network")?,
            from: fields.take::<Id>("from")?.map(String::from),
            to: fields.take::<Id>("to")?.map(String::from),
            pattern: fields.take("pattern")?,
            r#where: fields.take("where")?,
            params: fields.take("params")?,
            all: fields.take_graphs("all")?,
            any: fields.take_graphs("any")?,
            none: fields.take_graphs("none")?,
            select: fields.take("select")?,
            spellings: fields.take("spellings")?,
            order_by: fields.take("order_by")?,
            group_by: fields.take("group_by")?,
            count: fields.take("count")?,
            class_field: fields.take("class_field")?,
            diverse: fields.take("diverse")?,
            limit: fields.take_count("limit")?,
            after: fields.take("after")?,
            mappings: fields.take("mappings")?,
            timeout_ms: fields.take_count("timeout_ms")?,
        };
        fields.finish().map(|()| request)
    }
}

impl Message for Request {
    fn from_fields(mut fields: MessageFields) -> Result<Self, Refusal> {
        let (id, reply_to) = (fields.take_id("id"), fields.take("reply_to"));
        let read = || {
            let (id, reply_to) = (id.clone()?, reply_to.clone()?);
            Ok(Self { id, reply_to, ..Self::read_question(fields)? })
        };
        read().map_err(|error: Failure| Refusal {
            id: id.ok().flatten(),
            reply_to: reply_to.ok().flatten(),
            ..error.into()
        })
    }
}
