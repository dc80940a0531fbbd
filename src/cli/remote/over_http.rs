//! A service at an `http://` address.

use std::io::{BufRead, BufReader};

use super::service::{GraphSink, Remote, Transport};
use crate::actors::LoadTally;
use crate::cli::CliError;
use crate::cli::settings::Settings;
use crate::formats::{Format, GraphWriter, Input, ReadOptions, Record, read_graphs};
use crate::graph::{Contents, Direction};
use crate::http::HttpClient;
use crate::protocol::{Request, Response};
use crate::store::{CollectionSchema, NO_LIMITS};

pub(super) fn connect(url: &str, settings: &Settings) -> Result<Remote, CliError> {
    let client = HttpClient::new(url, &settings.access).map_err(CliError::failed)?;
    let stats = client.stats().map_err(CliError::failed)?;
    let direction = Direction::from_flag(stats.directed);
    let schema = CollectionSchema { direction, shards: stats.shards, contents: stats.contents };
    let graphs = stats.missing_shards.is_empty().then_some(stats.graphs);
    Ok(Remote { schema, graphs, awaits_upgrade: stats.awaits_upgrade, transport: Box::new(client) })
}

impl Transport for HttpClient {
    fn search(&self, requests: &[Request]) -> Result<Vec<Response>, CliError> {
        self.search(requests).map_err(CliError::failed)
    }

    fn put_all(
        &self,
        records: Vec<Record>,
        schema: CollectionSchema,
    ) -> Result<LoadTally, CliError> {
        let mut lines = Vec::new();
        let mut writer = GraphWriter::new(&mut lines, Format::Jsonl, schema.direction).brief();
        records.iter().try_for_each(|record| writer.write(&record.id, &record.graph))?;
        writer.finish()?;
        let molecules = schema.contents == Some(Contents::Molecules);
        let report = self.load(&lines, molecules).map_err(CliError::failed)?;
        Ok(LoadTally::of(report.loaded, report.replaced))
    }

    fn export(
        &self,
        schema: CollectionSchema,
        threads: usize,
        sink: GraphSink,
    ) -> Result<(), CliError> {
        let mut lines = BufReader::new(self.export().map_err(CliError::failed)?);
        if lines.fill_buf().map_err(CliError::failed)?.is_empty() {
            return Ok(());
        }
        let options = ReadOptions {
            format: Some(Format::Jsonl),
            strict: true,
            direction: schema.direction,
            contents: schema.contents,
            threads,
            limits: NO_LIMITS,
            ..ReadOptions::default()
        };
        for chunk in read_graphs(Input::Reader(Box::new(lines), "the export".into()), &options)? {
            chunk?.records.iter().try_for_each(|record| sink(&record.id, &record.graph))?;
        }
        Ok(())
    }
}
