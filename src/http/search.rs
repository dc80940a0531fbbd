//! `POST /v1/search`.
//!
//! A long array is answered a window at a time and streamed, so its results are never all in memory,
//! and a client that reads slowly is only answered slowly.

use std::convert::Infallible;
use std::sync::Arc;

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse, web};
use bytes::Bytes;
use futures_util::{StreamExt, stream};

use super::body::{self, Body, reply_encoding};
use super::error::{respond, status_of};
use super::{ApiError, Refused, State};
use crate::protocol::{Encoding, Request, Response, decode};

/// The queries of one array that are in the pipeline at once.
const WINDOW: usize = 256;

/// Answers a query, or an array of them
///
/// An array gets an array of results in the same order, and status 200 even if some are errors.
#[utoipa::path(post, path = "/v1/search", tag = "queries",
    request_body(content(
        (super::schemas::Queries = "application/json"),
        (super::schemas::Queries = "application/msgpack"),
    )),
    responses(
        (status = 200, description = "Results", content(
            (super::schemas::Results = "application/json"),
            (super::schemas::Results = "application/msgpack"),
        )),
        (status = 400, description = "The lone query was refused", body = Response),
        (status = 429, description = "Too much work is in flight", body = Refused),
    ),
)]
pub(super) async fn search(
    request: HttpRequest,
    payload: web::Payload,
    state: web::Data<State>,
) -> Result<HttpResponse, ApiError> {
    let body = Body::read(&request, payload, &state).await?;
    let collection = Arc::clone(state.collection()?);
    let (is_large, limits) = (body.is_large(), state.limits);
    let Body { bytes, encoding, share } = body;
    let decoded =
        body::run(is_large, move || decode::<Request>(&bytes, encoding, &limits)).await??;
    let encoding = reply_encoding(&request).unwrap_or(encoding);

    let (total, window) = (decoded.messages.len(), WINDOW.min(collection.settings().max_in_flight));
    let credits = collection.queries().credits().try_reserve(total.min(window))?;
    let mut queries = decoded.messages.into_iter();
    let first = collection.queries().search(credits, queries.by_ref().take(window).collect()).await;
    if let [lone] = first.as_slice()
        && !decoded.is_array
    {
        return Ok(respond(status_of(lone.error.as_ref()), encoding, lone.encode(encoding)));
    }

    let mut writer = ArrayWriter { encoding, total, written: 0 };
    let opening = writer.write(&first);
    if total <= window {
        return Ok(respond(StatusCode::OK, encoding, opening));
    }
    let windows = std::iter::from_fn(move || {
        Some(queries.by_ref().take(window).collect::<Vec<_>>()).filter(|next| !next.is_empty())
    });
    let later = stream::iter(windows).then(move |queries| {
        let (collection, _held_until_the_end) = (Arc::clone(&collection), &share);
        async move { collection.queries().search_when_admitted(queries).await }
    });
    let chunks = stream::iter([opening]).chain(later.map(move |results| writer.write(&results)));
    let chunks = chunks.map(|chunk| Ok::<_, Infallible>(Bytes::from(chunk)));
    Ok(HttpResponse::Ok().content_type(encoding.media_type()).streaming(chunks))
}

/// Encodes an array of a known length piece by piece.
struct ArrayWriter {
    encoding: Encoding,
    total: usize,
    written: usize,
}

impl ArrayWriter {
    fn write(&mut self, results: &[Response]) -> Vec<u8> {
        let is_json = self.encoding == Encoding::Json;
        let mut bytes = Vec::new();
        if self.written == 0 && is_json {
            bytes.push(b'[');
        } else if self.written == 0 {
            rmp::encode::write_array_len(&mut bytes, self.total as u32)
                .expect("a vector takes every write");
        }
        for result in results {
            if self.written > 0 && is_json {
                bytes.push(b',');
            }
            bytes.extend(result.encode(self.encoding));
            self.written += 1;
        }
        if self.written == self.total && is_json {
            bytes.push(b']');
        }
        bytes
    }
}
