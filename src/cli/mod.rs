//! The command line.

use std::process::ExitCode;

/// Runs the `graphsieve` command with the process's arguments.
pub fn run() -> ExitCode {
    ExitCode::SUCCESS
}
