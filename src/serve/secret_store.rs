//! Users' secrets and provider keys, encrypted in the database.

use std::collections::BTreeMap;

use alloy::hex;
use alloy::primitives::{B256, FixedBytes, keccak256};
use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use serde::{Deserialize, Serialize};
use sqlx::{AnyPool, query, query_scalar};
use uuid::Uuid;

use super::reply::{HttpError, HttpResult};
use crate::store::{Folder, Version};
use crate::types::{Error, Result, Secret};

const MOST_SECRETS: usize = 100;
const NONCE_SIZE: usize = 24;

/// Whose secrets: a client's, or a session's.
pub struct SecretHolder {
    owner: String,
    label: String,
}

impl SecretHolder {
    pub fn client(owner: &str, id: Uuid) -> Self {
        Self {
            owner: owner.to_owned(),
            label: format!("client {id}"),
        }
    }

    pub fn session(owner: &str, id: Uuid) -> Self {
        Self {
            owner: owner.to_owned(),
            label: format!("session {id}"),
        }
    }

    /// Bound into each ciphertext, so that none can be moved to another holder or name.
    fn associated_data(&self, name: &str) -> String {
        format!("{}\n{}\n{name}", self.owner, self.label)
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct KeyFile {
    format_version: Version,
    secret: Option<B256>,
}

pub struct DatabaseSecrets {
    cipher: XChaCha20Poly1305,
    pool: AnyPool,
}

impl DatabaseSecrets {
    pub fn open(pool: AnyPool, master_secret: Option<&Secret>, folder: &Folder) -> Result<Self> {
        let key = encryption_key(master_secret, folder)?;
        Ok(Self {
            cipher: XChaCha20Poly1305::new(&key.0.into()),
            pool,
        })
    }

    pub async fn put(&self, holder: &SecretHolder, name: &str, secret: &Secret) -> HttpResult<()> {
        let names = self.names(holder).await?;
        let is_new = names.iter().all(|known| known != name);
        if is_new && names.len() >= MOST_SECRETS {
            let cause = format!("that is over the limit of {MOST_SECRETS} secrets");
            return Err(HttpError::too_large(cause));
        }
        let Some(encrypted) = self.encrypt(secret, &holder.associated_data(name)) else {
            return Err(HttpError::bad_request("that secret is too long"));
        };
        let sql = "INSERT INTO aomi_secrets VALUES ($1, $2, $3, $4)
                   ON CONFLICT (owner, holder, name) DO UPDATE SET sealed = $4";
        query(sql)
            .bind(&holder.owner)
            .bind(&holder.label)
            .bind(name)
            .bind(encrypted)
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    pub async fn get(&self, holder: &SecretHolder, name: &str) -> HttpResult<Option<Secret>> {
        let sql = "SELECT sealed FROM aomi_secrets WHERE owner = $1 AND holder = $2 AND name = $3";
        let encrypted: Option<String> = query_scalar(sql)
            .bind(&holder.owner)
            .bind(&holder.label)
            .bind(name)
            .fetch_optional(&self.pool)
            .await?;
        let Some(encrypted) = encrypted else {
            return Ok(None);
        };
        match self.decrypt(&encrypted, &holder.associated_data(name)) {
            Some(secret) => Ok(Some(secret)),
            None => Err(HttpError::internal(format!(
                "{name} was stored under another AOMI_SERVER_SECRET than this server has; add it \
                 again"
            ))),
        }
    }

    /// All the secrets of a client, by name. A client that gave no id has none.
    pub async fn of_client(
        &self,
        owner: &str,
        client: Option<Uuid>,
    ) -> HttpResult<BTreeMap<String, Secret>> {
        let mut secrets = BTreeMap::new();
        let Some(client) = client else {
            return Ok(secrets);
        };
        let holder = SecretHolder::client(owner, client);
        for name in self.names(&holder).await? {
            if let Some(secret) = self.get(&holder, &name).await? {
                secrets.insert(name, secret);
            }
        }
        Ok(secrets)
    }

    pub async fn names(&self, holder: &SecretHolder) -> HttpResult<Vec<String>> {
        let sql = "SELECT name FROM aomi_secrets WHERE owner = $1 AND holder = $2 ORDER BY name";
        let names = query_scalar(sql)
            .bind(&holder.owner)
            .bind(&holder.label)
            .fetch_all(&self.pool)
            .await?;
        Ok(names)
    }

    /// One, or all. Returns whether there was any.
    pub async fn remove(&self, holder: &SecretHolder, name: Option<&str>) -> HttpResult<bool> {
        let sql = "DELETE FROM aomi_secrets
                   WHERE owner = $1 AND holder = $2 AND (name = $3 OR $3 = '')";
        let deleted = query(sql)
            .bind(&holder.owner)
            .bind(&holder.label)
            .bind(name.unwrap_or_default())
            .execute(&self.pool)
            .await?;
        Ok(deleted.rows_affected() > 0)
    }

    /// A random nonce and then the ciphertext, in hex.
    fn encrypt(&self, secret: &Secret, associated_data: &str) -> Option<String> {
        let nonce = FixedBytes::<NONCE_SIZE>::random();
        let payload = Payload {
            msg: secret.reveal().as_bytes(),
            aad: associated_data.as_bytes(),
        };
        let ciphertext = self.cipher.encrypt(&nonce.0.into(), payload).ok()?;
        Some(hex::encode([nonce.to_vec(), ciphertext].concat()))
    }

    fn decrypt(&self, encrypted: &str, associated_data: &str) -> Option<Secret> {
        let bytes = hex::decode(encrypted).ok()?;
        let (nonce, ciphertext) = bytes.split_first_chunk::<NONCE_SIZE>()?;
        let payload = Payload {
            msg: ciphertext,
            aad: associated_data.as_bytes(),
        };
        let plaintext = self.cipher.decrypt(&(*nonce).into(), payload).ok()?;
        String::from_utf8(plaintext).ok().map(Secret::new)
    }
}

/// Without a master secret, a key is made once and kept in the state folder.
fn encryption_key(master_secret: Option<&Secret>, folder: &Folder) -> Result<B256> {
    let Some(master_secret) = master_secret else {
        return folder.update_json("server-secret.json", |file: &mut KeyFile| {
            Ok(*file.secret.get_or_insert_with(B256::random))
        });
    };
    if master_secret.reveal().len() < 32 {
        return Err(Error::input(
            "AOMI_SERVER_SECRET is shorter than 32 characters",
            "Make one with `openssl rand -hex 32`.",
        ));
    }
    Ok(keccak256(master_secret.reveal()))
}
