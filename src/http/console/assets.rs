//! The console's files, which are part of the binary.

use actix_web::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use actix_web::{HttpResponse, web};

use crate::http::ApiError;
use crate::protocol::{ErrorCode, Failure};

/// Nothing from outside and nothing inline, no frame around the page, and no way for a script to
/// turn text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! embed {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("assets/", $name)))),*] };
}

const FILES: &[(&str, &str)] = embed!(
    "api.js" "console.css" "dom.js" "download.js" "draw-graph.js" "draw-molecule.js" "gallery.js"
    "icon.svg" "load.js" "main.js" "patterns.js" "search.js" "service.js"
);

pub(super) async fn page() -> HttpResponse {
    respond("text/html", include_str!("assets/index.html"))
}

pub(super) async fn file(name: web::Path<String>) -> Result<HttpResponse, ApiError> {
    let absent = || Failure::new(ErrorCode::NotFound, format_args!("the console has no {name}"));
    let (name, text) = FILES.iter().find(|(known, _)| *known == *name).ok_or_else(absent)?;
    let media_type = match name.rsplit('.').next() {
        Some("css") => "text/css",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript",
    };
    Ok(respond(media_type, text))
}

/// Not cached, so that a page never meets the scripts of another release.
fn respond(media_type: &str, text: &'static str) -> HttpResponse {
    HttpResponse::Ok()
        .content_type(format!("{media_type}; charset=utf-8"))
        .insert_header((CONTENT_SECURITY_POLICY, POLICY))
        .insert_header((CACHE_CONTROL, "no-cache"))
        .insert_header((REFERRER_POLICY, "same-origin"))
        .body(text)
}
