//! Tells a directory from the address of a service.

use std::path::{Path, PathBuf};

use super::Remote;
use crate::cli::settings::Settings;
use crate::cli::{CliError, progress};

/// What a `DB` or `TARGET` argument names, if it is not a file of graphs.
pub(crate) enum Address {
    Directory(PathBuf),
    Service(Remote),
}

impl Address {
    /// Connects to a service. A directory is not touched yet.
    #[cfg_attr(not(any(feature = "http", feature = "kafka")), allow(unused))]
    pub fn reach(argument: &Path, settings: &Settings) -> Result<Self, CliError> {
        let text = argument.to_string_lossy();
        let remote: Remote = match text.split_once("://") {
            None => {
                if is_host_and_port(&text) && !argument.exists() {
                    progress::warn(format_args!(
                        "{text} is taken as a directory; a service is http://{text} or kafka://{text}"
                    ));
                }
                return Ok(Self::Directory(argument.to_owned()));
            }
            #[cfg(feature = "http")]
            Some(("http", _)) => super::over_http::connect(&text, settings)?,
            #[cfg(feature = "kafka")]
            Some(("kafka", brokers)) => super::over_kafka::connect(brokers, settings)?,
            Some((scheme, _)) if matches!(scheme, "http" | "kafka") => {
                return Err(CliError::missing_feature(&text, scheme));
            }
            Some((scheme, _)) => {
                return Err(CliError::usage(format_args!(
                    "an address starts with http:// or kafka://, not {scheme}://"
                )));
            }
        };
        settings.requested().check(&remote.schema, argument)?;
        Ok(Self::Service(remote))
    }
}

fn is_host_and_port(text: &str) -> bool {
    !text.contains('/')
        && text.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok())
}
