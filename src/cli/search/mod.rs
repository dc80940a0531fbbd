//! `graphsieve search`: a stream of queries in, their results out in the same order.

mod hits;
mod pages;
mod queries;
mod window;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::Instant;

pub(super) use hits::HitWriter;
use indicatif::ProgressBar;
pub(super) use queries::QueryFlags;
use queries::{QueryMessage, QuerySource};
use window::Window;

use super::database::{Database, DatabaseFlags, LARGEST_BATCH};
use super::flags::{OutputFlags, OutputFormat};
use super::output::ResultWriter;
use super::settings::Settings;
use super::stats::Stats;
use super::{CliError, Exit, Outcome, process, progress};
use crate::formats::{Format, ReadOptions};
use crate::graph::Direction;
use crate::protocol::{Refusal, Response, Status};

const EXAMPLES: &str = "\
Examples:
  graphsieve search compounds.sdf --smiles 'c1ccccc1O' --limit 10
  graphsieve search compounds.smi.gz alerts.smarts --output csv > hits.csv
  graphsieve search compounds.sdf --smiles 'CC(=O)Nc1ccc(O)cc1' --kind tanimoto --nearest 10
  graphsieve search graphs.gspan queries.gspan --kind similar --nearest 5
  graphsieve search assay.csv --smarts 'C(=O)N' --where 'active = 1 AND _mw < 400' --output sdf
  graphsieve search data/ queries.jsonl --mappings
  tail -f queries.jsonl | graphsieve search http://127.0.0.1:7400 -

