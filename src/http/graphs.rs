//! Single graphs, and arrays of updates.

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse, web};

use super::body::{self, DECODED_GROWTH, RequestBody, reply, reply_encoding};
use super::error::{respond, status_of};
use super::schemas::{Acks, Updates};
use super::{ApiError, Refused, State};
use crate::formats::GraphSpec;
use crate::protocol::{
    Ack, Encoding, ErrorCode, Failure, Op, Refusal, Update, decode, decode_graph,
};

/// Fetches a graph
#[utoipa::path(get, path = "/v1/graphs/{id}", tag = "graphs",
    params(("id" = String, Path, description = "Percent-encoded")),
    responses(
        (status = 200, description = "The graph; a molecule as it was sent", body = GraphSpec),
        (status = 404, description = "No graph has this id", body = Refused),
    ),
)]
pub(super) async fn get(
    request: HttpRequest,
    state: web::Data<State>,
) -> Result<HttpResponse, ApiError> {
    let graph = fetch(&id_in(&request)?, &state).await?.with_all_fields();
    Ok(reply(&request, StatusCode::OK, &graph))
}

pub(super) async fn fetch(id: &str, state: &State) -> Result<GraphSpec, ApiError> {
    state.limits.check_id(id).map_err(Failure::from)?;
    let absent = || Failure::new(ErrorCode::NotFound, format_args!("no graph has the id {id:?}"));
    Ok(state.collection()?.queries().get(id).await?.ok_or_else(absent)?)
}

/// Stores a graph, in place of any that has its id
#[utoipa::path(put, path = "/v1/graphs/{id}", tag = "graphs",
    params(("id" = String, Path, description = "Percent-encoded")),
    request_body(content((GraphSpec = "application/json"), (GraphSpec = "application/msgpack"))),
    responses(
        (status = 200, description = "Durable, and seen by every later query", body = Ack),
        (status = 400, description = "Refused; nothing changed", body = Ack),
        (status = 507, description = "The disk refused it; nothing changed", body = Ack),
    ),
)]
pub(super) async fn put(
    request: HttpRequest,
    payload: web::Payload,
    state: web::Data<State>,
) -> Result<HttpResponse, ApiError> {
    let (id, limits) = (id_in(&request)?, state.limits);
    let body = RequestBody::read(&request, payload, &state).await?;
    let read = move |bytes: &[u8], encoding| {
        let update = match decode_graph(bytes, encoding, &limits) {
            Ok(graph) => Ok(Update::put(id, graph)),
            Err(error) => Err(Refusal { id: Some(id), op: Some(Op::Put), ..error.into() }),
        };
        Ok((vec![update], false))
    };
    update_from(body, read, &request, &state).await
}

/// Removes a graph
///
/// Removing one that is absent succeeds.
#[utoipa::path(delete, path = "/v1/graphs/{id}", tag = "graphs",
    params(("id" = String, Path, description = "Percent-encoded")),
    responses(
        (status = 200, description = "Durable, and seen by every later query", body = Ack),
        (status = 507, description = "The disk refused it; nothing changed", body = Ack),
    ),
)]
pub(super) async fn delete(
    request: HttpRequest,
    state: web::Data<State>,
) -> Result<HttpResponse, ApiError> {
    let update = Update::delete(id_in(&request)?);
    let acks = state.collection()?.updater().update(vec![Ok(update)]).await;
    Ok(acknowledge(&acks, false, reply_encoding(&request).unwrap_or(Encoding::Json)))
}

/// Applies an update, or an array of them in order
///
/// An array gets an array of acks, and status 200 even if some are errors.
#[utoipa::path(post, path = "/v1/updates", tag = "graphs",
    request_body(content(
        (Updates = "application/json"),
        (Updates = "application/msgpack"),
    )),
    responses(
        (status = 200, description = "Acks", body = Acks),
        (status = 400, description = "The lone update was refused", body = Ack),
    ),
)]
pub(super) async fn update(
    request: HttpRequest,
    payload: web::Payload,
    state: web::Data<State>,
) -> Result<HttpResponse, ApiError> {
    let limits = state.limits;
    let body = RequestBody::read(&request, payload, &state).await?;
    let read = move |bytes: &[u8], encoding| {
        decode(bytes, encoding, &limits).map(|decoded| (decoded.messages, decoded.is_array))
    };
    update_from(body, read, &request, &state).await
}

/// The updates of a body, and whether they came as an array.
type DecodedUpdates = Result<(Vec<Result<Update, Refusal>>, bool), Failure>;

async fn update_from(
    body: RequestBody,
    read: impl FnOnce(&[u8], Encoding) -> DecodedUpdates + Send + 'static,
    request: &HttpRequest,
    state: &State,
) -> Result<HttpResponse, ApiError> {
    let (updater, is_large) = (state.collection()?.updater().clone(), body.is_large());
    let RequestBody { bytes, encoding, mut share, .. } = body;
    share.charge.grow_to(DECODED_GROWTH * bytes.len()).await;
    let submit = move || {
        let decoded = read(&bytes, encoding);
        decoded.map(|(updates, is_array)| (updater.update(updates), is_array, share))
    };
    // If the client leaves, this future is dropped, and the log skips what it has not begun to write.
    let (acks, is_array, _share) = body::run(is_large, submit).await??;
    let acks = acks.await;
    Ok(acknowledge(&acks, is_array, reply_encoding(request).unwrap_or(encoding)))
}

fn acknowledge(acks: &[Ack], is_array: bool, encoding: Encoding) -> HttpResponse {
    match acks {
        [ack] if !is_array => {
            respond(status_of(ack.error.as_ref()), encoding, encoding.encode(ack))
        }
        _ => respond(StatusCode::OK, encoding, encoding.encode(&acks)),
    }
}

/// Decoded from the raw path, since the router would replace bytes that are not UTF-8, and so
/// make two ids one.
fn id_in(request: &HttpRequest) -> Result<String, Failure> {
    let encoded = request.path().splitn(4, '/').nth(3).unwrap_or_default();
    let invalid = || Failure::invalid_request("the id in the path is not percent-encoded UTF-8");
    percent_decode(encoded).ok_or_else(invalid)
}

fn percent_decode(encoded: &str) -> Option<String> {
    let mut pieces = encoded.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let ([high, low], rest) = piece.as_bytes().split_first_chunk()?;
        let digit = |byte: &u8| char::from(*byte).to_digit(16);
        bytes.push((digit(high)? * 16 + digit(low)?) as u8);
        bytes.extend(rest);
    }
    String::from_utf8(bytes).ok()
}
