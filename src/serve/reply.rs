//! What a route answers: JSON, or a status with `{"error": text}`.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use crate::types::{Code, Error};

pub type HttpResult<T> = Result<T, HttpError>;

pub struct JsonReply(pub Value);

impl IntoResponse for JsonReply {
    fn into_response(self) -> Response {
        let headers = [
            (header::CONTENT_TYPE, "application/json"),
            (header::CACHE_CONTROL, "no-store"),
        ];
        (headers, self.0.to_string()).into_response()
    }
}

/// A request that was not carried out.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct HttpError {
    status: StatusCode,
    cause: String,
}

impl HttpError {
    pub fn new(status: StatusCode, cause: impl Into<String>) -> Self {
        Self {
            status,
            cause: cause.into(),
        }
    }

    pub fn bad_request(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    pub fn too_large(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, cause)
    }

    pub fn too_many(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::TOO_MANY_REQUESTS, cause)
    }

    pub fn internal(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, cause)
    }

    pub fn no_key() -> Self {
        Self::new(StatusCode::UNAUTHORIZED, "this needs a valid X-API-Key")
    }

    pub fn no_session() -> Self {
        Self::new(StatusCode::NOT_FOUND, "there is no such session")
    }
}

impl From<Error> for HttpError {
    fn from(error: Error) -> Self {
        match error.code {
            Code::Unreachable => Self::new(StatusCode::BAD_GATEWAY, error.message),
            _ => Self::bad_request(error.message),
        }
    }
}

impl From<sqlx::Error> for HttpError {
    fn from(error: sqlx::Error) -> Self {
        let cause = match error.as_database_error() {
            // A database's own message can quote a row, so only its code is logged.
            Some(refusal) => refusal.code().unwrap_or_default().into_owned(),
            None => error.to_string(),
        };
        tracing::error!(cause, "database-error");
        let cause = "the database cannot be used; try again";
        Self::new(StatusCode::SERVICE_UNAVAILABLE, cause)
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        let body = JsonReply(json!({"error": self.cause}));
        let mut response = (self.status, body).into_response();
        if self.status == StatusCode::TOO_MANY_REQUESTS {
            let one_second = HeaderValue::from_static("1");
            response
                .headers_mut()
                .insert(header::RETRY_AFTER, one_second);
        }
        response
    }
}
