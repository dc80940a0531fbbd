//! The command line.
//!
//! Each subcommand is a module with its arguments and its `run`. Results go to standard output, and
//! all else to standard error.

mod choices;
mod database;
mod error;
mod export;
mod filter_flags;
mod flags;
mod generate;
mod input;
mod load;
mod mine;
mod network;
mod output;
mod process;
mod progress;
mod remote;
mod search;
#[cfg(feature = "http")]
mod serve;
mod settings;
mod stats;
mod upgrade;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use error::{CliError, Exit, Outcome};

const EXAMPLES: &str = "\
Examples:
  graphsieve search compounds.sdf --smiles 'c1ccccc1O'   Find the phenols in a file
  graphsieve search graphs.gspan queries.jsonl           Answer a file of queries
  graphsieve mine graphs.gspan --min-support 5%          Find frequent subgraphs
  graphsieve serve --data db --load compounds.sdf        Serve HTTP and the web console

Exit status: 0 if every result is ok, 1 if not, 2 for a wrong call.";

/// Exact subgraph, similarity and mining queries over many small labelled graphs
#[derive(Parser)]
#[command(name = "graphsieve", version, propagate_version = true, after_help = EXAMPLES)]
#[command(max_term_width = 100)]
struct CommandLine {
    #[command(subcommand)]
    command: CliCommand,
}

#[derive(Subcommand)]
enum CliCommand {
    /// Answer queries over a file, a data directory or a running service
    Search(Box<search::SearchArgs>),
    /// Serve a collection over HTTP, and over Kafka if brokers are given
    #[cfg(feature = "http")]
    Serve(Box<serve::ServeArgs>),
    /// Not in this build, which lacks the Cargo feature `http`
    #[cfg(not(feature = "http"))]
    Serve {
        #[arg(allow_hyphen_values = true, hide = true)]
        arguments: Vec<String>,
    },
    /// Put the graphs of files into a data directory or a running service
    Load(Box<load::LoadArgs>),
    /// Write every graph of a data directory or a running service
    Export(Box<export::ExportArgs>),
    /// Answer reach, distance, path and pattern queries on one large graph
    Network(Box<network::Args>),
    /// Find the subgraphs that many graphs of a collection share
    Mine(Box<mine::MineArgs>),
    /// Write a seeded random collection, or queries for one
    Generate(generate::GenerateArgs),
    /// Raise a collection on Kafka to the format of this release
    Upgrade(upgrade::UpgradeArgs),
    /// Print a script that completes graphsieve's commands in a shell
    #[command(after_help = "Example:\n  source <(graphsieve completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// Runs the `graphsieve` command with the process's arguments.
pub fn run() -> ExitCode {
    let outcome = match CommandLine::parse().command {
        CliCommand::Search(args) => search::run(*args),
        #[cfg(feature = "http")]
        CliCommand::Serve(args) => serve::run(*args),
        #[cfg(not(feature = "http"))]
        CliCommand::Serve { .. } => Err(CliError::missing_feature("serve", "http")),
        CliCommand::Load(args) => load::run(*args),
        CliCommand::Export(args) => export::run(*args),
        CliCommand::Network(args) => network::run(*args),
        CliCommand::Mine(args) => mine::run(*args),
        CliCommand::Generate(args) => generate::run(args),
        CliCommand::Upgrade(args) => upgrade::run(args),
        CliCommand::Completions { shell } => print_completions(shell),
    };
    outcome.map_or_else(CliError::report, ExitCode::from)
}

fn print_completions(shell: clap_complete::Shell) -> Outcome {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "graphsieve", &mut script);
    std::io::stdout().write_all(&script)?;
    Ok(Exit::Ok)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_flags_clash() {
        CommandLine::command().debug_assert();
    }
}
