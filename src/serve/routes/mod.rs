//! The routes of backend protocol 0.1.

mod chat;
mod control;
mod reports;
mod secrets;
mod sessions;
mod simulation;

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{delete, get, post};
use axum::{Router, middleware};
use serde_json::json;

use super::gate::{self, Gate};
use super::reply::{HttpError, HttpResult, JsonReply};
use super::server::Server;

pub fn router(server: Arc<Server>) -> Router {
    let gate = Arc::new(Gate::new(&server.options));
    Router::new()
        .route("/health", get(health))
        .route("/api/chat", post(chat::chat))
        .route("/api/state", get(chat::state))
        .route("/api/system", post(reports::receive))
        .route("/api/interrupt", post(chat::interrupt))
        .route("/api/updates", get(chat::updates))
        .route("/api/events", get(chat::events))
        .route("/api/simulate", post(simulation::simulate))
        .route("/api/secrets", post(secrets::add).delete(secrets::clear))
        .route("/api/secrets/{name}", delete(secrets::remove))
        .route("/api/control/apps", get(control::apps))
        .route("/api/control/models", get(control::models))
        .route("/api/control/model", post(control::set_model))
        .route(
            "/api/control/provider-keys",
            get(secrets::provider_keys).post(secrets::add_provider_key),
        )
        .route(
            "/api/control/provider-keys/{provider}",
            delete(secrets::remove_provider_key),
        )
        .route("/api/sessions", get(sessions::list).post(sessions::create))
        .route(
            "/api/sessions/{id}",
            get(sessions::show)
                .patch(sessions::rename)
                .delete(sessions::delete),
        )
        .route("/api/sessions/{id}/archive", post(sessions::archive))
        .route("/api/sessions/{id}/unarchive", post(sessions::unarchive))
        .fallback(async || HttpError::new(StatusCode::NOT_FOUND, "there is no such route"))
        .layer(middleware::from_fn_with_state(gate, gate::admit))
        .with_state(server)
}

async fn health(State(server): State<Arc<Server>>) -> HttpResult<JsonReply> {
    server.require_open()?;
    sqlx::query("SELECT 1")
        .execute(&server.database.pool)
        .await?;
    Ok(JsonReply(json!({
        "ok": true,
        "version": env!("CARGO_PKG_VERSION"),
        "turns": server.turns.count(),
    })))
}
