//! SQLite or PostgreSQL. A conversation is one row, and changes only if nobody else has changed it
//! since it was read.

use std::time::Duration;

use alloy::primitives::Address;
use reqwest::Url;
use serde_json::json;
use sqlx::any::AnyPoolOptions;
use sqlx::{AnyPool, AssertSqlSafe, query, query_as, query_scalar, raw_sql};
use uuid::Uuid;

use super::conversation::Conversation;
use super::reply::{HttpError, HttpResult};
use crate::store::Folder;
use crate::types::{Code, Error, Result, Secret, Timestamp, mask_keys};

const FORMAT: i64 = 1;
const SCHEMA: &str = include_str!("schema.sql");
const SQLITE_FILE: &str = "server.sqlite";
/// In seconds: a server that has not been heard from for longer is taken for dead.
const LONGEST_SILENCE: i64 = 5;
/// How often an update may lose the race for its row.
const UPDATE_ATTEMPTS: usize = 64;
/// The version of a conversation that has no row yet.
const UNSTORED: i64 = 0;

pub struct Database {
    pub pool: AnyPool,
    pub is_postgres: bool,
}

pub struct StoredConversation {
    pub conversation: Conversation,
    version: i64,
}

#[derive(Clone, Copy)]
pub struct StoredLease {
    pub session: Uuid,
    pub lease_id: Uuid,
}

impl Database {
    /// Without a URL, it is SQLite in the state folder.
    pub async fn open(url: Option<&Secret>, folder: &Folder) -> Result<Self> {
        let mut url = match url {
            Some(url) => url.reveal().to_owned(),
            None => sqlite_url(folder)?,
        };
        let is_postgres = url.starts_with("postgres://") || url.starts_with("postgresql://");
        if !is_postgres && !url.starts_with("sqlite:") {
            return Err(Error::input(
                "--database-url is not a postgres:// or sqlite: URL",
                "Write it as in postgres://user@host/aomi.",
            ));
        }
        if !is_postgres && !url.contains('?') {
            url += "?mode=rwc";
        }
        let database = Self::connect(&url, is_postgres).await.map_err(unusable)?;
        let version = database.create_tables().await.map_err(unusable)?;
        if version > FORMAT {
            let message = format!(
                "the database has format version {version}, which is newer than this aomi knows"
            );
            return Err(Error::new(Code::NewerFormat, message, "Upgrade aomi."));
        }
        Ok(database)
    }

    async fn connect(url: &str, is_postgres: bool) -> sqlx::Result<Self> {
        sqlx::any::install_default_drivers();
        // SQLite has one writer at a time, and a pool's queue is fairer than its busy handler.
        let connections = if is_postgres { 16 } else { 1 };
        let pool = AnyPoolOptions::new()
            .max_connections(connections)
            .acquire_timeout(Duration::from_secs(15))
            .test_before_acquire(is_postgres)
            .connect(url)
            .await?;
        Ok(Self { pool, is_postgres })
    }

    /// Creates those that are missing, and returns the version of the database's format.
    async fn create_tables(&self) -> sqlx::Result<i64> {
        // Two servers that start together must not both make the tables.
        let begin = if self.is_postgres {
            "BEGIN; SELECT pg_advisory_xact_lock(7702);"
        } else {
            "PRAGMA journal_mode = WAL; BEGIN IMMEDIATE;"
        };
        let script = AssertSqlSafe(format!("{begin}\n{SCHEMA}COMMIT;"));
        raw_sql(script).execute(&self.pool).await?;
        query_scalar("SELECT MAX(version) FROM aomi_format")
            .fetch_one(&self.pool)
            .await
    }

    /// In seconds, by the database's clock, so that the servers' own need not agree.
    async fn now(&self) -> HttpResult<i64> {
        let sql = if self.is_postgres {
            "SELECT CAST(EXTRACT(EPOCH FROM now()) AS BIGINT)"
        } else {
            "SELECT unixepoch()"
        };
        Ok(query_scalar(sql).fetch_one(&self.pool).await?)
    }

