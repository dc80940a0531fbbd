//! `graphsieve network`: reach, distance, path and pattern queries on one large graph.

mod answers;
mod queries;

use std::num::NonZero;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::ProgressStyle;
use serde::Serialize;

use super::flags::OutputFlags;
use super::stats::Stats;
use super::{CliError, Exit, Outcome, progress};
use crate::formats::Input;
use crate::network::{Network, NetworkFormat, NetworkSource, NetworkStats, OpenError};
use answers::Answers;
use queries::{Block, Kind, Queries};

const EXAMPLES: &str = r#"Examples:
  graphsieve network calls.txt pairs.txt --directed --kind path
  echo 'alice bob' | graphsieve network friends.csv -
  graphsieve network ontology.ttl queries.jsonl

A line of queries.jsonl:
  {"kind": "pattern", "pattern": {"types": ["Student", "Course"], "links": [[0, 1, 2]]}}"#;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// An edge list (text, Excel, Parquet), SIF, GraphML, GML, DOT, node-link JSON, or RDF
    edges: PathBuf,
    /// JSON Lines or two columns of vertex ids, or - for standard input
    queries: PathBuf,
    /// What a query asks unless it says [default: pattern if it has one, otherwise distance]
    #[arg(long)]
    kind: Option<Kind>,
    /// The most rows to list for a pattern; 0 gives the count alone [default: all]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// When a pattern stops and answers `partial`
    #[arg(long, value_name = "MS", default_value_t = 60_000)]
    timeout_ms: u64,

    /// Edges have a direction. RDF always does, and other formats do if they say so
    #[arg(long, help_heading = "Reading files")]
    directed: bool,
    /// A table of vertices and their types
    #[arg(long, value_name = "FILE", help_heading = "Reading files")]
    types: Option<PathBuf>,
    /// The column of --types, or else the attribute of vertices, that holds the types
    #[arg(long, value_name = "NAME", help_heading = "Reading files")]
    type_attribute: Option<String>,
    /// The format of EDGES [default: recognised by content]
    #[arg(long, help_heading = "Reading files")]
    format: Option<NetworkFormat>,
    /// Whether EDGES and --types start with column names [default: recognised by content]
    #[arg(long, value_name = "BOOL", help_heading = "Reading files")]
    header: Option<bool>,
    /// Stop at an unreadable line instead of skipping it
    #[arg(long, help_heading = "Reading files")]
    strict: bool,

    /// The most memory for the index [default: 1 KiB a vertex, from 64 to 512 MiB]
    #[arg(long, value_name = "MIB", help_heading = "Resources")]
    memory_mib: Option<u32>,
    /// Where the index is saved [default: graphsieve/networks in $XDG_CACHE_HOME or ~/.cache]
    #[arg(long, value_name = "DIR", help_heading = "Resources")]
    index_dir: Option<PathBuf>,
    /// The most threads for building the index [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    threads: Option<NonZero<usize>>,

    #[command(flatten)]
    output: OutputFlags,
    /// End standard error with a JSON line of counts and times
    #[arg(long, help_heading = "Output")]
    stats: bool,
}

/// What `--stats` prints.
#[derive(Serialize)]
struct NetworkReport {
    #[serde(flatten)]
    run: Stats,
    #[serde(flatten)]
    network: NetworkStats,
    index_reused: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    if args.edges.as_os_str() == "-" && args.queries.as_os_str() == "-" {
        return Err(CliError::usage("only one of EDGES and QUERIES can be standard input"));
    }
    // Before the network, so that a mistyped name does not cost a build.
    let mut queries = Queries::open(Input::from_argument(&args.queries), args.kind)?;
    let started = Instant::now();
    let network = open(&args)?;
    let index_time = network.build_time().unwrap_or_default();
    let load_time = started.elapsed().saturating_sub(index_time);

    let timeout = Duration::from_millis(args.timeout_ms);
    let mut answers = Answers::new(&network, args.output.format(), args.limit, timeout)?;
    let mut first_query = None;
    while let Some(block) = queries.next_block()? {
        first_query.get_or_insert_with(Instant::now);
        match block {
            Block::Pairs(pairs) => {
                answers.write_pairs(args.kind.unwrap_or(Kind::Distance), pairs)?
            }
            Block::Request(request) => answers.write_request(*request)?,
            Block::Unreadable { id, error } => answers.write_error(id, error)?,
        }
        if queries.is_interactive() {
            answers.flush()?;
        }
    }
    answers.flush()?;
    queries.warn_of_guesses();
    let Some(search_time) = first_query.map(|first| first.elapsed()) else {
        return Err(CliError::failed(format_args!("{} holds no query", queries.name())));
    };

    if args.stats {
        let run = Stats {
            graphs: Some(1),
            queries: answers.queries,
            candidates: None,
            matches: answers.matches,
            load_s: load_time.as_secs_f64(),
            index_s: index_time.as_secs_f64(),
            search_s: search_time.as_secs_f64(),
        };
        let index_reused = network.build_time().is_none();
        let report = NetworkReport { run, network: network.stats(), index_reused };
        progress::note(serde_json::to_string(&report).expect("numbers can be written"));
    }
    Ok(Exit::ok_if(answers.all_ok))
}

fn open(args: &Args) -> Result<Network, CliError> {
    let source = NetworkSource {
        types: args.types.clone(),
        directed: args.directed,
        format: args.format,
        header: args.header,
        type_attribute: args.type_attribute.clone(),
        memory_mib: args.memory_mib,
        index_dir: args.index_dir.clone(),
        strict: args.strict,
        threads: args.threads.map_or(0, NonZero::get),
        ..NetworkSource::new(&args.edges)
    };
    let spinner = progress::count_bar(&format!("Indexing {}", args.edges.display()), None);
    let style = ProgressStyle::with_template("{spinner} {prefix} ({elapsed})");
    spinner.set_style(style.expect("the template is valid"));
    spinner.enable_steady_tick(Duration::from_millis(100));
    let opened = Network::open(&source);
    drop(spinner);
    let (network, warnings) = opened.map_err(|error| match error {
        OpenError::Text(error) => error.into(),
        error => CliError::failed(error),
    })?;
    warnings.iter().for_each(progress::warn);
    Ok(network)
}
