//! `graphsieve mine`: the frequent subgraphs of a collection, one a line, as they are found.

mod class_table;
mod classes;
mod listing;
mod source;

use std::io::IsTerminal;
use std::num::NonZero;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use classes::ClassList;
use indicatif::ProgressBar;
use listing::{ListedPattern, ListingFlags, PatternListing};

use super::database::{Database, DatabaseFlags};
use super::filter_flags::FilterFlags;
use super::stats::Stats;
use super::{CliError, Exit, Outcome, progress};
use crate::engine::IndexLevel;
use crate::mining::{ClassRanking, Classes, MinSupport, MiningSettings};
use crate::protocol::{Request, Status};

const EXAMPLES: &str = "\
Examples:
  graphsieve mine graphs.gspan --min-support 5% > patterns.jsonl
  graphsieve search other.gspan patterns.jsonl
  graphsieve mine compounds.smi --min-support 20 --closed --smarts --classes activity.csv
  graphsieve mine assay.csv --min-support 2% --class-field active --diverse

If a limit ends the run early, the patterns written are right, standard error says `partial`
and why, and the exit status is 1.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct MineArgs {
    /// A file of graphs, a data directory, http://HOST:PORT or kafka://HOST:PORT
    db: PathBuf,
    /// How many graphs must contain a pattern: a count, or a percentage (rounded up)
    #[arg(long, value_name = "N|P%", allow_hyphen_values = true)]
    min_support: MinSupport,
    /// The most edges in a pattern
    #[arg(long, value_name = "N")]
    max_edges: Option<NonZero<usize>>,
    /// Leave out a pattern if a larger one has the same support
    #[arg(long)]
    closed: bool,
    /// Rank patterns by how well they separate the classes in FILE: a graph's id and class a line
    /// [default: a TUDataset's graph labels]
    #[arg(long, value_name = "FILE")]
    classes: Option<PathBuf>,
    /// Rank patterns by how well they separate the values of this field
    #[arg(long, value_name = "FIELD", conflicts_with = "classes")]
    class_field: Option<String>,
    /// In a ranking by class, pass over a pattern if better ones cover most of its graphs
    #[arg(long)]
    diverse: bool,
    /// End as partial if there are more patterns than this
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_patterns: Option<usize>,
    /// End as partial after mining for this long
    #[arg(long, value_name = "T", help_heading = "Limits")]
    timeout_ms: Option<u64>,
    /// Memory for patterns and occurrence lists, in MiB, beside that of the graphs
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = MiningSettings::DEFAULT_MEMORY_BYTES >> 20)]
    memory_mb: usize,
    #[command(flatten)]
    filter: FilterFlags,
    #[command(flatten)]
    listing: ListingFlags,
    #[command(flatten)]
    database: DatabaseFlags,
}

pub(super) fn run(args: MineArgs) -> Outcome {
    let mut settings = args.database.settings()?;
    let class_list =
        args.class_field.is_none().then(|| ClassList::find(args.classes.as_deref(), &args.db));
    let class_list = class_list.transpose()?.flatten();
    if Database::is_file(&args.db) {
        settings.index = IndexLevel::None;
    }
    let (database, stats) = Database::open(&args.db, &args.database, &settings)?;
    let mut classes = search_first(&args, &database)?;
    if let Some(list) = class_list {
        classes = list.assign(&source::all_ids(&database, args.filter.request())?)?;
    }
    if args.diverse && classes.is_none() {
        return Err(CliError::usage("--diverse needs --class-field or --classes"));
    }

    let started = Instant::now();
    let (patterns, shortfall) = mine(&args, &database, classes.as_ref())?;
    if let Some(why) = &shortfall {
        progress::note(format_args!("partial: mining ended after {patterns} patterns: {why}"));
    }
    if args.database.read.stats {
        let search_s = started.elapsed().as_secs_f64();
        Stats { queries: 1, matches: patterns, search_s, ..stats }.print();
    }
    Ok(Exit::ok_if(shortfall.is_none()))
}

/// Checks the filter and gives its warnings. Returns the classes of `--class-field`.
fn search_first(args: &MineArgs, database: &Database) -> Result<Option<Classes>, CliError> {
    let (filter, class_field) = (args.filter.request(), args.class_field.as_deref());
    if filter.is_none() && class_field.is_none() {
        return Ok(None);
    }
    let search = Request::for_classes(filter.as_ref(), class_field);
    let found = source::ask(database, Request { timeout_ms: args.timeout_ms, ..search })?;
    found.warnings.iter().flatten().for_each(progress::warn);
    if found.status != Status::Ok {
        return Err(CliError::failed("not every shard listed its graphs in time"));
    }
    let Some(field) = class_field else { return Ok(None) };
    let classes = found.classes();
    if classes.names().len() < 2 {
        return Err(CliError::failed(format_args!(
            "{field}: ranking needs graphs of two classes or more"
        )));
    }
    if let count @ 1.. = found.count.unwrap_or(0) - classes.graphs() as u64 {
        progress::warn(format_args!("{field}: {count} graphs have no class, and add to no score"));
    }
    Ok(Some(classes))
}

/// Returns how many patterns were written, and why there may be more.
fn mine(
    args: &MineArgs,
    database: &Database,
    classes: Option<&Classes>,
) -> Result<(u64, Option<String>), CliError> {
    let settings = MiningSettings {
        max_edges: args.max_edges.map(NonZero::get),
        closed: args.closed,
        supporting_ids: args.listing.supporting_ids || classes.is_some(),
        max_patterns: args.max_patterns,
        memory_bytes: args.memory_mb.saturating_mul(1 << 20),
        ..MiningSettings::new(args.min_support)
    };
    let schema = database.schema();
    let mut listing =
        PatternListing::new(&args.listing, schema.direction, schema.contents, classes)?;
    // Lines on a terminal are progress enough, and a bar would be drawn over them.
    let bar = if std::io::stdout().is_terminal() && classes.is_none() {
        ProgressBar::hidden()
    } else {
        progress::count_bar("Patterns found:", None)
    };
    bar.enable_steady_tick(Duration::from_millis(100));

    let (mut count, room) = (0, settings.memory_bytes);
    let mut ranking =
        classes.map(|it| ClassRanking::new(it, args.diverse, args.listing.supporting_ids));
    let timeout = args.timeout_ms.map(Duration::from_millis);
    let shortfall = source::mine(database, settings, args.filter.request(), timeout, |patterns| {
        count += patterns.len() as u64;
        bar.set_position(count);
        if let Some(last) = patterns.last() {
            bar.set_message(format!("(now of {} edges)", last.graph.edges().len()));
        }
        for pattern in patterns {
            match &mut ranking {
                Some(ranking) => ranking.push(pattern),
                None => listing.write(&ListedPattern::new(pattern, None))?,
            }
        }
        listing.flush()?;
        Ok(ranking.as_ref().is_none_or(|ranking| ranking.heap_bytes() <= room))
    })?;
    drop(bar);

    let is_full = ranking.as_ref().is_some_and(|ranking| ranking.heap_bytes() > room);
    for (pattern, separation) in ranking.into_iter().flat_map(ClassRanking::best_first) {
        listing.write(&ListedPattern::new(pattern, Some(separation)))?;
    }
    listing.flush()?;
    let too_many = || format!("ranking more needs over {} MiB (--memory-mb)", args.memory_mb);
    Ok((count, shortfall.or_else(|| is_full.then(too_many))))
}