    /// Also forgets the servers that have fallen silent.
    pub async fn mark_alive(&self, server: Uuid) -> HttpResult<()> {
        let sql = "INSERT INTO aomi_servers VALUES ($1, $2)
                   ON CONFLICT (id) DO UPDATE SET seen_at = $2";
        let now = self.now().await?;
        query(sql)
            .bind(server.to_string())
            .bind(now)
            .execute(&self.pool)
            .await?;
        query("DELETE FROM aomi_servers WHERE seen_at < $1")
            .bind(now - LONGEST_SILENCE)
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    pub async fn retire(&self, server: Uuid) -> HttpResult<()> {
        query("DELETE FROM aomi_servers WHERE id = $1")
            .bind(server.to_string())
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    /// The leases of this server, and those of dead servers.
    pub async fn own_and_orphaned_leases(&self, server: Uuid) -> HttpResult<Vec<StoredLease>> {
        let sql = "SELECT id, lease FROM aomi_conversations
                   WHERE runner > ''
                   AND (runner = $1 OR runner NOT IN (SELECT id FROM aomi_servers))";
        let rows: Vec<(String, String)> = query_as(sql)
            .bind(server.to_string())
            .fetch_all(&self.pool)
            .await?;
        let mut leases = Vec::new();
        for (id, lease) in rows {
            if let Ok(session) = id.parse()
                && let Ok(lease_id) = lease.parse()
            {
                leases.push(StoredLease { session, lease_id });
            }
        }
        Ok(leases)
    }

    pub async fn load(&self, id: Uuid) -> HttpResult<Option<StoredConversation>> {
        let sql = "SELECT body, version FROM aomi_conversations WHERE id = $1";
        let row: Option<(String, i64)> = query_as(sql)
            .bind(id.to_string())
            .fetch_optional(&self.pool)
            .await?;
        let Some((body, version)) = row else {
            return Ok(None);
        };
        let Ok(conversation) = serde_json::from_str(&body) else {
            let cause = "this session is damaged in the database; start another";
            return Err(HttpError::internal(cause));
        };
        Ok(Some(StoredConversation {
            conversation,
            version,
        }))
    }

    /// Applies `change` to the stored conversation, or else to `blank`. After a lost race it does
    /// so again. Returns what `change` gave, and the conversation after it.
    pub async fn update<T>(
        &self,
        id: Uuid,
        blank: Option<&Conversation>,
        change: impl Fn(&mut Conversation) -> HttpResult<T>,
    ) -> HttpResult<(T, Conversation)> {
        for _ in 0..UPDATE_ATTEMPTS {
            let before = match self.load(id).await? {
                Some(stored) => stored,
                None => StoredConversation {
                    conversation: blank.ok_or_else(HttpError::no_session)?.clone(),
                    version: UNSTORED,
                },
            };
            let mut after = before.conversation.clone();
            let outcome = change(&mut after)?;
            let is_up_to_date = before.version != UNSTORED && after == before.conversation;
            if is_up_to_date || self.store(&after, before.version).await? {
                return Ok((outcome, after));
            }
        }
        let cause = "too many requests are changing this session";
        Err(HttpError::too_many(cause))
    }

    /// Writes it if its row still has `version`, and returns whether it had.
    async fn store(&self, conversation: &Conversation, version: i64) -> HttpResult<bool> {
        let sql = if version == UNSTORED {
            "INSERT INTO aomi_conversations VALUES ($1, $2, $3, $4, $5, $6, $7, $10, $8 + 1, $9)
             ON CONFLICT (id) DO NOTHING"
        } else {
            "UPDATE aomi_conversations
             SET client = $3, address = $4, runner = $5, lease = $6, summary = $7,
                 version = $8 + 1, body = $9
             WHERE id = $1 AND owner = $2 AND version = $8"
        };
        let lease = conversation.turn;
        let mut statement = query(sql)
            .bind(conversation.id.to_string())
            .bind(&conversation.owner)
            .bind(id_column(conversation.client_id))
            .bind(address_column(conversation.address))
            .bind(id_column(lease.map(|lease| lease.server)))
            .bind(id_column(lease.map(|lease| lease.id)))
            .bind(conversation.summary().to_string())
            .bind(version)
            .bind(json!(conversation).to_string());
        if version == UNSTORED {
            statement = statement.bind(now_in_milliseconds());
        }
        let written = statement.execute(&self.pool).await?;
        Ok(written.rows_affected() == 1)
    }

    /// With the outcomes that it reported, and its provider keys.
    pub async fn delete(&self, conversation: &Conversation) -> HttpResult<()> {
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

    /// The summaries of one wallet's conversations, as JSON, the newest first.
    pub async fn summaries(&self, owner: &str, address: Address) -> HttpResult<Vec<String>> {
        let sql = "SELECT summary FROM aomi_conversations WHERE owner = $1 AND address = $2
                   ORDER BY created_at DESC LIMIT 1000";
        let summaries = query_scalar(sql)
            .bind(owner)
            .bind(address_column(Some(address)))
            .fetch_all(&self.pool)
            .await?;
        Ok(summaries)
    }

    /// Whose key first came with this client.
    pub async fn owner_of_client(&self, client: Uuid) -> HttpResult<Option<String>> {
        let sql = "SELECT owner FROM aomi_conversations WHERE client = $1
                   ORDER BY created_at LIMIT 1";
        let owner = query_scalar(sql)
            .bind(client.to_string())
            .fetch_optional(&self.pool)
            .await?;
        Ok(owner)
    }

    pub async fn add_outcome(
        &self,
        conversation: &Conversation,
        address: Option<Address>,
        words: &str,
    ) -> HttpResult<()> {
        query("INSERT INTO aomi_outcomes VALUES ($1, $2, $3, $4, $5)")
            .bind(&conversation.owner)
            .bind(address_column(address))
            .bind(conversation.id.to_string())
            .bind(now_in_milliseconds())
            .bind(words)
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    /// What this wallet did last under this key, the oldest first. An address alone is no proof of
    /// who asks.
    pub async fn outcomes(&self, conversation: &Conversation) -> HttpResult<Vec<String>> {
        let sql = "SELECT words FROM aomi_outcomes WHERE owner = $1 AND address = $2
                   ORDER BY reported_at DESC LIMIT 5";
        let mut outcomes: Vec<String> = query_scalar(sql)
            .bind(&conversation.owner)
            .bind(address_column(conversation.address))
            .fetch_all(&self.pool)
            .await?;
        outcomes.reverse();
        Ok(outcomes)
    }
}

fn sqlite_url(folder: &Folder) -> Result<String> {
    // Made here, so that only the user can read it and its write-ahead log.
    folder.touch(SQLITE_FILE)?;
    let mut url = "sqlite://".to_owned();
    if let Ok(path) = std::path::absolute(folder.path(SQLITE_FILE))
        && let Ok(file_url) = Url::from_file_path(path)
    {
        url += file_url.path();
    }
    Ok(url)
}

fn unusable(error: sqlx::Error) -> Error {
    Error::new(
        Code::Storage,
        format!("cannot use the database: {}", mask_keys(&error.to_string())),
        "Check --database-url, and that the database is running.",
    )
}

fn now_in_milliseconds() -> i64 {
    i64::try_from(Timestamp::now().milliseconds()).unwrap_or_default()
}

fn id_column(id: Option<Uuid>) -> String {
    id.map(|id| id.to_string()).unwrap_or_default()
}

fn address_column(address: Option<Address>) -> String {
    match address {
        Some(address) => format!("{address:#x}"),
        None => String::new(),
    }
}
