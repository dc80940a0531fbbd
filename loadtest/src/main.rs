//! An open-loop load generator for graphsieve. It speaks only the public protocol.
//!
//! Requests fall due at random moments whether or not earlier ones were answered, and latency
//! counts from that moment, so a stall shows in every request that it delayed.

mod driver;
mod http;
mod kafka;
mod memory;
mod options;
mod plot;
mod ramp;
mod report;
mod stage;
mod transport;
mod workload;

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use clap::Parser;

use crate::driver::Driver;
use crate::options::{Options, Target};
use crate::ramp::Ramp;
use crate::report::Report;
use crate::transport::Transport;
use crate::workload::Workload;

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("{}: {source}", path.display())]
    File { path: PathBuf, source: io::Error },
    #[error("{}, line {line}: {cause}", path.display())]
    Line { path: PathBuf, line: usize, cause: String },
    #[error("{0}")]
    Usage(String),
    #[error("Kafka: {0}")]
    Kafka(#[from] rdkafka::error::KafkaError),
    #[error("topic {0} does not exist: is a node running, with the same --topic-prefix?")]
    NoTopic(String),
    #[error("before the run, {what}: {cause}")]
    Calibration { what: String, cause: String },
}

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            let is_wrong_call =
                matches!(error, Error::File { .. } | Error::Line { .. } | Error::Usage(_));
            ExitCode::from(if is_wrong_call { 2 } else { 1 })
        }
    }
}

/// Returns whether the service passed.
fn run(options: &Options) -> Result<bool, Error> {
    options.check().map_err(Error::Usage)?;
    let workload = Workload::read(options)?;
    let (arrivals, inbox) = mpsc::channel();
    let transport: Box<dyn Transport> = match &options.target {
        Target::Http(url) => Box::new(http::Http::start(url, options, &arrivals)),
        Target::Kafka(brokers) => Box::new(kafka::Kafka::start(brokers, options, arrivals)?),
    };
    let mut driver = Driver::new(options, workload, transport, inbox);
    driver.calibrate()?;

    let sampler = options.metrics.clone().map(memory::Sampler::start);
    let end = Instant::now() + Duration::from_secs(options.max_seconds);
    let mut ramp = options.ramp.then(|| Ramp::new(options.rate[0], options.max_rate));
    let mut rates = options.rate.iter().copied();
    let mut report = Report::new(options);
    println!("{}", report::table_head());
    while let Some(rate) = ramp.as_ref().map_or_else(|| rates.next(), Ramp::next_rate) {
        if let Some(bound) = driver.bound_in_the_way(rate, end) {
            report
                .notes
                .push(format!("Stopped by {bound} before the stage at {rate:.0} a second."));
            break;
        }
        let stage = driver.run_stage(rate, end);
        println!("{}", report.table_row(&stage));
        if let Some(ramp) = &mut ramp {
            ramp.record(rate, stage.is_sustained(options.p99()));
        }
        let is_backed_up = stage.unanswered > 0;
        report.stages.push(stage);
        if is_backed_up {
            report.notes.push("Stopped with requests still queued, after --drain-seconds.".into());
            break;
        }
    }
    report.memory = sampler.map(memory::Sampler::finish);
    report.notes.extend(driver.clean_up());
    report.conclusions().iter().for_each(|line| println!("\n{line}"));

    if let Some(path) = &options.report {
        std::fs::write(path, report.html())
            .map_err(|source| Error::File { path: path.clone(), source })?;
    }
    Ok(report.passes())
}
