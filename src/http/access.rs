//! Who may call what.
//!
//! Tokens keep out other machines and other users. The `Host` and `Origin` checks keep out web
//! pages, which reach loopback through their visitor's browser: directly, or by pointing a name of
//! their own at it. No response carries a CORS header, so no other origin can read one.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use actix_web::http::Method;
use actix_web::http::header::{AUTHORIZATION, HOST, HeaderMap, ORIGIN};
use serde::{Deserialize, Deserializer, Serialize};
use subtle::ConstantTimeEq;

use crate::protocol::{ErrorCode, Failure};

/// The `[access]` table of the settings.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AccessSettings {
    pub read_token: Option<Token>,
    pub write_token: Option<Token>,
    pub allow_anonymous: bool,
    pub allowed_hosts: Vec<String>,
}

/// A bearer token. Neither it nor an error about it ever shows its text.
#[derive(Clone, Serialize)]
pub(crate) struct Token(String);

impl Token {
    /// The value of an `Authorization` header.
    pub fn bearer(&self) -> String {
        format!("Bearer {}", self.0)
    }

    fn is(&self, presented: &str) -> bool {
        self.0.as_bytes().ct_eq(presented.as_bytes()).into()
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Token(..)")
    }
}

impl<'de> Deserialize<'de> for Token {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // A token read from a file often ends with a newline.
        let text = String::deserialize(deserializer).unwrap_or_default().trim().to_owned();
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            let rule = "a token must be a string of printable ASCII, not empty and with no spaces";
            return Err(serde::de::Error::custom(rule));
        }
        Ok(Self(text))
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum AccessError {
    #[error(
        "{0} is beyond loopback, so anyone on the network could read and change the collection; \
         set access.write_token (GRAPHSIEVE_ACCESS_WRITE_TOKEN), or pass --allow-anonymous"
    )]
    Exposed(SocketAddr),
    #[error("access.read_token and access.write_token must differ")]
    SameTokens,
}

/// The checks that every request passes before it reaches a route.
#[derive(Debug)]
pub(crate) struct Gate {
    settings: AccessSettings,
    loopback: bool,
}

impl Gate {
    pub fn new(settings: AccessSettings, address: SocketAddr) -> Result<Self, AccessError> {
        if let (Some(read), Some(write)) = (&settings.read_token, &settings.write_token)
            && read.is(&write.0)
        {
            return Err(AccessError::SameTokens);
        }
        let gate = Self { settings, loopback: address.ip().to_canonical().is_loopback() };
        if !gate.loopback && !gate.has_tokens() && !gate.settings.allow_anonymous {
            return Err(AccessError::Exposed(address));
        }
        Ok(gate)
    }

    /// `path` must be the one that routes are matched against, with its escapes decoded.
    pub(super) fn check(
        &self,
        method: &Method,
        path: &str,
        headers: &HeaderMap,
    ) -> Result<(), Failure> {
        // Probes come under any name, and learn nothing about the collection.
        if matches!(path, "/healthz" | "/readyz") {
            return Ok(());
        }
        let header = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let host = header(HOST.as_str());
        if let Some(name) = host.map(without_port).filter(|name| !self.answers_to(name)) {
            return Err(forbidden(format!(
                "this service does not answer to the host name {name:?} (setting \
                 access.allowed_hosts)"
            )));
        }
        if let Some(origin) = header(ORIGIN.as_str()).filter(|origin| !is_own(origin, host)) {
            return Err(forbidden(format!("a page from the origin {origin:?} may not call this")));
        }
        if is_public(path) {
            return Ok(());
        }
        // A browser sends no `Origin` when it follows a link or fetches an image.
        if header("sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none")) {
            return Err(forbidden("a page from another origin may not call this"));
        }
        self.check_token(header(AUTHORIZATION.as_str()), writes(method, path))
    }

    fn has_tokens(&self) -> bool {
        self.settings.read_token.is_some() || self.settings.write_token.is_some()
    }

    /// Whether no stranger can have pointed `name` at this service, or it gains them nothing.
    fn answers_to(&self, name: &str) -> bool {
        let allowed = &self.settings.allowed_hosts;
        let listed = |host: &String| host == "*" || without_port(host).eq_ignore_ascii_case(name);
        let address = name.trim_start_matches('[').trim_end_matches(']');
        if address.parse::<IpAddr>().is_ok() || name.eq_ignore_ascii_case("localhost") {
            return true;
        }
        // A name with no dot, such as a container's, is not for sale.
        let by_default = !self.loopback && (self.has_tokens() || !name.contains('.'));
        if allowed.is_empty() { by_default } else { allowed.iter().any(listed) }
    }

    fn check_token(&self, authorization: Option<&str>, writes: bool) -> Result<(), Failure> {
        if !self.has_tokens() {
            return Ok(());
        }
        let unauthorized = |message| Failure::new(ErrorCode::Unauthorized, message);
        let (_, presented) = authorization
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .ok_or_else(|| {
                unauthorized("this needs a token: send `Authorization: Bearer TOKEN`")
            })?;
        let is = |token: &Option<Token>| token.as_ref().is_some_and(|t| t.is(presented.trim()));
        match (is(&self.settings.write_token), is(&self.settings.read_token)) {
            (false, false) => Err(unauthorized("the token is not one of this service's")),
            (false, true) if writes => Err(forbidden("the token is read-only")),
            _ => Ok(()),
        }
    }
}

