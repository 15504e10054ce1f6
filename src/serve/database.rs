//! SQLite or PostgreSQL. A conversation is one row, and changes only if nobody else has changed it since it was read.

use std::time::Duration;

use alloy::primitives::Address;
use axum::http::StatusCode;
use reqwest::Url;
use serde_json::json;
use sqlx::any::AnyPoolOptions;
use sqlx::{AnyPool, query, query_as, query_scalar, raw_sql};
use uuid::Uuid;

use super::conversation::Conversation;
use super::refusal::{Outcome, Refusal};
use crate::store::Folder;
use crate::types::{Code, Error, Result, Secret, Timestamp, mask_keys};

const FORMAT: i64 = 1;
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS aomi_format (version BIGINT PRIMARY KEY);
    CREATE TABLE IF NOT EXISTS aomi_servers (id TEXT PRIMARY KEY, seen_at BIGINT NOT NULL);
    CREATE TABLE IF NOT EXISTS aomi_conversations (id TEXT PRIMARY KEY, owner TEXT NOT NULL, client TEXT NOT NULL,
        address TEXT NOT NULL, runner TEXT NOT NULL, lease TEXT NOT NULL, summary TEXT NOT NULL, created_at BIGINT NOT NULL,
        version BIGINT NOT NULL, body TEXT NOT NULL);
    CREATE INDEX IF NOT EXISTS aomi_by_address ON aomi_conversations (owner, address);
    CREATE INDEX IF NOT EXISTS aomi_by_client ON aomi_conversations (client);
    CREATE INDEX IF NOT EXISTS aomi_by_runner ON aomi_conversations (runner);
    CREATE TABLE IF NOT EXISTS aomi_outcomes (owner TEXT NOT NULL, address TEXT NOT NULL, session TEXT NOT NULL,
        reported_at BIGINT NOT NULL, words TEXT NOT NULL);
    CREATE INDEX IF NOT EXISTS aomi_by_wallet ON aomi_outcomes (owner, address, reported_at);
    CREATE TABLE IF NOT EXISTS aomi_secrets (owner TEXT NOT NULL, holder TEXT NOT NULL, name TEXT NOT NULL, sealed TEXT NOT NULL,
        PRIMARY KEY (owner, holder, name));
    INSERT INTO aomi_format SELECT 1 WHERE NOT EXISTS (SELECT 1 FROM aomi_format);";
/// In seconds: a server that has not been heard from for longer is taken for dead.
const SILENCE: i64 = 5;
const FILE: &str = "server.sqlite";

pub struct Database {
    pub(super) pool: AnyPool,
    pub is_postgres: bool,
}

fn milliseconds() -> i64 {
    json!(Timestamp::now()).as_i64().unwrap_or_default()
}

fn key(address: Option<Address>) -> String {
    address
        .map(|address| format!("{address:#x}"))
        .unwrap_or_default()
}

