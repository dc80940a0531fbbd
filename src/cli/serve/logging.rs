//! The service's log, on standard error.

use std::io::{IsTerminal, stderr};

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::cli::settings::{LogFormat, LogLevel, Settings};

pub(super) fn start(settings: &Settings) {
    let level = match settings.log.level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
    };
    // The detail of other crates stays out: it may show headers and connection properties.
    let filter =
        Targets::new().with_default(level.min(Level::WARN)).with_target("graphsieve", level);
    let is_terminal = stderr().is_terminal();
    // A log on a full disk must not stop the service.
    let lines = tracing_subscriber::fmt::layer().with_writer(stderr).log_internal_errors(false);
    let lines = match (settings.log.format, is_terminal) {
        (LogFormat::Json, _) | (LogFormat::Auto, false) => lines.json().flatten_event(true).boxed(),
        _ => lines.with_ansi(is_terminal).with_target(false).boxed(),
    };
    // It fails only if the program that embeds this has a subscriber, which then gets the lines.
    tracing_subscriber::registry().with(lines).with(filter).try_init().ok();

    std::panic::set_hook(Box::new(|panic| {
        let thread = std::thread::current();
        tracing::error!(thread = thread.name(), %panic, "a thread panicked");
    }));
    for variable in &settings.unknown_variables {
        tracing::warn!(variable, "this variable names no setting, and is ignored");
    }
}
