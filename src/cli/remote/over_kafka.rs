//! A service at a `kafka://` address.

use super::service::{GraphSink, Remote, Transport};
use crate::actors::{LoadError, LoadTally};
use crate::chem::Semantics;
use crate::cli::CliError;
use crate::cli::process::defer_interrupt;
use crate::cli::settings::Settings;
use crate::formats::{GraphSpec, Record};
use crate::kafka::{Client, KafkaSettings};
use crate::protocol::{Request, Response, Update};
use crate::store::CollectionSchema;

pub(super) fn connect(brokers: &str, settings: &Settings) -> Result<Remote, CliError> {
    let brokers = brokers.trim_end_matches('/').to_owned();
    let settings = KafkaSettings { brokers, ..settings.kafka.clone() };
    let client = Client::connect(&settings).map_err(CliError::failed)?;
    let (direction, shards, contents) = (client.direction, client.shards, client.contents);
    let schema = CollectionSchema { direction, shards, contents };
    let awaits_upgrade = client.semantics != Semantics::Current;
    Ok(Remote { schema, graphs: None, awaits_upgrade, transport: Box::new(client) })
}

impl Transport for Client {
    fn search(&self, requests: &[Request]) -> Result<Vec<Response>, CliError> {
        defer_interrupt(|is_interrupted| self.search(requests, is_interrupted))
            .map_err(CliError::failed)
    }

    fn put_all(&self, records: Vec<Record>, _: CollectionSchema) -> Result<LoadTally, CliError> {
        let put = |Record { id, graph }| Update::put(id, GraphSpec::from_graph(&graph));
        let updates: Vec<_> = records.into_iter().map(put).collect();
        let acks = self.update(&updates).map_err(CliError::failed)?;
        let replaced = acks.iter().map(|ack| ack.replaced.map(u64::from)).sum();
        match acks.into_iter().find_map(|ack| ack.id.zip(ack.error)) {
            Some((id, cause)) => Err(CliError::failed(LoadError::Refused { id, cause })),
            None => Ok(LoadTally::of(updates.len() as u64, replaced)),
        }
    }

    fn export(&self, schema: CollectionSchema, _: usize, sink: GraphSink) -> Result<(), CliError> {
        for shard in 0..schema.shards {
            for graph in self.export(shard).map_err(CliError::failed)? {
                let (id, graph) = graph.map_err(CliError::failed)?;
                sink(&id, &graph)?;
            }
        }
        Ok(())
    }
}
