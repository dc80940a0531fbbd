//! `graphsieve export`: the graphs of a collection, or those that a query matches, to standard output.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use indicatif::ProgressBar;

use super::database::{Database, DatabaseFlags};
use super::remote::Address;
use super::search::{HitWriter, QueryFlags};
use super::stats::Stats;
use super::{CliError, Exit, Outcome, output, progress};
use crate::formats::{Format, GraphWriter};
use crate::graph::{Direction, Graph};
use crate::store::Store;

const EXAMPLES: &str = "\
Examples:
  graphsieve export db > backup.jsonl
  graphsieve export http://127.0.0.1:7400 --to sdf > compounds.sdf
  graphsieve export db --smarts 'C(=O)N' --where 'price < 10' --to csv > amides.csv";

const PAGE_GRAPHS: usize = 256;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct ExportArgs {
    /// A data directory, http://host:port or kafka://host:port
    target: PathBuf,
    /// The format to write; jsonl holds everything
    #[arg(long, value_name = "FORMAT", default_value = "jsonl", ignore_case = true)]
    to: Format,
    /// Export only the matches of this SMILES
    #[arg(long, value_name = "TEXT", help_heading = "Queries", conflicts_with = "smarts")]
    smiles: Option<String>,
    /// Export only the matches of this SMARTS
    #[arg(long, value_name = "TEXT", help_heading = "Queries")]
    smarts: Option<String>,
    #[command(flatten)]
    query: QueryFlags,
    #[command(flatten)]
    common: DatabaseFlags,
}

pub(super) fn run(args: ExportArgs) -> Outcome {
    let (start, settings) = (Instant::now(), args.common.settings()?);
    args.query.check()?;
    if let Some(request) = args.query.requests(args.smiles.as_slice(), args.smarts.as_slice()).pop()
    {
        let (database, stats) = Database::open(&args.target, &args.common, &settings)?;
        let mut writer = HitWriter::new(&database, args.to, request.select.as_deref())?;
        let (is_ok, matches) = (writer.write(request)?, writer.written);
        writer.finish()?;
        if args.common.read.stats {
            Stats { queries: 1, matches, ..stats }.print();
        }
        return Ok(Exit::ok_if(is_ok));
    }
    if args.query.limit.is_some() {
        return Err(CliError::usage("--limit needs a query, such as --smarts or --where"));
    }
    let out = output::stdout()?;
    let sink = |direction, graphs| ExportSink::new(out, args.to, direction, graphs);
    let graphs = match Address::reach(&args.target, &settings)? {
        Address::Directory(path) => {
            let store = Store::open_to_read(&path, &settings.requested())?;
            from_store(&store, sink(store.schema().direction, Some(store.len()?)))?
        }
        Address::Service(remote) => {
            let mut sink = sink(remote.schema.direction, remote.graphs);
            let mut write = |id: &str, graph: &Graph| sink.write(id, graph);
            remote.transport.export(remote.schema, settings.thread_count(), &mut write)?;
            sink.finish()?
        }
    };
    if args.common.read.stats {
        let load_s = start.elapsed().as_secs_f64();
        Stats { graphs: Some(graphs), load_s, ..Stats::default() }.print();
    }
    Ok(Exit::Ok)
}

fn from_store(store: &Store, mut sink: ExportSink<impl Write>) -> Result<u64, CliError> {
    for shard in 0..store.schema().shards {
        let mut page = store.page(shard, None, PAGE_GRAPHS)?;
        while let Some((last, _)) = page.last() {
            page.iter().try_for_each(|(id, graph)| sink.write(id, graph))?;
            page = store.page(shard, Some(last), PAGE_GRAPHS)?;
        }
    }
    sink.finish()
}

struct ExportSink<W: Write> {
    writer: GraphWriter<W>,
    direction: Direction,
    bar: ProgressBar,
}

impl<W: Write> ExportSink<W> {
    fn new(out: W, format: Format, direction: Direction, graphs: Option<u64>) -> Self {
        let bar = progress::count_bar("Exporting", graphs);
        Self { writer: GraphWriter::new(out, format, direction), direction, bar }
    }

    fn write(&mut self, id: &str, graph: &Graph) -> Result<(), CliError> {
        self.bar.inc(1);
        if graph.chemistry().is_some() {
            return Ok(self.writer.write(id, graph)?);
        }
        // A store keeps edges as they were given and a shard does not, so both are put in one order.
        let oriented = graph.edges().iter().map(|edge| edge.clone().oriented(self.direction));
        let mut edges: Vec<_> = oriented.collect();
        edges.sort_unstable();
        edges.dedup();
        let ordered = Graph::new(graph.vertices().to_vec(), edges).map_err(CliError::failed)?;
        Ok(self.writer.write(id, &ordered.with_fields(graph.fields().clone()))?)
    }

    /// Gives the number of graphs written.
    fn finish(self) -> Result<u64, CliError> {
        let (graphs, warning) = (self.bar.position(), self.writer.warning());
        self.writer.finish()?;
        self.bar.finish_and_clear();
        warning.into_iter().for_each(progress::warn);
        if self.direction.is_directed() {
            progress::note("The collection is directed: load this export with --directed.");
        }
        Ok(graphs)
    }
}
