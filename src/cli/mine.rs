//! `graphsieve mine`: the frequent subgraphs of a collection, one a line, as they are found.

mod class_table;
mod classes;
mod listing;
mod source;

use std::io::IsTerminal;
use std::num::NonZero;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use classes::{ClassList, Classes};
use indicatif::ProgressBar;
use listing::{ListedPattern, ListingFlags, PatternListing};

use super::database::{Database, DatabaseFlags};
use super::stats::Stats;
use super::{CliError, Exit, Outcome, progress};
use crate::engine::IndexLevel;
use crate::mining::{MinSupport, MiningSettings};

const EXAMPLES: &str = "\
Examples:
  graphsieve mine graphs.gspan --min-support 5% > patterns.jsonl
  graphsieve search other.gspan patterns.jsonl
  graphsieve mine compounds.smi --min-support 20 --closed --smarts --classes activity.csv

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
    listing: ListingFlags,
    #[command(flatten)]
    database: DatabaseFlags,
}

pub(super) fn run(args: MineArgs) -> Outcome {
    let mut settings = args.database.settings()?;
    let class_list = ClassList::find(args.classes.as_deref(), &args.db)?;
    if Database::is_file(&args.db) {
        settings.index = IndexLevel::None;
    }
    let (database, stats) = Database::open(&args.db, &args.database, &settings)?;
    let classes = match class_list {
        Some(list) => list.assign(&source::all_ids(&database)?)?,
        None => None,
    };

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

    let (mut count, mut unranked, mut room) = (0, Vec::new(), Some(settings.memory_bytes));
    let timeout = args.timeout_ms.map(Duration::from_millis);
    let shortfall = source::mine(database, settings, timeout, |patterns| {
        count += patterns.len() as u64;
        bar.set_position(count);
        if let Some(last) = patterns.last() {
            bar.set_message(format!("(now of {} edges)", last.graph.edges().len()));
        }
        for pattern in patterns {
            let entry = ListedPattern::new(pattern, &args.listing, classes);
            if classes.is_some() {
                room = room.and_then(|room| room.checked_sub(entry.bytes()));
                unranked.push(entry);
            } else {
                listing.write(&entry)?;
            }
        }
        listing.flush()?;
        Ok(room.is_some())
    })?;
    drop(bar);

    // The sort is stable, so among equals the smaller pattern tends to come first.
    unranked.sort_by(|a, b| b.score().total_cmp(&a.score()));
    unranked.iter().try_for_each(|entry| listing.write(entry))?;
    listing.flush()?;
    let too_many = || format!("ranking more needs over {} MiB (--memory-mb)", args.memory_mb);
    Ok((count, shortfall.or_else(|| room.is_none().then(too_many))))
}
