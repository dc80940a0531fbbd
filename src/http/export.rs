//! `GET /v1/graphs`: the whole collection as a file, written as fast as the client reads.
//!
//! A failure after the first bytes breaks the connection off without the last chunk, so that no
//! client takes part of a collection for all of it.

use std::io::{self, Write};

use actix_web::http::header::{ACCEPT, USER_AGENT};
use actix_web::{HttpRequest, HttpResponse, web};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use utoipa::IntoParams;

use super::body::{STALL_TIMEOUT, parameters};
use super::{ApiError, State};
use crate::collection::Collection;
use crate::fields::Fields;
use crate::formats::{Format, GraphWriter, Record, WriteError};
use crate::protocol::{ErrorCode, Failure};

const CHUNK_BYTES: usize = 64 << 10;
const BUFFERED_CHUNKS: usize = 4;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ExportParameters {
    /// The format to write: `jsonl`, which holds everything, unless given.
    format: Option<String>,
}

/// Exports every graph
///
/// A graph that does not change meanwhile comes exactly once.
#[utoipa::path(get, path = "/v1/graphs", tag = "graphs", params(ExportParameters), responses(
    (status = 200, description = "The file", body = String, content_type = "text/plain"),
))]
pub(super) async fn export(
    request: HttpRequest,
    state: web::Data<State>,
) -> Result<HttpResponse, ApiError> {
    let format = parameters::<ExportParameters>(&request)?.format;
    let format = format.map_or(Ok(Format::Jsonl), |name| name.parse::<Format>());
    let format = format.map_err(Failure::invalid_request)?;
    let (collection, transfer) = (state.collection()?.clone(), state.begin_transfer()?);

    let has_fields = !is_from_the_first_release(&request);
    let (sender, mut receiver) = mpsc::channel(BUFFERED_CHUNKS);
    let mut download = Download { sender, runtime: Handle::current(), chunk: Vec::new() };
    let written =
        web::block(move || (write_all(&collection, format, has_fields, &mut download), transfer).0);
    let written = async { written.await?.map_err(ApiError::from) };

    let mut response = HttpResponse::Ok();
    response.content_type("text/plain; charset=utf-8");
    let Some(first) = receiver.recv().await else {
        return written.await.map(|()| response.finish());
    };
    let chunks = stream::iter([first]).chain(stream::poll_fn(move |cx| receiver.poll_recv(cx)));
    let failure = stream::once(written).filter_map(async |outcome| {
        outcome.inspect_err(|cause| tracing::warn!(%cause, "export broken off")).err().map(Err)
    });
    Ok(response.streaming(chunks.map(Ok).chain(failure)))
}

/// The first release's `export` stops at a graph that has `fields`. It is known by its HTTP library,
/// and by asking for MessagePack where none is offered.
fn is_from_the_first_release(request: &HttpRequest) -> bool {
    let starts = |name, start: &str| {
        request.headers().get(name).is_some_and(|it| it.as_bytes().starts_with(start.as_bytes()))
    };
    starts(USER_AGENT, "ureq/") && starts(ACCEPT, "application/msgpack")
}

fn write_all(
    collection: &Collection,
    format: Format,
    has_fields: bool,
    download: &mut Download,
) -> Result<(), Failure> {
    let refuse = |error| match error {
        WriteError::Io(cause) => Failure::new(ErrorCode::Unavailable, cause),
        error => Failure::invalid_request(error),
    };
    let mut writer = GraphWriter::new(&mut *download, format, collection.schema().direction);
    if !has_fields {
        writer = writer.brief();
    }
    for page in collection.queries().all_graphs() {
        for Record { id, graph } in page? {
            let graph = if has_fields { graph } else { graph.with_fields(Fields::default()) };
            writer.write(&id, &graph).map_err(refuse)?;
        }
    }
    writer.finish().map_err(refuse)?;
    download.flush().map_err(|cause| refuse(cause.into()))
}

/// The response's body, for a thread that blocks.
struct Download {
    sender: mpsc::Sender<Bytes>,
    runtime: Handle,
    chunk: Vec<u8>,
}

impl Write for Download {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.chunk.extend_from_slice(bytes);
        if self.chunk.len() >= CHUNK_BYTES {
            self.flush()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.chunk.is_empty() {
            return Ok(());
        }
        let chunk = std::mem::take(&mut self.chunk).into();
        let sent = self.runtime.block_on(self.sender.send_timeout(chunk, STALL_TIMEOUT));
        sent.map_err(|_| io::Error::other("the client stopped reading"))
    }
}
