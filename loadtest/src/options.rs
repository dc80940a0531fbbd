//! The command line.

use std::net::IpAddr;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use serde_json::Value;

/// Sends queries and updates to graphsieve at a set rate, checks the replies and reports latency.
#[derive(Debug, clap::Parser)]
#[command(version)]
pub struct Options {
    /// Queries as JSON Lines, in the form that the service takes
    pub queries: PathBuf,
    /// http://HOST:PORT or kafka://HOST:PORT
    #[arg(long, default_value = "http://127.0.0.1:7400")]
    pub target: Target,
    /// Allow a target that is not on this machine
    #[arg(long)]
    pub allow_remote: bool,

    /// Requests a second; a list gives a stage each
    #[arg(long, default_value = "100", value_delimiter = ',', value_parser = rate)]
    pub rate: Vec<f64>,
    /// The length of a stage
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    pub seconds: u64,
    /// Start at --rate, and find the highest rate that is sustained
    #[arg(long)]
    pub ramp: bool,
    /// A rate is not sustained if the 99th percentile is above this
    #[arg(long, default_value_t = 1000)]
    pub p99_ms: u64,

    /// The `limit` of queries that have none
    #[arg(long)]
    pub limit: Option<u64>,
    /// Results as JSON Lines, whose counts the service must agree with
    #[arg(long, value_name = "FILE")]
    pub expect: Option<PathBuf>,
    /// The percentage of requests that put or delete a graph of the load test's own
    #[arg(long, default_value_t = 0, value_name = "PERCENT", value_parser = clap::value_parser!(u8).range(..=100))]
    pub updates: u8,
    /// The graph that updates put
    #[arg(long, value_name = "JSON", value_parser = Value::from_str, default_value = r#"{"vertices":["Xe","Xe"],"edges":[[0,1,"1"]]}"#)]
    pub update_graph: Value,
    #[arg(long, value_enum, default_value = "msgpack")]
    pub encoding: Encoding,
    /// Decides the moments and the order of the requests
    #[arg(long, default_value_t = 1)]
    pub seed: u64,

    /// The highest rate that --ramp tries
    #[arg(long, default_value = "100000", value_parser = rate, help_heading = "Bounds")]
    pub max_rate: f64,
    /// The most requests in all stages together
    #[arg(long, default_value_t = 10_000_000, help_heading = "Bounds")]
    pub max_requests: u32,
    /// The most time for all stages together
    #[arg(long, default_value_t = 900, value_parser = clap::value_parser!(u64).range(1..=604_800), help_heading = "Bounds")]
    pub max_seconds: u64,
    /// How long to wait for a backlog after a stage
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u64).range(..=86_400), help_heading = "Bounds")]
    pub drain_seconds: u64,
    /// After this much silence, requests without a reply count as lost
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=86_400), help_heading = "Bounds")]
    pub lost_seconds: u64,

    /// Write an HTML page with plots
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub report: Option<PathBuf>,
    /// Sample a node's memory from this page, such as http://127.0.0.1:7400/metrics
    #[arg(long, value_name = "URL", help_heading = "Output")]
    pub metrics: Option<String>,

    /// How many requests may be under way at once
    #[arg(long, default_value_t = 64, value_parser = clap::value_parser!(u16).range(1..=4096), help_heading = "HTTP")]
    pub connections: u16,
    /// A bearer token
    #[arg(long, env = "GRAPHSIEVE_TOKEN", hide_env_values = true, help_heading = "HTTP")]
    pub token: Option<String>,

    /// As given to the nodes
    #[arg(long, default_value = "graphsieve", help_heading = "Kafka")]
    pub topic_prefix: String,
    /// A librdkafka property; may be repeated
    #[arg(short = 'X', value_name = "KEY=VALUE", value_parser = property, help_heading = "Kafka")]
    pub properties: Vec<(String, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Encoding {
    Msgpack,
    Json,
}

#[derive(Clone, Debug)]
pub enum Target {
    Http(String),
    Kafka(String),
}

impl FromStr for Target {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim_end_matches('/');
        match text.split_once("://") {
            Some(("http", _)) => Ok(Self::Http(text.to_owned())),
            Some(("kafka", brokers)) => Ok(Self::Kafka(brokers.to_owned())),
            _ => Err("expected http://HOST:PORT or kafka://HOST:PORT"),
        }
    }
}

impl Options {
    pub fn p99(&self) -> Duration {
        Duration::from_millis(self.p99_ms)
    }

    pub fn check(&self) -> Result<(), String> {
        if self.ramp && self.rate.len() > 1 {
            return Err("--ramp starts from one --rate".to_owned());
        }
        let mut addresses: Vec<&str> = match &self.target {
            Target::Http(url) => vec![url],
            Target::Kafka(brokers) => brokers.split(',').collect(),
        };
        addresses.extend(self.metrics.as_deref());
        match addresses.into_iter().find(|address| !self.allow_remote && !is_loopback(address)) {
            Some(address) => Err(format!(
                "{address} is not on this machine: pass --allow-remote if you may load it"
            )),
            None => Ok(()),
        }
    }
}

/// Judges by the text alone: a name other than `localhost` could lead anywhere.
fn is_loopback(address: &str) -> bool {
    let authority = address.trim_start_matches("http://").split('/').next().unwrap_or_default();
    let host = match authority.rsplit_once(':') {
        Some((host, port)) if port.parse::<u16>().is_ok() => host,
        _ => authority,
    };
    host == "localhost"
        || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

fn rate(text: &str) -> Result<f64, &'static str> {
    let rate = text.parse().ok().filter(|rate| (0.1..=1e7).contains(rate));
    rate.ok_or("expected a number from 0.1 to 10000000")
}

fn property(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    Ok((key.to_owned(), value.to_owned()))
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[test]
    fn only_loopback_is_allowed_by_default() {
        let check = |arguments: &[&str]| {
            Options::parse_from([&["load", "q.jsonl"], arguments].concat()).check()
        };
        assert_eq!(check(&[]), Ok(()));
        for target in ["http://localhost", "http://[::1]:7400/", "kafka://127.0.0.1:1,127.0.0.2:2"]
        {
            assert_eq!(check(&["--target", target]), Ok(()));
        }
        for target in [
            "http://node.invalid",
            "http://localhost:1@node.invalid",
            "kafka://localhost:1,node.invalid:2",
        ] {
            assert!(check(&["--target", target]).unwrap_err().contains("--allow-remote"));
            assert_eq!(check(&["--target", target, "--allow-remote"]), Ok(()));
        }
        assert!(check(&["--metrics", "http://node.invalid/metrics"]).is_err());
    }
}
