//! What a caller gets back.

use serde_json::json;

use super::{Error, Graph};
use crate::chem::Difference;
use crate::protocol::{FrequentPattern, Response, Status};

/// The result of a [`Query`](crate::Query). A list that the query did not ask for is empty.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// False if a deadline or a limit cut the search short. What is listed is true either way.
    pub is_complete: bool,
    /// All matches, whatever the limit.
    pub count: u64,
    /// The matching graphs.
    pub ids: Vec<String>,
    /// For each id, its edit distance or how many edges it lacks.
    pub distances: Vec<u32>,
    /// For each id, its Tanimoto score.
    pub scores: Vec<f64>,
    /// For each id, how it differs from the molecule of [`Query::identity`](crate::Query::identity).
    pub differences: Vec<Vec<Difference>>,
    /// For each id, the graph's vertex for each vertex of the query that has one.
    pub mappings: Vec<Vec<Option<u32>>>,
    /// For each id, the selected fields, as a JSON object.
    pub records: Vec<serde_json::Value>,
    /// Each value of [`Query::group_by`](crate::Query::group_by) with its count, largest first.
    pub groups: Vec<(serde_json::Value, u64)>,
    /// What mining found.
    pub patterns: Vec<Pattern>,
    /// For [`Query::after`](crate::Query::after), if more matches follow.
    pub next: Option<String>,
    /// Ways in which the query may not mean what its author intended.
    pub warnings: Vec<String>,
}

/// A frequent subgraph.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pattern {
    /// It can be stored or searched for like any other.
    pub graph: Graph,
    /// How many graphs contain it.
    pub support: u64,
    /// In a ranking by class, what its presence says about a graph's class, in bits.
    pub score: Option<f64>,
    /// In a ranking by class, its support in each.
    pub classes: Vec<(String, u64)>,
}

impl Answer {
    pub(super) fn of(response: Response) -> Result<Self, Error> {
        if let Some(failure) = response.error {
            return Err(Error::refused(failure));
        }
        let pattern = |FrequentPattern { graph, support, score, classes, .. }| {
            let classes =
                classes.into_iter().flatten().map(|(name, support)| (name.into(), support));
            Pattern { graph: Graph(graph), support, score, classes: classes.collect() }
        };
        Ok(Self {
            is_complete: response.status == Status::Ok,
            count: response.count.unwrap_or(0),
            ids: response.ids.unwrap_or_default().iter().map(String::from).collect(),
            distances: response.distances.unwrap_or_default(),
            scores: response.scores.unwrap_or_default(),
            differences: response.differences.unwrap_or_default(),
            mappings: response.mappings.unwrap_or_default(),
            records: response.records.iter().flatten().map(|record| json!(record)).collect(),
            groups: response
                .groups
                .iter()
                .flatten()
                .map(|it| (json!(it.value), it.count))
                .collect(),
            patterns: response.patterns.into_iter().flatten().map(pattern).collect(),
            next: response.next,
            warnings: response.warnings.unwrap_or_default(),
        })
    }
}
