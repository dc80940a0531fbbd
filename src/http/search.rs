//! `POST /v1/search`.
//!
//! An array is decoded and answered a window at a time, and its results are written as they come. So
//! they are never all in memory, and a client that reads slowly is only answered slowly.

use std::time::Duration;

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse, web};
use bytes::Bytes;
use futures_util::{FutureExt, StreamExt, stream};

use super::body::{self, BodyShare, DECODED_GROWTH, RequestBody, reply_encoding};
use super::error::{response_head, status_of};
use super::{ApiError, Refused, State};
use crate::actors::budget::{Charge, Priority};
use crate::actors::query::{ChargedResponse, OrderedResults};
use crate::protocol::{Encoding, Response, SplitRecord};

/// The most queries of one array that are decoded at once, and the most bytes of the body.
const WINDOW: (usize, usize) = (256, 256 << 10);
/// Small results are gathered into chunks of this size.
const CHUNK_BYTES: usize = 32 << 10;
/// How long a chunk that is not full waits for another result.
const LINGER: Duration = Duration::from_millis(20);
/// Encoding more than this would hold up the other connections of the I/O thread.
const INLINE_BYTES: usize = 256 << 10;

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
    let body = RequestBody::read(&request, payload, &state).await?;
    let (is_large, limits, length) = (body.is_large(), state.limits, body.bytes.len());
    let RequestBody { bytes, encoding, account, mut share } = body;
    let record = body::run(is_large, move || SplitRecord::new(bytes, encoding, limits)).await??;
    let decoded = DECODED_GROWTH * record.largest_bytes().max(length.min(WINDOW.1));
    let gathered = if record.is_array { CHUNK_BYTES } else { 0 };
    let total = record.heap_bytes() + decoded + gathered;
    share.take(total - length, total, Priority::Normal)?;

    let encoding = reply_encoding(&request).unwrap_or(encoding);
    let mut writer = ReplyWriter {
        results: OrderedResults::new(state.collection()?.queries(), account),
        total: record.len(),
        written: 0,
        status: StatusCode::OK,
        is_array: record.is_array,
        record: Some(record),
        encoding,
        is_large,
        _share: share,
    };
    writer.decode_window().await?;
    writer.results.try_begin()?;
    let first = writer.next_chunk().await?;
    let mut head = response_head(writer.status, encoding);
    if writer.is_done() {
        return Ok(head.body(first));
    }
    let rest = stream::try_unfold(writer, async |mut writer| match writer.is_done() {
        true => Ok(None),
        false => writer.next_chunk().await.map(|chunk| Some((chunk, writer))),
    });
    Ok(head.streaming(stream::iter([Ok(first)]).chain(rest)))
}

/// Encodes the results of one request piece by piece. Dropping it cancels those that are left.
struct ReplyWriter {
    /// Absent while another thread decodes some of it.
    record: Option<SplitRecord>,
    results: OrderedResults,
    encoding: Encoding,
    is_array: bool,
    is_large: bool,
    total: usize,
    written: usize,
    /// That of a lone query's result.
    status: StatusCode,
    _share: BodyShare,
}

/// Encoded results. The last one's charge returns when the socket has taken them.
#[derive(Default)]
struct ReplyChunk {
    bytes: Vec<u8>,
    charge: Option<Charge>,
}

impl AsRef<[u8]> for ReplyChunk {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl ReplyWriter {
    fn is_done(&self) -> bool {
        self.written == self.total
    }

    async fn decode_window(&mut self) -> Result<(), ApiError> {
        let Some(mut record) = self.record.take() else { return Ok(()) };
        let decode = move || (record.take(WINDOW.0, WINDOW.1), record);
        let (messages, record) = body::run(self.is_large, decode).await?;
        self.results.extend(messages);
        self.record = Some(record);
        Ok(())
    }

    async fn next_chunk(&mut self) -> Result<Bytes, ApiError> {
        let (mut chunk, is_json) = (ReplyChunk::default(), self.encoding == Encoding::Json);
        if self.written == 0 && self.is_array && is_json {
            chunk.bytes.push(b'[');
        } else if self.written == 0 && self.is_array {
            rmp::encode::write_array_len(&mut chunk.bytes, self.total as u32)
                .expect("a vector takes every write");
        }
        while !self.is_done() && chunk.bytes.len() < CHUNK_BYTES {
            if self.results.is_empty() {
                self.decode_window().await?;
            }
            // A small result's bytes are now covered by the body's share.
            let has_result = chunk.charge.take().is_some();
            let result = match self.results.next().now_or_never() {
                Some(result) => result,
                None if has_result => {
                    tokio::time::timeout(LINGER, self.results.next()).await.ok().flatten()
                }
                None => self.results.next().await,
            };
            let Some(result) = result else { break };
            chunk = self.append(result, chunk.bytes).await?;
        }
        if self.is_done() && is_json {
            chunk.bytes.extend(if self.is_array { "]\n" } else { "\n" }.bytes());
        }
        Ok(Bytes::from_owner(chunk))
    }

    async fn append(
        &mut self,
        ChargedResponse { response, mut charge, .. }: ChargedResponse,
        mut bytes: Vec<u8>,
    ) -> Result<ReplyChunk, ApiError> {
        let (encoding, size) = (self.encoding, response.encoded_bytes());
        if !self.is_array {
            self.status = status_of(response.error.as_ref());
        } else if self.written > 0 && encoding == Encoding::Json {
            bytes.push(b',');
        }
        self.written += 1;
        charge.grow_to(response.heap_bytes() + size).await;
        let encode = move || {
            response.encode_into(encoding, &mut bytes);
            drop(response);
            charge.set_bytes(bytes.len());
            ReplyChunk { bytes, charge: Some(charge) }
        };
        body::run(size > INLINE_BYTES, encode).await
    }
}
