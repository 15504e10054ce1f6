//! A request that was not carried out, as its status and `{"error": text}`.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::log::log;
use crate::types::{Code, Error};

pub type Outcome<T> = Result<T, Refusal>;

#[derive(Debug)]
pub struct Refusal(pub StatusCode, pub String);

impl Refusal {
    pub fn new(status: StatusCode, cause: impl Into<String>) -> Self {
        Self(status, cause.into())
    }

    pub fn bad(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    pub fn no_key() -> Self {
        Self::new(StatusCode::UNAUTHORIZED, "this needs a valid X-API-Key")
    }

    pub fn no_session() -> Self {
        Self::new(StatusCode::NOT_FOUND, "there is no such session")
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let status = if error.code == Code::Unreachable {
            StatusCode::BAD_GATEWAY
        } else {
            StatusCode::BAD_REQUEST
        };
        Self(status, error.message)
    }
}

impl From<sqlx::Error> for Refusal {
    fn from(error: sqlx::Error) -> Self {
        // A database's own message can quote a row.
        let code = error
            .as_database_error()
            .map(|error| error.code().unwrap_or_default().into_owned());
        log(
            "database-error",
            json!({"cause": code.unwrap_or_else(|| error.to_string())}),
        );
        Self::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "the database cannot be used; try again",
        )
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let wait =
            (self.0 == StatusCode::TOO_MANY_REQUESTS).then_some([(header::RETRY_AFTER, "1")]);
        (self.0, wait, Reply(json!({"error": self.1}))).into_response()
    }
}

pub struct Reply(pub Value);

impl IntoResponse for Reply {
    fn into_response(self) -> Response {
        (
            [
                (header::CONTENT_TYPE, "application/json"),
                (header::CACHE_CONTROL, "no-store"),
            ],
            self.0.to_string(),
        )
            .into_response()
    }
}
