//! Users' secrets and provider keys, encrypted in the database.

use std::collections::BTreeMap;

use alloy::hex;
use alloy::primitives::{B256, FixedBytes, keccak256};
use axum::http::StatusCode;
use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use serde::{Deserialize, Serialize};
use sqlx::{AnyPool, query, query_scalar};
use uuid::Uuid;

use super::refusal::{Outcome, Refusal};
use crate::store::{Folder, Version};
use crate::types::{Error, Result, Secret};

const MOST_SECRETS: usize = 100;

/// Whose secrets. The label is bound into each ciphertext, so none can be moved to another.
pub struct Holder<'a> {
    owner: &'a str,
    label: String,
}

impl<'a> Holder<'a> {
    pub fn client(owner: &'a str, id: Uuid) -> Self {
        Self {
            owner,
            label: format!("client {id}"),
        }
    }

    pub fn session(owner: &'a str, id: Uuid) -> Self {
        Self {
            owner,
            label: format!("session {id}"),
        }
    }

    fn binding(&self, name: &str) -> String {
        format!("{}\n{}\n{name}", self.owner, self.label)
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct KeyFile {
    format_version: Version,
    secret: Option<B256>,
}

pub struct Safe {
    cipher: XChaCha20Poly1305,
    pool: AnyPool,
}

impl Safe {
    /// Without a master secret, one is made and kept in the state folder.
    pub fn open(pool: AnyPool, master: Option<&Secret>, folder: &Folder) -> Result<Self> {
        let key = match master.map(Secret::reveal) {
            Some(text) if text.len() < 32 => {
                return Err(Error::input(
                    "AOMI_SERVER_SECRET is shorter than 32 characters",
                    "Make one with `openssl rand -hex 32`.",
                ));
            }
            Some(text) => keccak256(text),
            None => folder.update_json("server-secret.json", |file: &mut KeyFile| {
                Ok(*file.secret.get_or_insert_with(B256::random))
            })?,
        };
        Ok(Self {
            cipher: XChaCha20Poly1305::new(&key.0.into()),
            pool,
        })
    }

    pub async fn put(&self, holder: &Holder<'_>, name: &str, secret: &Secret) -> Outcome<()> {
        let names = self.names(holder).await?;
        if names.len() >= MOST_SECRETS && names.iter().all(|known| known != name) {
            return Err(Refusal::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("that is over the limit of {MOST_SECRETS} secrets"),
            ));
        }
        let nonce = FixedBytes::<24>::random();
        let binding = holder.binding(name);
        let sealed = self.cipher.encrypt(
            &nonce.0.into(),
            Payload {
                msg: secret.reveal().as_bytes(),
                aad: binding.as_bytes(),
            },
        );
        let sealed = hex::encode(
            [
                nonce.to_vec(),
                sealed.map_err(|_| Refusal::bad("that secret is too long"))?,
            ]
            .concat(),
        );
        let sql = "INSERT INTO aomi_secrets VALUES ($1, $2, $3, $4) ON CONFLICT (owner, holder, name) DO UPDATE SET sealed = $4";
        query(sql)
            .bind(holder.owner)
            .bind(&holder.label)
            .bind(name)
            .bind(sealed)
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    pub async fn get(&self, holder: &Holder<'_>, name: &str) -> Outcome<Option<Secret>> {
        let sql = "SELECT sealed FROM aomi_secrets WHERE owner = $1 AND holder = $2 AND name = $3";
        let sealed: Option<String> = query_scalar(sql)
            .bind(holder.owner)
            .bind(&holder.label)
            .bind(name)
            .fetch_optional(&self.pool)
            .await?;
        let open = |sealed: String| {
            let bytes = hex::decode(sealed).ok()?;
            let (nonce, msg) = bytes.split_first_chunk::<24>()?;
            let plain = self
                .cipher
                .decrypt(
                    &(*nonce).into(),
                    Payload {
                        msg,
                        aad: holder.binding(name).as_bytes(),
                    },
                )
                .ok()?;
            String::from_utf8(plain).ok().map(Secret::new)
        };
        let locked = || {
            let cause = format!(
                "{name} was stored under another AOMI_SERVER_SECRET than this server has; add it again"
            );
            Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, cause)
        };
        sealed
            .map(|sealed| open(sealed).ok_or_else(locked))
            .transpose()
    }

    pub async fn of_client(
        &self,
        owner: &str,
        client: Option<Uuid>,
    ) -> Outcome<BTreeMap<String, Secret>> {
        let mut secrets = BTreeMap::new();
        let Some(holder) = client.map(|id| Holder::client(owner, id)) else {
            return Ok(secrets);
        };
        for name in self.names(&holder).await? {
            secrets.extend(self.get(&holder, &name).await?.map(|secret| (name, secret)));
        }
        Ok(secrets)
    }

    pub async fn names(&self, holder: &Holder<'_>) -> Outcome<Vec<String>> {
        let sql = "SELECT name FROM aomi_secrets WHERE owner = $1 AND holder = $2 ORDER BY name";
        Ok(query_scalar(sql)
            .bind(holder.owner)
            .bind(&holder.label)
            .fetch_all(&self.pool)
            .await?)
    }

    /// One, or all. Returns whether there was any.
    pub async fn remove(&self, holder: &Holder<'_>, name: Option<&str>) -> Outcome<bool> {
        let statement = query(
            "DELETE FROM aomi_secrets WHERE owner = $1 AND holder = $2 AND (name = $3 OR $3 = '')",
        );
        let done = statement
            .bind(holder.owner)
            .bind(&holder.label)
            .bind(name.unwrap_or_default())
            .execute(&self.pool)
            .await?;
        Ok(done.rows_affected() > 0)
    }
}
