//! `graphsieve generate`: seeded collections, and queries cut out of them.

mod random;

use std::path::PathBuf;

use random::{GraphShape, fragment, rng_for};

use super::{CliError, Exit, Outcome, progress};
use crate::formats::{Format, GraphWriter, Input, ReadOptions, read_graphs};
use crate::graph::{Direction, Graph, Limits};

const EXAMPLES: &str = "\
Examples:
  graphsieve generate --graphs 10000 --seed 7 > graphs.jsonl
  graphsieve generate --graphs 10000 --seed 7 --queries 100 > queries.jsonl
  graphsieve generate --from compounds.sdf --queries 100 --query-edges 4,8,16

The same flags give the same output. Each query is a connected part of one graph of the
collection that the other flags describe, so it has at least one match there.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct GenerateArgs {
    /// How many graphs the collection has
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = at_least_one())]
    graphs: u32,
    /// The mean number of vertices; sizes range from half of it to one and a half times
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = at_least_one())]
    vertices: u32,
    /// The mean number of edges, if that connects the graph [default: a tenth more than vertices]
    #[arg(long, value_name = "N")]
    edges: Option<u32>,
    /// How many vertex labels there are; the first are the commonest
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = at_least_one())]
    vertex_labels: u32,
    /// How many edge labels there are
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = at_least_one())]
    edge_labels: u32,
    /// Edges have a direction
    #[arg(long)]
    directed: bool,
    /// Another seed gives other graphs
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Write this many queries instead of the collection
    #[arg(long, value_name = "N", value_parser = at_least_one())]
    queries: Option<u32>,
    /// The edges of a query, or sizes to take in turn; a small graph may give fewer
    #[arg(long, value_name = "N,...", default_value = "6", value_delimiter = ',')]
    #[arg(requires = "queries")]
    query_edges: Vec<usize>,
    /// Cut the queries out of the graphs in this file
    #[arg(long, value_name = "FILE", requires = "queries")]
    #[arg(conflicts_with_all = ["graphs", "vertices", "edges", "vertex_labels", "edge_labels"])]
    from: Option<PathBuf>,
    /// The format to write
    #[arg(long, value_name = "FORMAT", default_value = "jsonl", value_parser = plain_format())]
    to: Format,
}

fn at_least_one() -> impl clap::builder::TypedValueParser<Value = u32> {
    clap::value_parser!(u32).range(1..)
}

fn plain_format() -> impl clap::builder::TypedValueParser<Value = Format> {
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    let names = PossibleValuesParser::new(["jsonl", "line", "gspan", "gfu", "graphml"]);
    names.try_map(|name| name.parse::<Format>())
}

pub(super) fn run(args: GenerateArgs) -> Outcome {
    let shape = GraphShape {
        vertices: args.vertices,
        edges: args.edges.unwrap_or(args.vertices.saturating_add(args.vertices / 10)),
        vertex_labels: args.vertex_labels,
        edge_labels: args.edge_labels,
        direction: Direction::from_flag(args.directed),
    };
    let (vertices, edges) = shape.largest();
    Limits::default().check_graph(vertices, edges).map_err(CliError::usage)?;
    let graph = |number: u32| shape.graph(&mut rng_for(args.seed, number.into()));
    let mut writer = GraphWriter::new(std::io::stdout().lock(), args.to, shape.direction);

    let Some(queries) = args.queries else {
        for number in 0..args.graphs {
            writer.write(&format!("g{}", number + 1), &graph(number))?;
        }
        writer.finish()?;
        return Ok(Exit::Ok);
    };
    let mut rng = rng_for(args.seed, u64::MAX);
    let sample = match args.from {
        Some(path) => sample_of_file(path, queries as usize, shape.direction, &mut rng)?,
        None => Vec::new(),
    };
    for (number, &edges) in (0..queries as usize).zip(args.query_edges.iter().cycle()) {
        let query = match sample.len() {
            0 => fragment(&graph(rng.u32(..args.graphs)), edges, &mut rng),
            graphs => fragment(&sample[number % graphs], edges, &mut rng),
        };
        writer.write(&format!("q{}", number + 1), &query)?;
    }
    writer.finish()?;
    Ok(Exit::Ok)
}

/// A uniform sample of at most `size` graphs, and at least one, taken in one pass.
fn sample_of_file(
    path: PathBuf,
    size: usize,
    direction: Direction,
    rng: &mut fastrand::Rng,
) -> Result<Vec<Graph>, CliError> {
    let options = ReadOptions { direction, ..ReadOptions::default() };
    let (mut sample, mut seen) = (Vec::new(), 0);
    for chunk in read_graphs(Input::from_argument(path), &options)? {
        let chunk = chunk?;
        chunk.warnings.iter().for_each(progress::warn);
        for record in chunk.records {
            seen += 1;
            if sample.len() < size {
                sample.push(record.graph);
            } else if let Some(replaced) = sample.get_mut(rng.u64(..seen) as usize) {
                *replaced = record.graph;
            }
        }
    }
    rng.shuffle(&mut sample);
    Ok(sample)
}
