//! Request bodies, and the choice of encoding.
//!
//! A body is refused as soon as it is known to be past the limit. It is charged to the budget as it
//! arrives, and a large one has the lowest priority, so bodies never keep a cheap query out.

use std::sync::Arc;
use std::time::Duration;

use actix_web::http::StatusCode;
use actix_web::http::header::{ACCEPT, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, HeaderName};
use actix_web::{HttpRequest, HttpResponse, web};
use bytes::Bytes;
use futures_util::StreamExt;
use metrics::gauge;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::respond;
use super::{ApiError, State};
use crate::actors::budget::{Account, Charge, Load, MemoryBudget, Priority, Requester};
use crate::protocol::{Encoding, ErrorCode, Failure};

pub(super) const BODY_BYTES: &str = "graphsieve_http_body_bytes";
/// How long a client may stay silent in the middle of a body, or leave a response unread.
pub(super) const STALL_TIMEOUT: Duration = Duration::from_secs(60);
/// Work on a larger body would hold up the other connections of its I/O thread.
const INLINE_BYTES: usize = 16 << 10;

/// Decoded messages take up to this many times the room of their body.
pub(super) const DECODED_GROWTH: usize = 12;

pub(crate) struct RequestBody {
    pub bytes: Vec<u8>,
    pub encoding: Encoding,
    pub(super) account: Account,
    /// Keep it for as long as what was decoded from the body.
    pub(super) share: BodyShare,
}

/// What a body holds of the budget.
pub(super) struct BodyShare {
    pub charge: Charge,
    /// What it has added to the gauge of bodies.
    counted: usize,
}

impl BodyShare {
    /// Takes more room, or refuses the request. `priority` is for a need that is not small in `total`.
    pub fn take(&mut self, more: usize, total: usize, priority: Priority) -> Result<(), Failure> {
        let priority = if total <= MemoryBudget::SMALL_BYTES { Priority::High } else { priority };
        let taken = self.charge.try_admit(Load::bytes(more), priority);
        taken.map_err(|shortage| self.charge.budget().refusal(shortage))
    }

    /// Takes room for a chunk of a body that is to have at least `length` bytes.
    fn take_chunk(&mut self, chunk: usize, length: usize) -> Result<(), Failure> {
        self.take(chunk, length, Priority::Low)?;
        self.counted += chunk;
        gauge!(BODY_BYTES).increment(chunk as f64);
        Ok(())
    }
}

impl Drop for BodyShare {
    fn drop(&mut self) {
        gauge!(BODY_BYTES).decrement(self.counted as f64);
    }
}

impl RequestBody {
    pub async fn read(
        request: &HttpRequest,
        mut payload: web::Payload,
        state: &State,
    ) -> Result<Self, ApiError> {
        let stated = stated_encoding(request)?;
        let check = |length| {
            let checked = state.limits.check_request(length);
            checked.map_err(|past| ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, past))
        };
        let length =
            header(request, CONTENT_LENGTH).and_then(|text| text.parse().ok()).unwrap_or(0);
        check(length)?;
        let client = Requester::Http(request.peer_addr().map(|address| address.ip()));
        let account = state.collection()?.queries().budget().account(client, Arc::default());
        let (mut bytes, mut share) =
            (Vec::new(), BodyShare { charge: account.charge(0), counted: 0 });
        while let Some(chunk) = next_chunk(&mut payload).await? {
            check(bytes.len() + chunk.len())?;
            share.take_chunk(chunk.len(), length.max(bytes.len() + chunk.len()))?;
            // Growing step by step would leave copies behind.
            bytes.reserve_exact(length.saturating_sub(bytes.len()));
            bytes.extend_from_slice(&chunk);
        }
        let encoding = stated.unwrap_or_else(|| Encoding::detect(&bytes));
        Ok(Self { bytes, encoding, account, share })
    }

    pub(super) fn is_large(&self) -> bool {
        self.bytes.len() > INLINE_BYTES
    }
}

/// Runs `work` at once if it is light, and otherwise away from the I/O thread.
pub(super) async fn run<T: Send + 'static>(
    is_heavy: bool,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, ApiError> {
    if is_heavy { Ok(web::block(work).await?) } else { Ok(work()) }
}

pub(super) async fn next_chunk(payload: &mut web::Payload) -> Result<Option<Bytes>, ApiError> {
    let Ok(chunk) = tokio::time::timeout(STALL_TIMEOUT, payload.next()).await else {
        let stalled = format!("no more of the body came for {} s", STALL_TIMEOUT.as_secs());
        return Err(ApiError::new(StatusCode::REQUEST_TIMEOUT, Failure::invalid_request(stalled)));
    };
    let broken = |cause| Failure::invalid_request(format_args!("the body was cut short: {cause}"));
    Ok(chunk.transpose().map_err(broken)?)
}

/// The parameters in the request's query string.
pub(super) fn parameters<T: DeserializeOwned>(request: &HttpRequest) -> Result<T, Failure> {
    let parameters = web::Query::from_query(request.query_string());
    parameters.map(web::Query::into_inner).map_err(Failure::invalid_request)
}

/// The request's media type, in lower case and without parameters.
pub(super) fn content_type(request: &HttpRequest) -> Option<String> {
    header(request, CONTENT_TYPE).map(essence)
}

/// What `Accept` asks for, and otherwise what the request is written in.
pub(super) fn reply_encoding(request: &HttpRequest) -> Option<Encoding> {
    let accepted = header(request, ACCEPT).into_iter().flat_map(|types| types.split(','));
    accepted.map(essence).chain(content_type(request)).find_map(|media| encoding_of(&media))
}

pub(super) fn reply(
    request: &HttpRequest,
    status: StatusCode,
    value: &impl Serialize,
) -> HttpResponse {
    let encoding = reply_encoding(request).unwrap_or(Encoding::Json);
    respond(status, encoding, encoding.encode(value))
}

pub(super) fn unsupported(message: impl std::fmt::Display) -> ApiError {
    ApiError::new(
        StatusCode::UNSUPPORTED_MEDIA_TYPE,
        Failure::new(ErrorCode::InvalidRequest, message),
    )
}

/// The types that a page of another origin can send without asking are all refused here.
fn stated_encoding(request: &HttpRequest) -> Result<Option<Encoding>, ApiError> {
    if let Some(coding) = header(request, CONTENT_ENCODING).filter(|coding| *coding != "identity") {
        return Err(unsupported(format_args!(
            "only a bulk load may be compressed, not {coding:?}"
        )));
    }
    let Some(media) = content_type(request) else { return Ok(None) };
    encoding_of(&media).map(Some).ok_or_else(|| {
        unsupported(format_args!(
            "the content type is {media:?}; send application/json (with curl, use --json) or \
             application/msgpack"
        ))
    })
}

fn encoding_of(media: &str) -> Option<Encoding> {
    match media.strip_prefix("application/")? {
        "json" => Some(Encoding::Json),
        "msgpack" | "x-msgpack" | "vnd.msgpack" => Some(Encoding::MessagePack),
        _ => None,
    }
}

fn essence(media: &str) -> String {
    media.split(';').next().unwrap_or(media).trim().to_ascii_lowercase()
}

fn header(request: &HttpRequest, name: HeaderName) -> Option<&str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or("?"))
}