/// Everything needs a token unless it is known to hold no graph and no id.
fn is_public(path: &str) -> bool {
    matches!(path, "/" | "/metrics" | "/openapi.json") || path.starts_with("/console/assets/")
}

/// Everything counts as a write unless it is known not to be.
fn writes(method: &Method, path: &str) -> bool {
    let asks = path == "/v1/search" || path.starts_with("/console/");
    !(method.is_safe() || (method == Method::POST && asks))
}

fn is_own(origin: &str, host: Option<&str>) -> bool {
    let authority = origin.strip_prefix("http://").or_else(|| origin.strip_prefix("https://"));
    authority.zip(host).is_some_and(|(authority, host)| authority.eq_ignore_ascii_case(host))
}

fn without_port(host: &str) -> &str {
    match host.rsplit_once(':') {
        Some((name, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => name,
        _ => host,
    }
}

fn forbidden(message: impl Into<String>) -> Failure {
    Failure::new(ErrorCode::Forbidden, message.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gate(settings: &str, address: &str) -> Result<Gate, AccessError> {
        Gate::new(toml::from_str(settings).unwrap(), address.parse().unwrap())
    }

    #[test]
    fn listening_beyond_loopback_takes_a_token_or_a_request_for_it() {
        for address in ["0.0.0.0:1", "[::]:1", "192.0.2.1:1"] {
            assert!(matches!(gate("", address), Err(AccessError::Exposed(_))));
            assert!(gate("allow_anonymous = true", address).is_ok());
            assert!(gate("read_token = 'r'", address).is_ok());
        }
        assert!(gate("", "[::1]:1").is_ok());
        let same = gate("read_token = 't'\nwrite_token = 't'", "127.0.0.1:1");
        assert!(matches!(same, Err(AccessError::SameTokens)));
    }

    #[test]
    fn host_names_are_accepted_only_where_rebinding_gains_nothing() {
        let answers = |settings, address| {
            let gate = gate(settings, address).unwrap();
            ["[::1]:80", "LOCALHOST", "node1:80", "graphs.example:80", "localhost.example"]
                .map(|host| gate.answers_to(without_port(host)))
        };
        assert_eq!(answers("", "127.0.0.1:1"), [true, true, false, false, false]);
        assert_eq!(
            answers("allow_anonymous = true", "0.0.0.0:1"),
            [true, true, true, false, false]
        );
        assert_eq!(answers("write_token = 'w'", "0.0.0.0:1"), [true; 5]);
        let listed = "write_token = 'w'\nallowed_hosts = ['graphs.example']";
        assert_eq!(answers(listed, "0.0.0.0:1"), [true, true, false, true, false]);
    }

    #[test]
    fn a_token_is_never_shown() {
        let settings: AccessSettings = toml::from_str("write_token = 'hunter2'").unwrap();
        assert!(!format!("{settings:?}").contains("hunter2"));
        let error = toml::from_str::<AccessSettings>("write_token = 987654").unwrap_err();
        assert!(!error.message().contains("987654"));
    }
}
