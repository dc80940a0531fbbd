//! Every setting, with its default. Flags win over `GRAPHSIEVE_*` variables, and those over the file.
//!
//! `config/graphsieve.toml` explains each one, and a test keeps it in step with these types.

#[cfg(not(feature = "kafka"))]
mod absent;
mod layers;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(crate) use layers::SettingsError;
use serde::{Deserialize, Serialize};

#[cfg(not(feature = "kafka"))]
use self::absent::KafkaTable as KafkaSettings;
use super::progress;
use crate::actors::PipelineSettings;
use crate::collection::CollectionOptions;
use crate::engine::IndexLevel;
use crate::formats::ReadOptions;
use crate::graph::{Contents, Direction, Limits};
#[cfg(feature = "http")]
use crate::http::AccessSettings;
#[cfg(feature = "kafka")]
use crate::kafka::KafkaSettings;
use crate::network::NetworkSource;
use crate::store::Requested;

/// A build without HTTP passes over the table, so that one file can serve every build.
#[cfg(not(feature = "http"))]
type AccessSettings = toml::Table;

const MOST_SHARDS: u32 = 1_024;
const MOST_THREADS: usize = 4_096;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub listen: String,
    pub write_timeout_ms: u64,
    pub data_dir: Option<PathBuf>,
    pub load: Vec<PathBuf>,
    pub directed: bool,
    pub molecules: bool,
    pub shards: Option<u32>,
    pub index: IndexLevel,
    pub mined_features: Option<usize>,
    pub threads: Option<usize>,
    pub access: AccessSettings,
    pub search: SearchSettings,
    pub limits: Limits,
    pub store: StoreSettings,
    pub log: LogSettings,
    pub kafka: KafkaSettings,
    pub networks: BTreeMap<String, NetworkSource>,
    /// Variables with our prefix that name no setting.
    #[serde(skip)]
    pub unknown_variables: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            listen: "127.0.0.1:7400".to_owned(),
            write_timeout_ms: 60_000,
            data_dir: None,
            load: Vec::new(),
            directed: false,
            molecules: false,
            shards: None,
            index: IndexLevel::Fragments,
            mined_features: None,
            threads: None,
            access: AccessSettings::default(),
            search: SearchSettings::default(),
            limits: Limits::default(),
            store: StoreSettings::default(),
            log: LogSettings::default(),
            kafka: KafkaSettings::default(),
            networks: BTreeMap::new(),
            unknown_variables: Vec::new(),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SearchSettings {
    pub timeout_ms: u64,
    pub max_timeout_ms: u64,
    pub max_in_flight: usize,
    pub budget_bytes: usize,
    pub batch_size: usize,
    pub batch_wait_ms: u64,
    pub max_patterns: usize,
}