impl Database {
    pub async fn open(url: Option<&Secret>, folder: &Folder) -> Result<Self> {
        let url = match url {
            Some(url) => url.reveal().to_owned(),
            None => {
                // Made here, so that it and its log belong to the owner alone.
                folder.touch(FILE)?;
                let path = std::path::absolute(folder.path(FILE))
                    .ok()
                    .and_then(|path| Url::from_file_path(path).ok());
                format!("sqlite://{}", path.as_ref().map_or("", Url::path))
            }
        };
        let is_postgres = url.starts_with("postgres://") || url.starts_with("postgresql://");
        if !is_postgres && !url.starts_with("sqlite:") {
            return Err(Error::input(
                "--database-url is not a postgres:// or sqlite: URL",
                "Write it as in postgres://user@host/aomi.",
            ));
        }
        let url = if is_postgres || url.contains('?') {
            url
        } else {
            url + "?mode=rwc"
        };
        sqlx::any::install_default_drivers();
        let unusable = |error: sqlx::Error| {
            let cause = format!("cannot use the database: {}", mask_keys(&error.to_string()));
            Error::new(
                Code::Storage,
                cause,
                "Check --database-url, and that the database is running.",
            )
        };
        // SQLite has one writer at a time, and a pool's queue is fairer than its busy handler.
        let options = AnyPoolOptions::new()
            .max_connections(if is_postgres { 16 } else { 1 })
            .acquire_timeout(Duration::from_secs(15));
        let pool = options
            .test_before_acquire(is_postgres)
            .connect(&url)
            .await
            .map_err(unusable)?;
        // Two servers that start together must not both make the tables.
        let first = if is_postgres {
            "BEGIN; SELECT pg_advisory_xact_lock(7702);"
        } else {
            "PRAGMA journal_mode = WAL; BEGIN IMMEDIATE;"
        };
        raw_sql(sqlx::AssertSqlSafe(format!("{first}{SCHEMA} COMMIT;")))
            .execute(&pool)
            .await
            .map_err(unusable)?;
        let version: i64 = query_scalar("SELECT MAX(version) FROM aomi_format")
            .fetch_one(&pool)
            .await
            .map_err(unusable)?;
        if version > FORMAT {
            let cause = format!(
                "the database has format version {version}, which is newer than this aomi knows"
            );
            return Err(Error::new(Code::NewerFormat, cause, "Upgrade aomi."));
        }
        Ok(Self { pool, is_postgres })
    }

    /// In seconds, by the database's clock, so that the servers' own need not agree.
    async fn now(&self) -> Outcome<i64> {
        let sql = if self.is_postgres {
            "SELECT CAST(EXTRACT(EPOCH FROM now()) AS BIGINT)"
        } else {
            "SELECT unixepoch()"
        };
        Ok(query_scalar(sql).fetch_one(&self.pool).await?)
    }

