//! Where the queries of a search come from, and how flags fill in what they leave out.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver};
use std::thread::{self, JoinHandle};

use crate::cli::filter_flags::FilterFlags;
use crate::cli::{CliError, progress};
use crate::formats::table::{Delimiter, cells};
use crate::formats::{GraphSpec, Input, QueryRecord, ReadError, ReadOptions, read_queries};
use crate::graph::Limits;
use crate::protocol::{ErrorCode, Failure, QueryKind, Refusal, Request};

/// How many queries are read ahead of the search.
const READ_AHEAD: usize = 8_192;

pub(super) type QueryMessage = Result<Request, Refusal>;

/// The default of each field of a query.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Queries", about = None, long_about = None)]
pub(in crate::cli) struct QueryFlags {
    /// What to look for [default: subgraph; tanimoto with --min-score; similar with --max-distance or --nearest]
    #[arg(long)]
    kind: Option<QueryKind>,
    /// Allow no edge among the matched vertices but the query's
    #[arg(long)]
    induced: bool,
    /// Let a match lack up to K of the query's edges
    #[arg(long, value_name = "K")]
    missing_edges: Option<u32>,
    /// Let a hydrogen atom of the query ask for one on its neighbour [default for SMARTS]
    #[arg(long, overrides_with = "no_merge_hydrogens")]
    merge_hydrogens: bool,
    /// Do not [default for SMILES and molfiles]
    #[arg(long, overrides_with = "merge_hydrogens")]
    no_merge_hydrogens: bool,
    /// Require the centres and double bonds that the query marks to agree
    #[arg(long)]
    stereo: bool,
    /// Find the molecules with a Tanimoto score of S or more, from 0 to 1
    #[arg(long, value_name = "S", value_parser = score)]
    min_score: Option<f64>,
    /// Find the graphs within D edits of the query
    #[arg(long, value_name = "D")]
    max_distance: Option<u32>,
    /// Find the K graphs closest to the query
    #[arg(long, value_name = "K")]
    nearest: Option<std::num::NonZero<usize>>,
    /// List at most N matches of each query; the count is always the total
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    /// Go on from the `next` of an earlier result
    #[arg(long, value_name = "NEXT")]
    after: Option<String>,
    /// Say which vertex of the graph each vertex of the query matched
    #[arg(long)]
    mappings: bool,
    /// End a query as partial after T milliseconds [default: 60000, or a service's own]
    #[arg(long, value_name = "T")]
    timeout_ms: Option<u64>,
    /// Give these fields of each match, between commas: * is every stored one, _graph the graph
    #[arg(long, value_name = "FIELDS", help_heading = "Fields")]
    select: Vec<String>,
    /// List the matches by this field, which asc or desc may follow
    #[arg(long, value_name = "FIELD", help_heading = "Fields")]
    order_by: Option<String>,
    /// Count the matches by the values of this field
    #[arg(long, value_name = "FIELD", help_heading = "Fields")]
    group_by: Option<String>,
    /// Leave out the count
    #[arg(long)]
    no_count: bool,
    #[command(flatten)]
    filter: FilterFlags,
}

fn score(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|score| (0.0..=1.0).contains(score)).ok_or("a score is from 0 to 1")
}

impl QueryFlags {
    /// Refuses a flag that the kind does not take.
    pub fn check(&self) -> Result<(), CliError> {
        let kind = self.kind();
        let with_all_flags = |of_kind| self.fill(Request { kind: of_kind, ..Request::default() });
        let requests =
            [QueryKind::Subgraph, QueryKind::Similar, QueryKind::Tanimoto].map(with_all_flags);
        let misplaced =
            requests.iter().flat_map(Request::own_fields).find(|field| !kind.takes(field));
        match misplaced.or((self.mappings && !kind.has_mappings()).then_some("mappings")) {
            Some(field) => {
                let flag = field.replace('_', "-");
                Err(CliError::usage(format_args!("--{flag} does not belong to --kind {kind}")))
            }
            None => Ok(()),
        }
    }

    pub fn kind(&self) -> QueryKind {
        let has_bound = self.max_distance.is_some() || self.nearest.is_some();
        self.kind.unwrap_or(match self.min_score {
            Some(_) => QueryKind::Tanimoto,
            None if has_bound => QueryKind::Similar,
            None => QueryKind::Subgraph,
        })
    }

    /// A query's own fields win, and it takes only the flags that suit its kind.
    fn fill(&self, mut request: Request) -> Request {
        if request.kind == QueryKind::Subgraph {
            request.induced = request.induced.or(self.induced.then_some(true));
            request.missing_edges = request.missing_edges.or(self.missing_edges);
            let is_given = self.merge_hydrogens || self.no_merge_hydrogens;
            request.merge_hydrogens =
                request.merge_hydrogens.or(is_given.then_some(self.merge_hydrogens));
        }
        if request.kind.takes("stereo") {
            request.stereo = request.stereo.or(self.stereo.then_some(true));
        }
        if request.kind == QueryKind::Tanimoto {
            request.min_score = request.min_score.or(self.min_score);
        }
        if request.kind == QueryKind::Similar {
            request.max_distance = request.max_distance.or(self.max_distance);
        }
        if request.kind.takes("nearest") {
            request.nearest = request.nearest.or(self.nearest.map(usize::from));
        }
        if request.kind.takes("where") {
            request = self.filter.fill(request);
        }
        if request.kind.is_search() {
            request.select = request.select.or_else(|| self.selected());
            request.order_by = request.order_by.or_else(|| self.order_by.clone());
            request.group_by = request.group_by.or_else(|| self.group_by.clone());
            request.count = request.count.or(self.no_count.then_some(false));
        }
        Request {
            limit: request.limit.or(self.limit),
            after: request.after.or_else(|| self.after.clone()),
            mappings: request
                .mappings
                .or((self.mappings && request.kind.has_mappings()).then_some(true)),
            timeout_ms: request.timeout_ms.or(self.timeout_ms),
            ..request
        }
    }