A line of JSON may carry any field of a query; flags give the fields that it leaves out.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("source").args(["queries", "smiles", "smarts"]))]
#[command(
    override_usage = "graphsieve search [OPTIONS] <DB> <QUERIES|--smiles <TEXT>|--smarts <TEXT>|--where <CONDITION>>"
)]
pub(super) struct SearchArgs {
    /// A file of graphs, a data directory, http://HOST:PORT or kafka://HOST:PORT
    db: PathBuf,
    /// A file of queries in any format, or - for standard input
    queries: Option<PathBuf>,
    /// A query as SMILES; may be repeated
    #[arg(long, value_name = "TEXT", help_heading = "Queries")]
    smiles: Vec<String>,
    /// A query as SMARTS; may be repeated
    #[arg(long, value_name = "TEXT", help_heading = "Queries")]
    smarts: Vec<String>,
    /// The format of QUERIES, if it should not be recognised by content
    #[arg(long, value_name = "FORMAT", ignore_case = true, hide_possible_values = true)]
    #[arg(help_heading = "Queries")]
    query_format: Option<Format>,
    /// The most queries that are matched together [default: 4096]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=LARGEST_BATCH as i64))]
    batch_size: Option<u16>,
    /// How to write results; sdf and smiles write the matches themselves [default: table on a
    /// terminal, otherwise jsonl]
    #[arg(long, value_name = "FORMAT", help_heading = "Output")]
    output: Option<SearchOutput>,
    #[command(flatten)]
    defaults: QueryFlags,
    #[command(flatten)]
    database: DatabaseFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum SearchOutput {
    Table,
    Jsonl,
    Csv,
    Sdf,
    Smiles,
}

pub(super) fn run(args: SearchArgs) -> Outcome {
    args.defaults.check()?;
    let mut settings = args.database.settings()?;
    settings.search.batch_size = args.batch_size.map_or(settings.search.batch_size, usize::from);
    let mut queries = open_queries(&args, &settings)?;
    let (database, mut stats) = Database::open(&args.db, &args.database, &settings)?;
    process::take_no_more_huge_pages();
    let mut answer =
        |format| write_results(&args, format, &settings, &mut queries, &database, &mut stats);
    let exit = match args.output {
        None => answer(OutputFlags::default().format()),
        Some(SearchOutput::Table) => answer(OutputFormat::Table),
        Some(SearchOutput::Jsonl) => answer(OutputFormat::Jsonl),
        Some(SearchOutput::Csv) => answer(OutputFormat::Csv),
        Some(SearchOutput::Sdf) => {
            write_hits(&args, Format::Sdf, &mut queries, &database, &mut stats)
        }
        Some(SearchOutput::Smiles) => {
            write_hits(&args, Format::Smiles, &mut queries, &database, &mut stats)
        }
    }?;
    queries.finish()?;
    if args.database.read.stats {
        let indexing = database.time_indexing_in_searches().as_secs_f64().min(stats.search_s);
        (stats.index_s, stats.search_s) = (stats.index_s + indexing, stats.search_s - indexing);
        Stats { candidates: database.candidates(), ..stats }.print();
    }
    Ok(exit)
}

fn write_results(
    args: &SearchArgs,
    format: OutputFormat,
    settings: &Settings,
    queries: &mut QuerySource,
    database: &Database,
    stats: &mut Stats,
) -> Outcome {
    let mut writer = ResultWriter::for_kind(args.defaults.kind(), format, args.defaults.limit)?;
    let selected = args.defaults.selected();
    let exit = if format == OutputFormat::Csv && selected.is_some() {
        writer.expect_fields(selected.filter(|_| args.queries.is_none()));
        answer_each(queries, stats, |message, stats| {
            let (mut is_ok, mut count) = (true, 0);
            let mut write = |page: Response| {
                (is_ok, count) = (is_ok && page.status == Status::Ok, page.count.unwrap_or(0));
                Ok(writer.write(&page).and_then(|()| writer.flush())?)
            };
            match message {
                Ok(request) => pages::for_each_page(database, request, write)?,
                Err(refusal) => write(refusal.into())?,
            }
            stats.matches += count;
            Ok(is_ok)
        })
    } else {
        let batch_size = batch_size(database, stats, args.defaults.limit);
        answer_all(
            queries,
            database,
            batch_size.min(settings.search.batch_size),
            &mut writer,
            stats,
        )
    };
    writer.finish()?;
    exit
}

fn write_hits(
    args: &SearchArgs,
    format: Format,
    queries: &mut QuerySource,
    database: &Database,
    stats: &mut Stats,
) -> Outcome {
    let mut writer = HitWriter::new(database, format, args.defaults.selected().as_deref())?;
    let exit = answer_each(queries, stats, |message, _| match message {
        Ok(request) => writer.write(request),
        Err(Refusal { id, error, .. }) => {
            progress::warn(format_args!("query {} is error: {error}", id.unwrap_or_default()));
            Ok(false)
        }
    })?;
    stats.matches = writer.written;
    writer.finish().map(|()| exit)
}

/// Takes the queries one by one, for results that come in pages. `answer` says whether one was `ok`.
fn answer_each(
    queries: &mut QuerySource,
    stats: &mut Stats,
    mut answer: impl FnMut(QueryMessage, &mut Stats) -> Result<bool, CliError>,
) -> Outcome {
    let (started, mut all_ok) = (Instant::now(), true);
    while let Some(message) = queries.next_batch(1, true)?.pop() {
        all_ok &= answer(message, stats)?;
        stats.queries += 1;
    }
    stats.search_s = started.elapsed().as_secs_f64();
    Ok(Exit::ok_if(all_ok))
}

fn open_queries(args: &SearchArgs, settings: &Settings) -> Result<QuerySource, CliError> {
    let Some(path) = &args.queries else {
        let requests = args.defaults.requests(&args.smiles, &args.smarts);
        if requests.is_empty() {
            return Err(CliError::usage(
                "a query is required: QUERIES, --smiles, --smarts, or a filter such as --where",
            ));
        }
        return Ok(QuerySource::inline(requests));
    };
    if path == Path::new("-") && args.db == *path {
        return Err(CliError::usage("DB and QUERIES cannot both be standard input"));
    }
    let direction = Direction::from_flag(settings.directed);
    let options = settings.read_options(&args.database.read.files.options(), direction, None);
    // `--format` describes DB, unless QUERIES is the only file there is.
    let format = args.query_format.or(options.format.filter(|_| !Database::is_file(&args.db)));
    QuerySource::read(path.clone(), ReadOptions { format, ..options }, args.defaults.clone())
}

/// Large batches share most work, but their results must fit in memory even if everything matches.
fn batch_size(database: &Database, stats: &Stats, limit: Option<usize>) -> usize {
    const MOST_IDS: usize = 1 << 27;
    let graphs = stats.graphs.map_or(usize::MAX, |graphs| graphs as usize);
    let ids_each = graphs.min(limit.unwrap_or(usize::MAX)).max(1);
    (MOST_IDS / ids_each).max(32).min(database.largest_batch())
}

/// Keeps two batches going, so that one is matched while the other is planned or written.
fn answer_all(
    queries: &mut QuerySource,
    database: &Database,
    batch_size: usize,
    writer: &mut ResultWriter,
    stats: &mut Stats,
) -> Outcome {
    let mut window = Window::new(database);
    let (mut started, mut all_ok) = (None, true);
    let bar = match std::io::stdout().is_terminal() {
        true => ProgressBar::hidden(),
        false => progress::count_bar("Queries answered:", None),
    };
    loop {
        while window.len() <= batch_size && !window.is_retrying() {
            let batch = queries.next_batch(batch_size, window.is_empty())?;
            if batch.is_empty() {
                break;
            }
            started.get_or_insert_with(Instant::now);
            window.ask(batch)?;
        }
        if window.is_empty() {
            return Ok(Exit::ok_if(all_ok));
        }
        window.wait();
        while let Some(response) = window.pop()? {
            writer.write(&response)?;
            all_ok &= response.status == Status::Ok;
            stats.queries += 1;
            stats.matches += response.count.unwrap_or(0);
        }
        writer.flush()?;
        stats.search_s = started.map_or(0.0, |started| started.elapsed().as_secs_f64());
        bar.set_position(stats.queries);
    }
}
