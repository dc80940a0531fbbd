//! Refusals as HTTP responses.

use actix_web::http::StatusCode;
use actix_web::http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use actix_web::{HttpResponse, HttpResponseBuilder, ResponseError};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::protocol::{Encoding, ErrorCode, Failure, Status};

/// The body of a response to a request that was refused as a whole.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Refused {
    pub status: Status,
    pub error: Failure,
}

#[derive(Debug, thiserror::Error)]
#[error("{failure}")]
pub(crate) struct ApiError {
    status: StatusCode,
    failure: Failure,
}

impl ApiError {
    /// For where HTTP has a more exact status than the error's code implies.
    pub fn new(status: StatusCode, failure: impl Into<Failure>) -> Self {
        Self { status, failure: failure.into() }
    }

    pub(super) fn response_in(&self, encoding: Encoding) -> HttpResponse {
        let refused = Refused { status: Status::Error, error: self.failure.clone() };
        respond(self.status, encoding, encoding.encode(&refused))
    }
}

impl From<Failure> for ApiError {
    fn from(failure: Failure) -> Self {
        Self::new(status_of(Some(&failure)), failure)
    }
}

impl From<actix_web::error::BlockingError> for ApiError {
    fn from(_: actix_web::error::BlockingError) -> Self {
        Failure::new(ErrorCode::Internal, "the request's work panicked; see the service's log")
            .into()
    }
}

impl ResponseError for ApiError {
    fn status_code(&self) -> StatusCode {
        self.status
    }

    fn error_response(&self) -> HttpResponse {
        self.response_in(Encoding::Json)
    }
}

pub(super) fn status_of(failure: Option<&Failure>) -> StatusCode {
    let Some(failure) = failure else { return StatusCode::OK };
    match failure.code {
        ErrorCode::InvalidRequest | ErrorCode::InvalidGraph | ErrorCode::LimitExceeded => {
            StatusCode::BAD_REQUEST
        }
        ErrorCode::NotFound => StatusCode::NOT_FOUND,
        ErrorCode::Unauthorized => StatusCode::UNAUTHORIZED,
        ErrorCode::Forbidden => StatusCode::FORBIDDEN,
        ErrorCode::Overloaded => StatusCode::TOO_MANY_REQUESTS,
        ErrorCode::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        ErrorCode::Storage => StatusCode::INSUFFICIENT_STORAGE,
        ErrorCode::Internal => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

pub(super) fn respond(status: StatusCode, encoding: Encoding, mut body: Vec<u8>) -> HttpResponse {
    if encoding == Encoding::Json {
        body.push(b'\n');
    }
    response_head(status, encoding).body(body)
}

/// The headers that a status and an encoding call for.
pub(super) fn response_head(status: StatusCode, encoding: Encoding) -> HttpResponseBuilder {
    let mut response = HttpResponse::build(status);
    if status == StatusCode::UNAUTHORIZED {
        response.insert_header((WWW_AUTHENTICATE, "Bearer"));
    }
    if matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE) {
        response.insert_header((RETRY_AFTER, "1"));
    }
    response.content_type(encoding.media_type());
    response
}
