//! What a request asks for, in a form that cannot hold a wrong combination of fields.

use std::ops::Range;
use std::sync::Arc;

use super::{Failure, QueryKind, Request};
use crate::engine::InvalidCursor;
use crate::formats::GraphSpec;
use crate::mining::MiningSettings;
use crate::network::NetworkQuery;

pub(crate) enum Operation {
    /// A search keeps its wire form, since it travels to other nodes, and each compiles it into the
    /// engine's query against its own catalog.
    Search(Arc<Request>),
    Mine(MineRequest),
    Network(NetworkRequest),
}

pub(crate) struct MineRequest {
    pub settings: MiningSettings,
    /// The positions of the patterns to list.
    pub page: Range<usize>,
    /// A search for the graphs to mine, unless that is all.
    pub filter: Option<Arc<Request>>,
    pub class_field: Option<String>,
    pub is_diverse: bool,
}

pub(crate) struct NetworkRequest {
    /// It may be left out if there is only one.
    pub network: Option<String>,
    pub query: NetworkQuery,
}

impl TryFrom<Request> for Operation {
    type Error = Failure;

    fn try_from(mut request: Request) -> Result<Self, Failure> {
        use QueryKind::*;
        const CHECKED: &str = "`check` refuses a request that lacks a field of its kind";
        request.check()?;
        // A query ignores them, and a node of the first release could not read them.
        request.graph = request.graph.map(GraphSpec::without_fields);
        let filter = (request.kind == Mine && request.is_filtered())
            .then(|| Arc::new(request.filter_alone()));
        let query = match request.kind {
            Subgraph | Supergraph | Exact | Similar | Tanimoto | Identity => {
                return Ok(Self::Search(Arc::new(request)));
            }
            Mine => {
                let first = request.after.map_or(Ok(0), |after| after.parse::<usize>());
                let first = first.map_err(|_| Failure::invalid_request(InvalidCursor))?;
                let page = first..first.saturating_add(request.limit.unwrap_or(usize::MAX));
                let settings = MiningSettings {
                    max_edges: request.max_edges,
                    closed: request.closed.unwrap_or(false),
                    supporting_ids: request.supporting_ids.unwrap_or(false),
                    ..MiningSettings::new(request.min_support.expect(CHECKED))
                };
                let (class_field, is_diverse) =
                    (request.class_field, request.diverse == Some(true));
                return Ok(Self::Mine(MineRequest {
                    settings,
                    page,
                    filter,
                    class_field,
                    is_diverse,
                }));
            }
            Pattern => {
                let pattern = request.pattern.expect(CHECKED);
                NetworkQuery::Pattern { pattern, limit: request.limit, after: request.after }
            }
            kind @ (Reach | Distance | Path) => {
                let (from, to) = request.from.zip(request.to).expect(CHECKED);
                match kind {
                    Reach => NetworkQuery::Reach { from, to },
                    Distance => NetworkQuery::Distance { from, to },
                    _ => NetworkQuery::Path { from, to },
                }
            }
        };
        Ok(Self::Network(NetworkRequest { network: request.network, query }))
    }
}