impl Default for SearchSettings {
    fn default() -> Self {
        let pipeline = PipelineSettings::default();
        let milliseconds = |time: Duration| time.as_millis() as u64;
        Self {
            timeout_ms: pipeline.timeout.map_or(0, milliseconds),
            max_timeout_ms: pipeline.max_timeout.map_or(0, milliseconds),
            max_in_flight: pipeline.max_in_flight,
            budget_bytes: pipeline.budget_bytes,
            batch_size: pipeline.batch_size,
            batch_wait_ms: milliseconds(pipeline.batch_wait),
            max_patterns: pipeline.max_patterns,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct StoreSettings {
    pub snapshot_interval_ms: u64,
}

impl Default for StoreSettings {
    fn default() -> Self {
        Self {
            snapshot_interval_ms: CollectionOptions::default().snapshot_interval.as_millis() as u64,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LogSettings {
    pub level: LogLevel,
    pub format: LogFormat,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum LogLevel {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum LogFormat {
    /// Text on a terminal, and otherwise JSON.
    #[default]
    Auto,
    Text,
    Json,
}

impl Settings {
    /// The process's variables over `file`, or over the file that `GRAPHSIEVE_CONFIG` names.
    pub fn load(file: Option<&Path>) -> Result<Self, SettingsError> {
        let named = std::env::var_os(layers::CONFIG_VARIABLE).filter(|name| !name.is_empty());
        let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        let variables = std::env::vars_os().map(|(name, value)| (text(name), text(value)));
        Self::read(file.or(named.as_deref().map(Path::new)), variables)
    }

    fn read(
        file: Option<&Path>,
        variables: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, SettingsError> {
        let (settings, unknown_variables) = layers::read::<Self>(file, variables)?;
        settings.check().map(|()| Self { unknown_variables, ..settings })
    }

    pub fn check(&self) -> Result<(), SettingsError> {
        let Self { search, limits, .. } = self;
        let large = u64::from(u32::MAX);
        let ranges = [
            ("shards", self.shards.unwrap_or(1).into(), MOST_SHARDS.into()),
            ("threads", self.threads.unwrap_or(1) as u64, MOST_THREADS as u64),
            ("search.max_timeout_ms", search.max_timeout_ms, large),
            ("search.timeout_ms", search.timeout_ms, search.max_timeout_ms),
            ("search.max_in_flight", search.max_in_flight as u64, 1 << 24),
            ("search.budget_bytes", search.budget_bytes as u64, 1 << 48),
            ("write_timeout_ms", self.write_timeout_ms, i32::MAX as u64),
            ("search.batch_size", search.batch_size as u64, 1 << 24),
            ("search.max_patterns", search.max_patterns as u64, large),
            ("limits.id_bytes", limits.id_bytes as u64, 1 << 16),
            ("limits.request_bytes", limits.request_bytes as u64, large),
            // Decoders recurse once for each level.
            ("limits.nesting_depth", limits.nesting_depth as u64, 128),
            ("store.snapshot_interval_ms", self.store.snapshot_interval_ms, large),
        ];
        match ranges.into_iter().find(|(_, value, most)| !(1..=*most).contains(value)) {
            Some((key, _, most)) => Err(SettingsError::OutOfRange { key, most }),
            None => Ok(()),
        }
    }

    pub fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| PipelineSettings::default().threads)
    }

    /// What these settings say about the collection. A switch that is off says nothing.
    pub fn requested(&self) -> Requested {
        Requested {
            direction: self.directed.then_some(Direction::Directed),
            shards: self.shards,
            contents: self.molecules.then_some(Contents::Molecules),
        }
    }

    /// How a service opens its collection, but for the networks.
    pub fn collection(&self) -> CollectionOptions {
        let pipeline = PipelineSettings {
            threads: self.thread_count(),
            batch_size: self.search.batch_size,
            batch_wait: Duration::from_millis(self.search.batch_wait_ms),
            max_in_flight: self.search.max_in_flight,
            budget_bytes: self.search.budget_bytes,
            timeout: Some(Duration::from_millis(self.search.timeout_ms)),
            max_timeout: Some(Duration::from_millis(self.search.max_timeout_ms)),
            max_patterns: self.search.max_patterns,
            mined_features: self.mined_features,
            limits: self.limits,
            ..PipelineSettings::default()
        };
        CollectionOptions {
            requested: self.requested(),
            index: self.index,
            pipeline,
            snapshot_interval: Duration::from_millis(self.store.snapshot_interval_ms),
            networks: BTreeMap::new(),
            on_restore: |graphs| {
                let bar = progress::count_bar("Restoring", Some(graphs));
                Box::new(move |done| bar.inc(done as u64))
            },
        }
    }

    /// Completes the flags about files, for a collection of this direction and these contents.
    pub fn read_options(
        &self,
        flags: &ReadOptions,
        direction: Direction,
        contents: Option<Contents>,
    ) -> ReadOptions {
        let contents = contents.or(self.requested().contents);
        let (threads, limits) = (self.thread_count(), self.limits);
        ReadOptions { direction, contents, threads, limits, ..flags.clone() }
    }
}
