//! `graphsieve upgrade`: raises a collection on Kafka to this release's format.

use std::path::PathBuf;

use super::error::{CliError, Outcome};
use super::settings::Settings;

const EXAMPLES: &str = "\
Example:
  graphsieve upgrade kafka://localhost:9092

Run it once every node has been replaced. Older nodes cannot open the collection afterwards.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct UpgradeArgs {
    /// kafka://host:port
    target: String,
    /// A TOML file of settings, such as Kafka's properties
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// What the names of the collection's Kafka topics start with [default: graphsieve]
    #[arg(long, value_name = "PREFIX")]
    topic_prefix: Option<String>,
}

pub(super) fn run(args: UpgradeArgs) -> Outcome {
    let only_kafka = "upgrade takes a kafka:// address; a data directory migrates by itself";
    let brokers = args.target.strip_prefix("kafka://").ok_or(CliError::usage(only_kafka))?;
    let settings = Settings::load(args.config.as_deref()).map_err(CliError::usage)?;
    upgrade(settings, brokers.trim_end_matches('/'), args.topic_prefix)
}

#[cfg(feature = "kafka")]
fn upgrade(Settings { mut kafka, .. }: Settings, brokers: &str, prefix: Option<String>) -> Outcome {
    kafka.brokers = brokers.to_owned();
    kafka.topic_prefix = prefix.unwrap_or(kafka.topic_prefix);
    super::progress::note(crate::kafka::upgrade(&kafka).map_err(CliError::failed)?);
    Ok(super::error::Exit::Ok)
}

#[cfg(not(feature = "kafka"))]
fn upgrade(_: Settings, _: &str, _: Option<String>) -> Outcome {
    Err(CliError::missing_feature("upgrade", "kafka"))
}
