//! The web console: its files, and the routes under `/console/` that only it calls.
//!
//! Those routes change with the console and are no part of the stable API. Searching, mining and
//! loading go through `/v1` as any client's do. Pictures leave here as numbers and text, and the
//! browser makes elements of them, so no id or label is ever parsed as markup.

mod assets;
mod layout;
mod picture;
mod query;
mod setting;
#[cfg(test)]
mod tests;

use actix_web::{HttpRequest, HttpResponse, web};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{ApiError, RequestBody, State, graphs};
use crate::chem;
use crate::formats::{Format, GraphSpec, GraphWriter};
use crate::graph::Contents;
use crate::protocol::{ErrorCode, Failure, QueryKind};
use picture::Picture;
use query::ConsoleQuery;
use setting::Setting;

/// More than the console shows on a page.
const MOST_PICTURES: usize = 100;
const FETCHES_AT_ONCE: usize = 8;

pub(super) fn configure(config: &mut web::ServiceConfig) {
    config
        .route("/", web::get().to(assets::page))
        .route("/console/assets/{name}", web::get().to(assets::file))
        .route("/console/query", web::post().to(read_query))
        .route("/console/stored", web::post().to(stored_as_text))
        .route("/console/matches", web::post().to(draw_matches))
        .route("/console/patterns", web::post().to(draw_patterns))
        .route("/console/download", web::post().to(download));
}

async fn read_json<T: DeserializeOwned + Send + 'static>(
    request: &HttpRequest,
    payload: web::Payload,
    state: &State,
) -> Result<T, ApiError> {
    let body = RequestBody::read(request, payload, state).await?;
    let RequestBody { bytes, share: _held_while_parsing, .. } = body;
    off_thread(move || serde_json::from_slice(&bytes).map_err(Failure::invalid_request)).await
}

async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, ApiError> {
    Ok(web::block(work).await??)
}

fn check_page(pictures: usize) -> Result<(), Failure> {
    if pictures > MOST_PICTURES {
        let message = format!("{pictures} pictures is past the limit of {MOST_PICTURES} at once");
        return Err(Failure::new(ErrorCode::LimitExceeded, message));
    }
    Ok(())
}

#[derive(Deserialize)]
struct Typed {
    text: String,
    format: Option<String>,
    kind: QueryKind,
}

#[derive(Serialize)]
struct Understood {
    graph: GraphSpec,
    picture: Picture,
    warnings: Vec<String>,
}

/// Turns what a person typed or pasted into the `graph` of a query.
async fn read_query(
    request: HttpRequest,
    payload: web::Payload,
    state: web::Data<State>,
) -> Result<web::Json<Understood>, ApiError> {
    let Typed { text, format, kind } = read_json(&request, payload, &state).await?;
    let format = format.as_deref().map(str::parse).transpose().map_err(Failure::invalid_request)?;
    let setting = Setting::of(&state)?;
    let understand = move || {
        let (graph, warnings) = query::read(&text, format, &setting)?;
        let picture = ConsoleQuery::new(&graph, kind, &setting)?.picture(&setting);
        Ok(web::Json(Understood { graph, picture, warnings }))
    };
    off_thread(understand).await
}

/// A stored graph as text for the query box. Its id comes in the body, since a browser would
/// resolve one such as `..` in a path.
async fn stored_as_text(
    request: HttpRequest,
    payload: web::Payload,
    state: web::Data<State>,
) -> Result<web::Json<String>, ApiError> {
    let id: String = read_json(&request, payload, &state).await?;
    let spec = graphs::fetch(&id, &state).await?;
    let Setting { contents, limits, .. } = Setting::of(&state)?;
    let spell = move || {
        let graph = spec.to_query_graph(contents, &limits)?;
        Ok(web::Json(match graph.contents() {
            Contents::Molecules => chem::write_smiles(&graph).text,
            Contents::Graphs => serde_json::to_string(&spec).expect("a graph's keys are text"),
        }))
    };
    off_thread(spell).await
}

#[derive(Deserialize)]
struct MatchPage {
    graph: GraphSpec,
    kind: QueryKind,
    /// Each an id and its mapping, from a result.
    matches: Vec<(String, Vec<Option<u32>>)>,
}

/// A picture for each match, or null for a graph that has been deleted since.
async fn draw_matches(
    request: HttpRequest,
    payload: web::Payload,
    state: web::Data<State>,
) -> Result<web::Json<Vec<Option<Picture>>>, ApiError> {
    let MatchPage { graph, kind, matches } = read_json(&request, payload, &state).await?;
    check_page(matches.len())?;
    let (queries, setting) = (state.collection()?.queries(), Setting::of(&state)?);
    let query =
        &std::sync::Arc::new(off_thread(move || ConsoleQuery::new(&graph, kind, &setting)).await?);
    let draw = async |(id, mapping): (String, Vec<_>)| {
        let Some(spec) = queries.get(&id).await? else { return Ok(None) };
        let query = query.clone();
        let draw = move || {
            let graph = spec.to_stored_graph(setting.contents, &setting.limits)?;
            let marks = query.marks_in(&graph, &mapping, setting.direction);
            Ok(Some(Picture::new(&graph, &marks, &setting)))
        };
        off_thread(draw).await
    };
    let pictures: Vec<_> =
        stream::iter(matches).map(draw).buffered(FETCHES_AT_ONCE).collect().await;
    pictures.into_iter().collect::<Result<_, _>>().map(web::Json)
}

async fn draw_patterns(
    request: HttpRequest,
    payload: web::Payload,
    state: web::Data<State>,
) -> Result<web::Json<Vec<Picture>>, ApiError> {
    let graphs: Vec<GraphSpec> = read_json(&request, payload, &state).await?;
    check_page(graphs.len())?;
    let setting = Setting::of(&state)?;
    let draw = move |graph| {
        Ok(ConsoleQuery::new(&graph, QueryKind::Subgraph, &setting)?.picture(&setting))
    };
    off_thread(move || graphs.into_iter().map(draw).collect()).await.map(web::Json)
}

#[derive(Deserialize)]
struct DownloadRequest {
    ids: Vec<String>,
    format: String,
}

/// Streams the graphs that still exist, in a format whose records stand alone.
async fn download(
    request: HttpRequest,
    payload: web::Payload,
    state: web::Data<State>,
) -> Result<HttpResponse, ApiError> {
    let DownloadRequest { ids, format } = read_json(&request, payload, &state).await?;
    let Ok(format @ (Format::Sdf | Format::Smiles | Format::Jsonl)) = format.parse() else {
        return Err(Failure::invalid_request("a download is sdf, smiles or jsonl").into());
    };
    let (queries, setting) = (state.collection()?.queries().clone(), Setting::of(&state)?);
    let records = stream::iter(ids).map(move |id| {
        let queries = queries.clone();
        async move {
            let Some(spec) = queries.get(&id).await? else { return Ok(None) };
            off_thread(move || record(&id, &spec, format, &setting).map(Some)).await
        }
    });
    let records = records.buffered(FETCHES_AT_ONCE).filter_map(async |record| record.transpose());
    Ok(HttpResponse::Ok().content_type("application/octet-stream").streaming(records))
}

fn record(id: &str, spec: &GraphSpec, format: Format, setting: &Setting) -> Result<Bytes, Failure> {
    let graph = spec.to_stored_graph(setting.contents, &setting.limits)?;
    let mut bytes = Vec::new();
    let mut writer = GraphWriter::new(&mut bytes, format, setting.direction);
    writer.write(id, &graph).and_then(|()| writer.finish()).map_err(Failure::invalid_request)?;
    Ok(bytes.into())
}
