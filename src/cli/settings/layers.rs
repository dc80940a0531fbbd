//! Puts the `GRAPHSIEVE_*` variables over the TOML file.
//!
//! A key's variable is its path in capitals, so a new setting has one without being listed. Errors
//! name the line or the variable but never quote the line, which may hold a secret.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

const PREFIX: &str = "GRAPHSIEVE_";
pub(super) const CONFIG_VARIABLE: &str = "GRAPHSIEVE_CONFIG";
/// Variables that are named after a flag, with their keys.
const SHORT_NAMES: [(&str, [&str; 2]); 2] =
    [("BROKERS", ["kafka", "brokers"]), ("TOPIC_PREFIX", ["kafka", "topic_prefix"])];

#[derive(Debug, thiserror::Error)]
pub(crate) enum SettingsError {
    #[error("cannot read the settings in {}: {cause}", file.display())]
    Unreadable { file: PathBuf, cause: std::io::Error },
    #[error("{}:{line}: {cause}", file.display())]
    File { file: PathBuf, line: usize, cause: String },
    #[error("the variable {name} is not valid: {cause}")]
    Variable { name: String, cause: String },
    #[error("the setting {key} must be from 1 to {most}")]
    OutOfRange { key: &'static str, most: u64 },
}

/// Also returns the variables with our prefix that name no setting.
pub(super) fn read<T: Default + Serialize + DeserializeOwned>(
    file: Option<&Path>,
    variables: impl IntoIterator<Item = (String, String)>,
) -> Result<(T, Vec<String>), SettingsError> {
    let (mut table, mut settings) = match file {
        Some(file) => read_file(file)?,
        None => Default::default(),
    };
    let (keys, mut unknown_variables) = (keys::<T>(), Vec::new());
    for (name, text) in variables {
        let Some(suffix) = name.strip_prefix(PREFIX) else { continue };
        match key_of(suffix, &keys) {
            Some(key) => {
                let refuse = |cause| SettingsError::Variable { name, cause };
                (table, settings) = assign(&table, &key, &text).map_err(refuse)?;
            }
            // Not an error: Kubernetes, for one, sets such variables for a service of our name.
            None if name != CONFIG_VARIABLE => unknown_variables.push(name),
            None => {}
        }
    }
    Ok((settings, unknown_variables))
}

fn read_file<T: DeserializeOwned>(file: &Path) -> Result<(Table, T), SettingsError> {
    let text = std::fs::read_to_string(file)
        .map_err(|cause| SettingsError::Unreadable { file: file.into(), cause })?;
    let refuse = |error: toml::de::Error| {
        let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start)];
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        SettingsError::File { file: file.into(), line, cause: error.message().to_owned() }
    };
    Ok((toml::from_str(&text).map_err(refuse)?, toml::from_str(&text).map_err(refuse)?))
}

/// The path of every setting, those with no default included, but not tables of the user's keys.
pub(super) fn keys<T: Default + Serialize>() -> Vec<Vec<String>> {
    fn collect(value: &serde_json::Value, path: Vec<String>, keys: &mut Vec<Vec<String>>) {
        let Some(table) = value.as_object() else { return keys.push(path) };
        for (key, value) in table {
            collect(value, [path.as_slice(), std::slice::from_ref(key)].concat(), keys);
        }
    }
    let defaults = serde_json::to_value(T::default()).expect("settings are plain data");
    let mut keys = Vec::new();
    collect(&defaults, Vec::new(), &mut keys);
    keys
}

fn key_of(suffix: &str, keys: &[Vec<String>]) -> Option<Vec<String>> {
    let short = SHORT_NAMES.iter().find(|(name, _)| *name == suffix);
    let full = || keys.iter().find(|key| key.join("_").to_uppercase() == suffix).cloned();
    short.map(|(_, key)| key.map(str::to_owned).to_vec()).or_else(full)
}

/// A variable has no type, so it is read in each way in turn until the setting takes it.
fn assign<T: DeserializeOwned>(
    table: &Table,
    key: &[String],
    text: &str,
) -> Result<(Table, T), String> {
    let items = text.split(',').map(str::trim).filter(|item| !item.is_empty());
    let switch = match text.to_ascii_lowercase().as_str() {
        "1" | "true" | "yes" | "on" => Some(true),
        "0" | "false" | "no" | "off" => Some(false),
        _ => None,
    };
    let readings = [
        Some(Value::from(text)),
        text.parse().ok(),
        switch.map(Value::from),
        Some(Value::from(items.collect::<Vec<_>>())),
    ];
    let mut first_cause = None;
    for value in readings.into_iter().flatten() {
        let mut table = table.clone();
        insert(&mut table, key, value);
        match table.clone().try_into() {
            Ok(settings) => return Ok((table, settings)),
            Err(error) => first_cause.get_or_insert(toml::de::Error::message(&error).to_owned()),
        };
    }
    Err(first_cause.unwrap_or_default())
}

fn insert(table: &mut Table, key: &[String], value: Value) {
    match key {
        [] => {}
        [last] => drop(table.insert(last.clone(), value)),
        [first, rest @ ..] => {
            if let Value::Table(inner) = table.entry(first).or_insert(Table::new().into()) {
                insert(inner, rest, value);
            }
        }
    }
}
