//! A blocking client of these routes, for the command line.
//!
//! It waits out overload and a restore. Every request that it sends may safely be repeated.

use std::io::Read;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use ureq::http::{self, Method, StatusCode};
use ureq::{Agent, Body};

use super::load::LoadReport;
use super::stats::CollectionStats;
use super::{AccessSettings, Refused};
use crate::protocol::{Encoding, Failure, Request, Response};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// How long to go on asking a service that says to come back later.
const PATIENCE: Duration = Duration::from_secs(60);
/// Well under any likely limit on a request. A larger query is sent alone.
const BODY_BYTES: usize = 512 << 10;
const ENCODING: Encoding = Encoding::MessagePack;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ClientError {
    #[error("cannot reach {url}: {cause}")]
    Unreachable { url: String, cause: ureq::Error },
    #[error("{url} refused: {failure}")]
    Refused { url: String, failure: Failure },
    #[error(
        "{0} wants a valid token: set GRAPHSIEVE_ACCESS_READ_TOKEN or GRAPHSIEVE_ACCESS_WRITE_TOKEN"
    )]
    Unauthorized(String),
    #[error("{url} does not answer like a graphsieve service (status {status})")]
    Foreign { url: String, status: StatusCode },
    #[error("an address cannot hold a password: set GRAPHSIEVE_ACCESS_WRITE_TOKEN instead")]
    Credentials,
}

pub(crate) struct HttpClient {
    url: String,
    agent: Agent,
    authorization: Option<String>,
}

impl HttpClient {
    /// `url` is `http://host:port`. Nothing is sent yet.
    pub fn new(url: &str, access: &AccessSettings) -> Result<Self, ClientError> {
        if url.contains('@') {
            return Err(ClientError::Credentials);
        }
        // A proxy or a redirect would show the token to a host that the user did not name.
        let config = Agent::config_builder()
            .user_agent(concat!("graphsieve/", env!("CARGO_PKG_VERSION")))
            .proxy(None)
            .max_redirects(0);
        let config = config.http_status_as_error(false).timeout_connect(Some(CONNECT_TIMEOUT));
        let token = access.write_token.as_ref().or(access.read_token.as_ref());
        Ok(Self {
            url: url.trim_end_matches('/').to_owned(),
            agent: config.build().into(),
            authorization: token.map(|token| token.bearer()),
        })
    }

    pub fn stats(&self) -> Result<CollectionStats, ClientError> {
        self.decode(self.send("/v1/stats", None)?)
    }

    /// A result for each request, in order.
    pub fn search(&self, requests: &[Request]) -> Result<Vec<Response>, ClientError> {
        let body = ENCODING.encode(&requests);
        if body.len() > BODY_BYTES && requests.len() > 1 {
            let (front, back) = requests.split_at(requests.len() / 2);
            let mut responses = self.search(front)?;
            responses.extend(self.search(back)?);
            return Ok(responses);
        }
        let reply = self.send("/v1/search", Some((ENCODING.media_type(), &body)))?;
        self.decode(reply)
    }

    /// Stores the graphs of some JSON Lines.
    pub fn load(&self, lines: &[u8], molecules: bool) -> Result<LoadReport, ClientError> {
        let path = format!("/v1/graphs?format=jsonl&strict=true&molecules={molecules}");
        self.decode(self.send(&path, Some(("application/x-ndjson", lines)))?)
    }

    /// The collection as JSON Lines. Reading fails if the service breaks off.
    pub fn export(&self) -> Result<impl Read + Send + use<>, ClientError> {
        Ok(self.send("/v1/graphs?format=jsonl", None)?.into_reader())
    }

    /// A `POST` if there is content and otherwise a `GET`. Gives the body of a success.
    fn send(&self, path: &str, content: Option<(&str, &[u8])>) -> Result<Body, ClientError> {
        let start = Instant::now();
        loop {
            let reply = self.send_once(path, content).map_err(|cause| self.unreachable(cause))?;
            let (status, url) = (reply.status(), self.url.clone());
            match status {
                StatusCode::OK => return Ok(reply.into_body()),
                StatusCode::UNAUTHORIZED => return Err(ClientError::Unauthorized(url)),
                StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE
                    if start.elapsed() < PATIENCE =>
                {
                    std::thread::sleep(Duration::from_millis(20) + start.elapsed() / 8);
                }
                _ => {
                    return Err(match self.decode::<Refused>(reply.into_body()) {
                        Ok(refused) => ClientError::Refused { url, failure: refused.error },
                        Err(_) => ClientError::Foreign { url, status },
                    });
                }
            }
        }
    }

    fn send_once(
        &self,
        path: &str,
        content: Option<(&str, &[u8])>,
    ) -> Result<http::Response<Body>, ureq::Error> {
        let mut request = http::Request::get(format!("{}{path}", self.url))
            .header(http::header::ACCEPT, ENCODING.media_type());
        if let Some(authorization) = &self.authorization {
            request = request.header(http::header::AUTHORIZATION, authorization);
        }
        let Some((media, bytes)) = content else { return self.agent.run(request.body(())?) };
        let request = request.method(Method::POST).header(http::header::CONTENT_TYPE, media);
        self.agent.run(request.body(bytes)?)
    }

    fn decode<T: DeserializeOwned>(&self, mut body: Body) -> Result<T, ClientError> {
        let bytes = body.with_config().read_to_vec().map_err(|cause| self.unreachable(cause))?;
        let foreign = |_| ClientError::Foreign { url: self.url.clone(), status: StatusCode::OK };
        ENCODING.decode(&bytes).map_err(foreign)
    }

    fn unreachable(&self, cause: ureq::Error) -> ClientError {
        ClientError::Unreachable { url: self.url.clone(), cause }
    }
}