    pub fn selected(&self) -> Option<Vec<String>> {
        let names = self.select.iter().flat_map(|list| cells(list, Delimiter::One(b',')));
        (!self.select.is_empty()).then(|| names.map(String::from).collect())
    }

    /// A query for each SMILES and SMARTS. Without any, the flags may make one alone.
    pub fn requests(&self, smiles: &[String], smarts: &[String]) -> Vec<Request> {
        let graphs =
            smiles.iter().map(GraphSpec::smiles).chain(smarts.iter().map(GraphSpec::smarts));
        let alone = (smiles.is_empty() && smarts.is_empty()).then_some(None);
        let request = |(graph, position): (_, u64)| {
            let id = Some(position.to_string());
            self.fill(Request { id, graph, kind: self.kind(), ..Request::default() })
        };
        let requests = graphs.map(Some).chain(alone).zip(1..).map(request);
        requests
            .filter(|it| it.graph.is_some() || it.is_filtered() || it.reports_fields())
            .collect()
    }

    fn message(&self, record: QueryRecord, limits: &Limits) -> QueryMessage {
        let QueryRecord { id, graph, fields, .. } = record;
        let request = || {
            limits.check_id(&id)?;
            let graph = graph.map_err(|why| Failure::new(ErrorCode::of_graph(&why.cause), why))?;
            let request = Request::from_json(&fields, limits)?;
            let has_kind = fields.get("kind").is_some_and(|kind| !kind.is_null());
            let kind = if has_kind { request.kind } else { self.kind() };
            Ok(self.fill(Request { kind, graph, reply_to: None, ..request }))
        };
        match request() {
            Ok(request) => Ok(Request { id: Some(id), ..request }),
            Err(error) => Err(Refusal { id: Some(id), ..Failure::into(error) }),
        }
    }
}

/// Queries in order, read on a thread of their own while the collection loads.
pub(super) struct QuerySource {
    incoming: Receiver<Result<QueryMessage, ReadError>>,
    /// Taken from `incoming`, and not yet handed on.
    held: Option<Result<QueryMessage, ReadError>>,
    /// They come down a pipe, so the next one may be long in coming.
    is_live: bool,
    reader: Option<JoinHandle<()>>,
}

impl QuerySource {
    pub fn inline(requests: Vec<Request>) -> Self {
        let (sender, incoming) = mpsc::channel();
        requests.into_iter().for_each(|request| _ = sender.send(Ok(Ok(request))));
        Self { incoming, held: None, is_live: false, reader: None }
    }

    /// Fails at once if a file cannot be read, rather than after the collection has loaded.
    pub fn read(path: PathBuf, options: ReadOptions, flags: QueryFlags) -> Result<Self, CliError> {
        let is_special = |file: std::fs::Metadata| !file.is_file() && !file.is_dir();
        let is_live = path == Path::new("-") || path.metadata().is_ok_and(is_special);
        let (sender, incoming) = mpsc::sync_channel(READ_AHEAD);
        let read = move || match read_queries(Input::from_argument(&path), &options) {
            Err(error) => _ = sender.send(Err(error)),
            Ok(mut records) => {
                _ = records.try_for_each(|record| {
                    record.iter().flat_map(|record| &record.warnings).for_each(progress::warn);
                    let message = record.map(|record| flags.message(record, &options.limits));
                    sender.send(message).ok()
                });
            }
        };
        let reader = thread::Builder::new().name("queries".into()).spawn(read);
        let reader = Some(reader.map_err(CliError::failed)?);
        let held = if is_live { None } else { incoming.recv().ok().transpose()?.map(Ok) };
        Ok(Self { incoming, held, is_live, reader })
    }

    /// After the last query: a reader that died must not pass for the end of the file.
    pub fn finish(self) -> Result<(), CliError> {
        let joined = self.reader.map_or(Ok(()), JoinHandle::join);
        joined.map_err(|_| CliError::failed("reading the queries met a bug; some are unanswered"))
    }

    /// Up to `most` queries: none at the end, or if a pipe has none and `may_wait` is false.
    /// An error comes after all the queries that precede it.
    pub fn next_batch(
        &mut self,
        most: usize,
        may_wait: bool,
    ) -> Result<Vec<QueryMessage>, ReadError> {
        let mut batch = Vec::new();
        while batch.len() < most {
            let waits = !self.is_live || (may_wait && batch.is_empty());
            let receive =
                || if waits { self.incoming.recv().ok() } else { self.incoming.try_recv().ok() };
            match self.held.take().or_else(receive) {
                Some(Ok(message)) => batch.push(message),
                Some(Err(error)) if may_wait && batch.is_empty() => return Err(error),
                end_or_error => {
                    self.held = end_or_error;
                    break;
                }
            }
        }
        Ok(batch)
    }
}