    pub async fn beat(&self, server: Uuid) -> Outcome<()> {
        let sql =
            "INSERT INTO aomi_servers VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET seen_at = $2";
        let now = self.now().await?;
        query(sql)
            .bind(server.to_string())
            .bind(now)
            .execute(&self.pool)
            .await?;
        query("DELETE FROM aomi_servers WHERE seen_at < $1")
            .bind(now - SILENCE)
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    pub async fn retire(&self, server: Uuid) -> Outcome<()> {
        query("DELETE FROM aomi_servers WHERE id = $1")
            .bind(server.to_string())
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    /// The turns that this server has, and those of dead ones: each conversation with its lease.
    pub async fn leases(&self, server: Uuid) -> Outcome<Vec<(Uuid, Uuid)>> {
        let sql = "SELECT id, lease FROM aomi_conversations WHERE runner > '' AND (runner = $1 OR runner NOT IN (SELECT id FROM aomi_servers))";
        let rows: Vec<(String, String)> = query_as(sql)
            .bind(server.to_string())
            .fetch_all(&self.pool)
            .await?;
        Ok(rows
            .iter()
            .filter_map(|(id, lease)| id.parse().ok().zip(lease.parse().ok()))
            .collect())
    }

    pub async fn load(&self, id: Uuid) -> Outcome<Option<(Conversation, i64)>> {
        let sql = "SELECT body, version FROM aomi_conversations WHERE id = $1";
        let row: Option<(String, i64)> = query_as(sql)
            .bind(id.to_string())
            .fetch_optional(&self.pool)
            .await?;
        let damaged = |_| {
            Refusal::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "this session is damaged in the database; start another",
            )
        };
        row.map(|(body, version)| Ok((serde_json::from_str(&body).map_err(damaged)?, version)))
            .transpose()
    }

    /// Applies `change` to the stored conversation, or else to `blank`. After a lost race it does so again.
    pub async fn update<T>(
        &self,
        id: Uuid,
        blank: Option<&Conversation>,
        change: impl Fn(&mut Conversation) -> Outcome<T>,
    ) -> Outcome<(T, Conversation)> {
        for _ in 0..64 {
            let stored = self.load(id).await?.or_else(|| Some((blank?.clone(), 0)));
            let (before, version) = stored.ok_or_else(Refusal::no_session)?;
            let mut after = before.clone();
            let outcome = change(&mut after)?;
            if (version > 0 && after == before) || self.store(&after, version).await? {
                return Ok((outcome, after));
            }
        }
        Err(Refusal::new(
            StatusCode::TOO_MANY_REQUESTS,
            "too many requests are changing this session",
        ))
    }

    async fn store(&self, conversation: &Conversation, version: i64) -> Outcome<bool> {
        let sql = match version {
            0 => "INSERT INTO aomi_conversations VALUES ($1, $2, $3, $4, $5, $6, $7, $10, $8 + 1, $9) ON CONFLICT (id) DO NOTHING",
            _ => "UPDATE aomi_conversations SET client = $3, address = $4, runner = $5, lease = $6, summary = $7, version = $8 + 1, body = $9
                  WHERE id = $1 AND owner = $2 AND version = $8",
        };
        let text = |id: Option<Uuid>| id.map(|id| id.to_string()).unwrap_or_default();
        let turn = conversation.turn;
        let statement = query(sql)
            .bind(conversation.id.to_string())
            .bind(&conversation.owner)
            .bind(text(conversation.client_id))
            .bind(key(conversation.address))
            .bind(text(turn.map(|lease| lease.server)))
            .bind(text(turn.map(|lease| lease.id)))
            .bind(super::wire::session(conversation).to_string())
            .bind(version)
            .bind(json!(conversation).to_string());
        let statement = if version == 0 {
            statement.bind(milliseconds())
        } else {
            statement
        };
        Ok(statement.execute(&self.pool).await?.rows_affected() == 1)
    }

    /// With what it reported, and its provider keys.
    pub async fn delete(&self, conversation: &Conversation) -> Outcome<()> {
        for sql in [
            "DELETE FROM aomi_secrets WHERE owner = $1 AND holder = 'session ' || $2",
            "DELETE FROM aomi_outcomes WHERE owner = $1 AND session = $2",
            "DELETE FROM aomi_conversations WHERE owner = $1 AND id = $2",
        ] {
            query(sql)
                .bind(&conversation.owner)
                .bind(conversation.id.to_string())
                .execute(&self.pool)
                .await?;
        }
        Ok(())
    }

    /// The summaries of one wallet's conversations, the newest first.
    pub async fn sessions(&self, owner: &str, address: Address) -> Outcome<Vec<String>> {
        let sql = "SELECT summary FROM aomi_conversations WHERE owner = $1 AND address = $2 ORDER BY created_at DESC LIMIT 1000";
        Ok(query_scalar(sql)
            .bind(owner)
            .bind(key(Some(address)))
            .fetch_all(&self.pool)
            .await?)
    }

    /// Whose key first came with this client.
    pub async fn owner_of_client(&self, client: Uuid) -> Outcome<Option<String>> {
        let sql =
            "SELECT owner FROM aomi_conversations WHERE client = $1 ORDER BY created_at LIMIT 1";
        Ok(query_scalar(sql)
            .bind(client.to_string())
            .fetch_optional(&self.pool)
            .await?)
    }

    pub async fn add_outcome(
        &self,
        conversation: &Conversation,
        address: Option<Address>,
        words: &str,
    ) -> Outcome<()> {
        let statement = query("INSERT INTO aomi_outcomes VALUES ($1, $2, $3, $4, $5)")
            .bind(&conversation.owner)
            .bind(key(address));
        statement
            .bind(conversation.id.to_string())
            .bind(milliseconds())
            .bind(words)
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    /// What this wallet did last under this key, the oldest first. An address alone is no proof of who asks.
    pub async fn outcomes(&self, conversation: &Conversation) -> Outcome<Vec<String>> {
        let sql = "SELECT words FROM aomi_outcomes WHERE owner = $1 AND address = $2 ORDER BY reported_at DESC LIMIT 5";
        let newest: Vec<String> = query_scalar(sql)
            .bind(&conversation.owner)
            .bind(key(conversation.address))
            .fetch_all(&self.pool)
            .await?;
        Ok(newest.into_iter().rev().collect())
    }
}
