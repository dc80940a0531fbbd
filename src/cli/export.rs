//! `graphsieve export`: every graph of a collection, to standard output.

use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::time::Instant;

use indicatif::ProgressBar;

use super::database::DatabaseFlags;
use super::remote::{Door, Remote, Target};
use super::stats::Stats;
use super::{CliError, Exit, Outcome, output, progress};
use crate::formats::{Format, GraphWriter, Input, ReadOptions, read_graphs};
use crate::graph::{Direction, Graph};
use crate::store::{NO_LIMITS, Store};

const EXAMPLES: &str = "\
Examples:
  graphsieve export db > backup.jsonl
  graphsieve export http://127.0.0.1:7400 --to sdf > compounds.sdf";

const PAGE_GRAPHS: usize = 256;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A data directory, http://host:port or kafka://host:port
    target: PathBuf,
    /// The format to write; jsonl holds everything
    #[arg(long, value_name = "FORMAT", default_value = "jsonl", ignore_case = true)]
    to: Format,
    #[command(flatten)]
    common: DatabaseFlags,
}

pub(super) fn run(args: Args) -> Outcome {
    let (start, settings) = (Instant::now(), args.common.settings()?);
    let out = output::stdout()?;
    let sink = |direction, graphs| Sink::new(out, args.to, direction, graphs);
    let graphs = match Target::reach(&args.target, &settings)? {
        Target::Directory(path) => {
            let store = Store::open_to_read(&path, &settings.requested())?;
            from_store(&store, sink(store.description().direction, Some(store.len()?)))?
        }
        Target::Service(remote) => {
            let sink = sink(remote.description.direction, remote.graphs);
            from_service(&remote, settings.thread_count(), sink)?
        }
    };
    if args.common.read.stats {
        let load_s = start.elapsed().as_secs_f64();
        Stats { graphs: Some(graphs), load_s, ..Stats::default() }.print();
    }
    Ok(Exit::Ok)
}

fn from_store(store: &Store, mut sink: Sink<impl Write>) -> Result<u64, CliError> {
    for shard in 0..store.description().shards {
        let mut page = store.page(shard, None, PAGE_GRAPHS)?;
        while let Some((last, _)) = page.last() {
            page.iter().try_for_each(|(id, graph)| sink.write(id, graph))?;
            page = store.page(shard, Some(last), PAGE_GRAPHS)?;
        }
    }
    sink.finish()
}

fn from_service(
    remote: &Remote,
    threads: usize,
    mut sink: Sink<impl Write>,
) -> Result<u64, CliError> {
    match &remote.door {
        Door::Kafka(client) => {
            for shard in 0..remote.description.shards {
                for graph in client.export(shard)? {
                    let (id, graph) = graph?;
                    sink.write(&id, &graph)?;
                }
            }
        }
        Door::Http(client) => {
            let mut lines = BufReader::new(client.export()?);
            if lines.fill_buf().map_err(CliError::failed)?.is_empty() {
                return sink.finish();
            }
            let options = ReadOptions {
                format: Some(Format::Jsonl),
                strict: true,
                direction: remote.description.direction,
                contents: remote.description.contents,
                threads,
                limits: NO_LIMITS,
                ..ReadOptions::default()
            };
            for chunk in read_graphs(Input::Reader(Box::new(lines), "the export".into()), &options)?
            {
                chunk?
                    .records
                    .iter()
                    .try_for_each(|record| sink.write(&record.id, &record.graph))?;
            }
        }
    }
    sink.finish()
}

struct Sink<W: Write> {
    writer: GraphWriter<W>,
    direction: Direction,
    bar: ProgressBar,
}

impl<W: Write> Sink<W> {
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
        let graph = Graph::new(graph.vertices().to_vec(), edges).map_err(CliError::failed)?;
        Ok(self.writer.write(id, &graph)?)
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
