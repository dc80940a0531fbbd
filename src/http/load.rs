//! `POST /v1/graphs`: a file of any size, stored as it arrives.

use std::io::{self, Read};

use actix_web::{HttpRequest, HttpResponse, web};
use bytes::{Buf, Bytes};
use futures_util::future::{Either, select};
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;
use utoipa::{IntoParams, ToSchema};

use super::body::{content_type, next_chunk, parameters, reply, unsupported};
use super::error::status_of;
use super::{ApiError, State};
use crate::actors::LoadError;
use crate::collection::Collection;
use crate::formats::{Input, ReadError, ReadOptions, read_graphs};
use crate::graph::Contents;
use crate::protocol::{ErrorCode, Failure, Status};

const MOST_WARNINGS: usize = 100;
const BUFFERED_CHUNKS: usize = 8;

#[derive(Default, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct LoadParameters {
    /// The format, if it is not to be recognised from the content.
    format: Option<String>,
    /// The file's name, for warnings and as a hint of the format.
    name: Option<String>,
    /// Stop at the first unreadable record instead of skipping it.
    strict: bool,
    /// Read the graphs as molecules, in a collection that is still empty.
    molecules: bool,
    /// The GraphML or node-link attribute that labels vertices.
    vertex_label: Option<String>,
    /// The GraphML or node-link attribute that labels edges.
    edge_label: Option<String>,
    /// The column of a table that holds SMILES.
    smiles_column: Option<String>,
    /// The column of a table, or the data field of an SD file, that holds ids.
    id_column: Option<String>,
    /// A text to put before every id.
    id_prefix: Option<String>,
    /// The encoding of text that is not Unicode.
    encoding: Option<String>,
}

/// What became of a bulk load.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct LoadReport {
    /// `ok` if the whole file was read, even with records skipped.
    pub status: Status,
    /// Graphs that are durable and visible. They stay, even after an error.
    pub loaded: u64,
    /// Those of `loaded` whose ids had no graph. Absent if a shard did not tell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub new: Option<u64>,
    /// Those of `loaded` that replaced a graph. Absent if a shard did not tell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replaced: Option<u64>,
    /// Unreadable records.
    pub skipped: u64,
    /// The first hundred, each with its line and cause.
    pub warnings: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Failure>,
}

/// Loads a file in any format, compressed or not
///
/// Each graph replaces any that has its id. The body has no size limit.
#[utoipa::path(post, path = "/v1/graphs", tag = "graphs", params(LoadParameters),
    request_body(content = String, content_type = "application/octet-stream"),
    responses(
        (status = 200, description = "The whole file was read", body = LoadReport),
        (status = 400, description = "Reading stopped", body = LoadReport),
        (status = 507, description = "The disk refused a write", body = LoadReport),
    ),
)]
pub(super) async fn load(
    request: HttpRequest,
    mut payload: web::Payload,
    state: web::Data<State>,
) -> Result<HttpResponse, ApiError> {
    check_content_type(&request)?;
    let parameters: LoadParameters = parameters(&request)?;
    let collection = state.collection()?;
    let name = parameters.name.clone().unwrap_or_else(|| "the request".to_owned());
    let options = parameters.into_options(collection).map_err(Failure::invalid_request)?;

    let (sender, receiver) = mpsc::channel(BUFFERED_CHUNKS);
    let input = Input::Reader(Box::new(Upload { receiver, chunk: Some(Bytes::new()) }), name);
    let (collection, transfer) = (collection.clone(), state.begin_transfer()?);
    let stored = web::block(move || (store(input, &options, &collection), transfer).0);
    let forwarded = Box::pin(async move {
        while let Ok(chunk) = next_chunk(&mut payload).await {
            let is_end = chunk.is_none();
            if sender.send(chunk).await.is_err() || is_end {
                break;
            }
        }
    });
    let report = match select(Box::pin(stored), forwarded).await {
        Either::Left((report, _)) => report?,
        Either::Right(((), stored)) => stored.await?,
    };
    Ok(reply(&request, status_of(report.error.as_ref()), &report))
}

/// curl and its like send a form's type unless told otherwise, so only browsers are held to more.
fn check_content_type(request: &HttpRequest) -> Result<(), ApiError> {
    let signs = ["origin", "referer", "sec-fetch-site"];
    let from_browser = signs.iter().any(|name| request.headers().contains_key(*name));
    match content_type(request).as_deref() {
        Some("multipart/form-data") => Err(unsupported(
            "send the file itself as the body (with curl, --data-binary @FILE), not in a form",
        )),
        None | Some("text/plain" | "application/x-www-form-urlencoded") if from_browser => {
            Err(unsupported("a browser must send a file as application/octet-stream"))
        }
        _ => Ok(()),
    }
}

impl LoadParameters {
    fn into_options(self, collection: &Collection) -> Result<ReadOptions, String> {
        let contents = collection.schema().contents;
        if self.molecules && contents == Some(Contents::Graphs) {
            return Err("this collection holds plain graphs, so it cannot take molecules".into());
        }
        Ok(collection.read_options(ReadOptions {
            format: self.format.as_deref().map(str::parse).transpose()?,
            strict: self.strict,
            vertex_label: self.vertex_label,
            edge_label: self.edge_label,
            smiles_column: self.smiles_column,
            id_column: self.id_column,
            id_prefix: self.id_prefix,
            encoding: self.encoding.as_deref().map(ReadOptions::encoding_named).transpose()?,
            contents: self.molecules.then_some(Contents::Molecules),
            ..ReadOptions::default()
        }))
    }
}

fn store(input: Input, options: &ReadOptions, collection: &Collection) -> LoadReport {
    let (mut report, mut loader) = (LoadReport::default(), collection.loader());
    let outcome = read_graphs(input, options).map_err(LoadError::from).and_then(|mut reader| {
        let outcome = loader.load(reader.by_ref().map(|chunk| {
            let chunk = chunk?;
            let room = MOST_WARNINGS - report.warnings.len();
            report.warnings.extend(chunk.warnings.iter().take(room).map(ToString::to_string));
            Ok(chunk)
        }));
        report.skipped = reader.skipped();
        outcome
    });
    let error = outcome.err().map(|error| {
        let code = match &error {
            LoadError::Refused { cause, .. } => cause.code,
            LoadError::Read(ReadError::Io { .. }) => ErrorCode::InvalidRequest,
            LoadError::Read(_) => ErrorCode::InvalidGraph,
        };
        Failure::new(code, error)
    });
    let status = if error.is_some() { Status::Error } else { Status::Ok };
    let tally = loader.tally();
    report.warnings.extend(tally.warning("id_prefix"));
    LoadReport {
        status,
        loaded: tally.loaded,
        new: tally.added(),
        replaced: tally.replaced(),
        error,
        ..report
    }
}

/// The body, for a thread that blocks. Its end is a `None` from the sender: a channel that merely
/// closes is an error, so that half a record is never taken for a whole one.
struct Upload {
    receiver: mpsc::Receiver<Option<Bytes>>,
    chunk: Option<Bytes>,
}

impl Read for Upload {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(chunk) = &mut self.chunk {
            if !chunk.is_empty() {
                return chunk.reader().read(buffer);
            }
            let broken = || io::Error::other("the body stalled or was cut short");
            self.chunk = self.receiver.blocking_recv().ok_or_else(broken)?;
        }
        Ok(0)
    }
}
