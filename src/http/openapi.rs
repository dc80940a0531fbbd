//! The OpenAPI document, made from the routes' annotations and the wire types.

use actix_web::HttpResponse;
use utoipa::openapi::Response as Reply;
use utoipa::openapi::schema::Ref;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::{Modify, OpenApi, ToSchema};

use super::{Refused, export, graphs, load, monitoring, search, stats};
use crate::protocol::{Ack, Request, Response, Update};

#[derive(OpenApi)]
#[openapi(
    paths(
        search::search,
        graphs::get,
        graphs::put,
        graphs::delete,
        graphs::update,
        load::load,
        export::export,
        stats::stats,
        monitoring::health,
        monitoring::readiness,
        monitoring::metrics_page,
        document,
    ),
    components(schemas(Request, Response, Update, Ack, Refused)),
    modifiers(&SharedParts),
    security((), ("token" = [])),
)]
struct Api;

/// This document
#[utoipa::path(get, path = "/openapi.json", tag = "monitoring", security(), responses(
    (status = 200, description = "OpenAPI 3.1", content_type = "application/json"),
))]
pub(super) async fn document() -> HttpResponse {
    HttpResponse::Ok().json(Api::openapi())
}

/// Adds what every route shares: the token, and the form of a refusal.
struct SharedParts;

impl Modify for SharedParts {
    fn modify(&self, api: &mut utoipa::openapi::OpenApi) {
        let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
        api.components.get_or_insert_default().add_security_scheme("token", bearer);
        let content = utoipa::openapi::Content::new(Some(Ref::from_schema_name(Refused::name())));
        let refusal = Reply::builder().description("Refused").content("application/json", content);
        let refusal = refusal.build();
        for path in api.paths.paths.values_mut() {
            let operations = [&mut path.get, &mut path.put, &mut path.post, &mut path.delete];
            for operation in operations.into_iter().flatten() {
                operation.responses.responses.insert("default".into(), refusal.clone().into());
            }
        }
    }
}
