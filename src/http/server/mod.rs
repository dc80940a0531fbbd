//! The listener, the table of routes, and what surrounds every request.

mod connection;

use std::io;
use std::net::TcpListener;
use std::time::{Duration, Instant};

use actix_web::body::{BoxBody, MessageBody};
use actix_web::dev::{Server, ServiceRequest, ServiceResponse};
use actix_web::http::StatusCode;
use actix_web::http::header::{ALLOW, HeaderValue, X_CONTENT_TYPE_OPTIONS};
use actix_web::middleware::{Next, from_fn};
use actix_web::{App, HttpRequest, HttpResponse, HttpServer, Resource, ResponseError, web};

use super::body::reply_encoding;
use super::{ApiError, State, console, export, graphs, load, monitoring, openapi, search, stats};
use crate::protocol::{ErrorCode, Failure};

/// Longer than the pools of common clients and proxies keep a connection idle.
const KEEP_ALIVE: Duration = Duration::from_secs(75);
/// How long the rest of a refused body is thrown away. Closing sooner would reset the connection,
/// and a client that is still sending would never read the refusal.
const LINGER: Duration = Duration::from_secs(5);
/// These threads only move bytes, so a few serve many cores.
const CORES_PER_WORKER: usize = 4;

/// The server runs while its future is polled. Stopped, it gives requests `grace` to finish.
pub(crate) fn start(
    listener: TcpListener,
    state: web::Data<State>,
    grace: Duration,
    write_timeout: Duration,
) -> io::Result<Server> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let app = move || App::new().app_data(state.clone()).wrap(from_fn(surround)).configure(routes);
    let server = HttpServer::new(app)
        .workers(cores.div_ceil(CORES_PER_WORKER))
        .on_connect(move |socket, data| connection::attach(socket, data, write_timeout))
        .keep_alive(KEEP_ALIVE)
        .client_disconnect_timeout(LINGER)
        .tcp_nodelay(true)
        .shutdown_timeout(grace.as_secs())
        .disable_signals();
    Ok(server.listen(listener)?.run())
}

fn routes(config: &mut web::ServiceConfig) {
    let graph = resource("/v1/graphs/{id:.+}", "GET, PUT, DELETE");
    config
        .service(resource("/v1/search", "POST").post(search::search))
        .service(resource("/v1/updates", "POST").post(graphs::update))
        .service(resource("/v1/graphs", "GET, POST").get(export::export).post(load::load))
        .service(graph.get(graphs::get).put(graphs::put).delete(graphs::delete))
        .service(resource("/v1/stats", "GET").get(stats::stats))
        .service(resource("/healthz", "GET, HEAD").get(monitoring::health).head(monitoring::health))
        .service(
            resource("/readyz", "GET, HEAD").get(monitoring::readiness).head(monitoring::readiness),
        )
        .service(resource("/metrics", "GET").get(monitoring::metrics_page))
        .service(resource("/openapi.json", "GET").get(openapi::document))
        .configure(console::configure)
        .default_service(web::to(no_such_route));
}

/// A path that answers other methods than `allowed` by naming those.
fn resource(path: &'static str, allowed: &'static str) -> Resource {
    web::resource(path).default_service(web::to(move |request: HttpRequest| async move {
        let message = format!("{} takes {allowed}, not {}", request.path(), request.method());
        let error =
            ApiError::new(StatusCode::METHOD_NOT_ALLOWED, Failure::invalid_request(message));
        let mut response = error.error_response();
        response.headers_mut().insert(ALLOW, HeaderValue::from_static(allowed));
        response
    }))
}

async fn no_such_route(request: HttpRequest) -> Result<HttpResponse, ApiError> {
    let message = format!("there is no route {}; /openapi.json lists them", request.path());
    Err(Failure::new(ErrorCode::NotFound, message).into())
}

/// Checks access before the route, drops the route if its client leaves, and counts the request.
async fn surround(
    state: web::Data<State>,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse<BoxBody>> {
    let start = Instant::now();
    let path = request.match_info().as_str();
    let mut response = match state.gate.check(request.method(), path, request.headers()) {
        Ok(()) => connection::unless_abandoned(request, |request| next.call(request)).await?,
        Err(failure) => request.error_response(ApiError::from(failure)),
    };
    let refusal = response.response().error().and_then(|error| error.as_error::<ApiError>());
    if let Some((refusal, encoding)) = refusal.zip(reply_encoding(response.request())) {
        let encoded = refusal.response_in(encoding);
        response = response.into_response(encoded);
    }
    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));

    let (request, status) = (response.request(), response.status());
    let route = request.match_pattern().map_or("other".into(), |route| route.replace(":.+", ""));
    tracing::debug!(method = %request.method(), route, status = status.as_u16(), "request");
    monitoring::record_request(route, request.method(), status, start);
    Ok(response)
}
