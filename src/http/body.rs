//! Request bodies, and the choice of encoding.
//!
//! A body is refused as soon as it is known to be past the limit. All bodies being read or worked
//! on share one budget of bytes, so any number of clients costs a bounded amount of memory.

use std::time::Duration;

use actix_web::http::StatusCode;
use actix_web::http::header::{ACCEPT, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, HeaderName};
use actix_web::{HttpRequest, HttpResponse, web};
use bytes::Bytes;
use futures_util::StreamExt;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::OwnedSemaphorePermit;

use super::error::respond;
use super::{ApiError, State};
use crate::protocol::{Encoding, ErrorCode, Failure};

/// How long a client may stay silent in the middle of a body, or leave a response unread.
pub(super) const STALL_TIMEOUT: Duration = Duration::from_secs(60);
/// Work on a larger body would hold up the other connections of its I/O thread.
const INLINE_BYTES: usize = 16 << 10;

pub(crate) struct Body {
    pub bytes: Vec<u8>,
    pub encoding: Encoding,
    /// This body's share of the budget. Keep it for as long as what was decoded from it.
    pub(super) share: OwnedSemaphorePermit,
}

impl Body {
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
        check(header(request, CONTENT_LENGTH).and_then(|text| text.parse().ok()).unwrap_or(0))?;
        let (mut bytes, mut share) = (Vec::new(), state.take_body_bytes(0)?);
        while let Some(chunk) = next_chunk(&mut payload).await? {
            check(bytes.len() + chunk.len())?;
            share.merge(state.take_body_bytes(chunk.len())?);
            bytes.extend_from_slice(&chunk);
        }
        Ok(Self { encoding: stated.unwrap_or_else(|| Encoding::detect(&bytes)), bytes, share })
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
