//! Keeps bytes in the best place that works: the keyring, or else an encrypted file.

use std::time::Duration;

use alloy::hex;
use alloy::primitives::{Address, B256};
use serde::{Deserialize, Serialize};
use uuid::Uuid;
use zeroize::Zeroizing;

use super::keystore::{self, Keystore, KeystoreError};
use super::os_keyring;
use crate::store::Folder;
use crate::types::{Code, Error, Result, Secret, Terminal, Untrusted};

/// Time for a keyring to answer when nobody is there to unlock it, and when somebody is.
const UNATTENDED: Duration = Duration::from_secs(5);
const ATTENDED: Duration = Duration::from_secs(120);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Protection {
    Keyring,
    /// A keystore file under the user's passphrase.
    Passphrase,
    /// A keystore file under a random passphrase that lies beside it.
    FilePermissions,
}

/// Where one secret is stored. Each gets a new id, so that none overwrites another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SecretHandle {
    id: Uuid,
    pub protection: Protection,
}

#[derive(Clone)]
pub struct SecretStore {
    folder: Folder,
    passphrase: Option<Secret>,
    use_keyring: bool,
}

impl SecretStore {
    pub fn new(state: &Folder, passphrase: Option<Secret>, use_keyring: bool) -> Self {
        Self {
            folder: state.child("keys"),
            passphrase,
            use_keyring,
        }
    }

    /// Whether the user has a passphrase at hand for a new file.
    pub(super) fn can_have_passphrase(&self, terminal: &dyn Terminal) -> bool {
        self.passphrase.is_some() || terminal.is_attended()
    }

    /// Returns only once the bytes have been read back. `address` is that of a key.
    pub(super) fn put(
        &self,
        bytes: &[u8],
        address: Option<Address>,
        terminal: &dyn Terminal,
    ) -> Result<SecretHandle> {
        let id = Uuid::new_v4();
        if self.use_keyring {
            let text = Zeroizing::new(hex::encode(bytes));
            if os_keyring::put(&id.to_string(), text, timeout(terminal)).is_ok() {
                return Ok(SecretHandle {
                    id,
                    protection: Protection::Keyring,
                });
            }
            tracing::debug!("the keyring did not take the secret, so it goes into a file");
        }
        if let Some(passphrase) = self.new_passphrase(terminal)? {
            self.write_keystore(id, bytes, address, &passphrase, keystore::STRONG)?;
            return Ok(SecretHandle {
                id,
                protection: Protection::Passphrase,
            });
        }

        let passphrase = Secret::new(hex::encode(B256::random()));
        self.folder
            .write_text(&password_name(id), passphrase.reveal())?;
        terminal.warn(
            "No system keyring and no passphrase: only file permissions protect this key, and \
             anyone who can read your files can use it. To encrypt it under a passphrase, store \
             it again with AOMI_PASSPHRASE.",
        );
        self.write_keystore(id, bytes, address, &passphrase, keystore::LIGHT)?;
        Ok(SecretHandle {
            id,
            protection: Protection::FilePermissions,
        })
    }

    /// `what` names the secret for a prompt or an error.
    pub(super) fn get(
        &self,
        handle: SecretHandle,
        what: &str,
        terminal: &dyn Terminal,
    ) -> Result<Zeroizing<Vec<u8>>> {
        let id = handle.id;
        let passphrase = match handle.protection {
            Protection::Keyring => return read_keyring(id, what, terminal),
            Protection::Passphrase => self.users_passphrase(what, terminal)?,
            Protection::FilePermissions => self.read_password_file(id)?,
        };
        self.open(id, &passphrase)
    }

    /// Call it only once no index has the handle any more. A failure leaves a stray copy and loses
    /// nothing.
    pub(super) fn discard(&self, handle: SecretHandle, terminal: &dyn Terminal) {
        if let Err(error) = self.remove(handle, terminal) {
            let id = handle.id;
            terminal.warn(&format!("The old copy {id} is still there: {error}"));
        }
    }

    /// Where it is stored, for the user's backup.
    pub fn place(&self, handle: SecretHandle) -> String {
        let path = self.folder.path(&keystore_name(handle.id));
        let file = path.display();
        match handle.protection {
            Protection::Keyring => "the system keyring".into(),
            Protection::Passphrase => format!("{file}, under your passphrase"),
            Protection::FilePermissions => {
                format!("{file}, which the .password file beside it opens")
            }
        }
    }

    fn remove(&self, handle: SecretHandle, terminal: &dyn Terminal) -> Result<()> {
        let id = handle.id;
        if handle.protection != Protection::Keyring {
            self.folder.remove(&keystore_name(id))?;
            return self.folder.remove(&password_name(id));
        }
        if !self.use_keyring {
            return Err(keyring_error("remove its entry", "AOMI_KEYRING is off"));
        }
        os_keyring::remove(&id.to_string(), timeout(terminal))
            .map_err(|cause| keyring_error("remove its entry", &cause))
    }

    fn write_keystore(
        &self,
        id: Uuid,
        bytes: &[u8],
        address: Option<Address>,
        passphrase: &Secret,
        cost: u8,
    ) -> Result<()> {
        let name = keystore_name(id);
        let encrypted = Keystore::encrypt(bytes, address, passphrase.reveal(), cost)
            .map_err(|failure| self.explain(id, &failure))?;
        self.folder.write_json(&name, &encrypted)?;
        if *self.open(id, passphrase)? != bytes {
            return Err(self
                .folder
                .damaged(&name, "it does not hold what was written"));
        }
        Ok(())
    }

    fn users_passphrase(&self, what: &str, terminal: &dyn Terminal) -> Result<Secret> {
        if let Some(passphrase) = &self.passphrase {
            return Ok(passphrase.clone());
        }
        if terminal.is_attended() {
            return terminal.ask_hidden(&format!("Passphrase for {what}: "));
        }
        Err(Error::new(
            Code::KeyLocked,
            format!("{what} is under a passphrase"),
            "Set AOMI_PASSPHRASE, or run this on a terminal.",
        ))
    }

    fn read_password_file(&self, id: Uuid) -> Result<Secret> {
        let name = password_name(id);
        let Some(text) = self.folder.read_text(&name)? else {
            return Err(self.folder.damaged(&name, "it is missing"));
        };
        Ok(Secret::new(Zeroizing::new(text).trim()))
    }

    fn open(&self, id: Uuid, passphrase: &Secret) -> Result<Zeroizing<Vec<u8>>> {
        let name = keystore_name(id);
        let encrypted: Keystore = self
            .folder
            .read_json(&name)?
            .ok_or_else(|| self.folder.damaged(&name, "it is missing"))?;
        encrypted
            .open(passphrase.reveal())
            .map_err(|failure| self.explain(id, &failure))
    }

    fn explain(&self, id: Uuid, failure: &KeystoreError) -> Error {
        match failure {
            KeystoreError::Malformed(cause) => self.folder.damaged(&keystore_name(id), cause),
            KeystoreError::WrongPassphrase => Error::new(
                Code::KeyLocked,
                "the passphrase does not open the keystore",
                "Give the passphrase that it was stored under, at the prompt or in \
                 AOMI_PASSPHRASE.",
            ),
        }
    }

    fn new_passphrase(&self, terminal: &dyn Terminal) -> Result<Option<Secret>> {
        if self.passphrase.is_some() || !terminal.is_attended() {
            return Ok(self.passphrase.clone());
        }
        let first = terminal.ask_hidden("Passphrase for the key file (empty for none): ")?;
        if first.reveal().is_empty() {
            return Ok(None);
        }
        if first != terminal.ask_hidden("The same again: ")? {
            return Err(Error::input(
                "the two passphrases differ",
                "Nothing was stored. Run the command again.",
            ));
        }
        Ok(Some(first))
    }
}

fn read_keyring(id: Uuid, what: &str, terminal: &dyn Terminal) -> Result<Zeroizing<Vec<u8>>> {
    let failed = |cause: &str| keyring_error(&format!("give {what}"), cause);
    let text =
        os_keyring::get(&id.to_string(), timeout(terminal)).map_err(|cause| failed(&cause))?;
    let bytes = hex::decode(&*text).map_err(|_| failed("its entry is damaged"))?;
    Ok(Zeroizing::new(bytes))
}

fn keyring_error(action: &str, cause: &str) -> Error {
    Error::new(
        Code::KeyLocked,
        format!(
            "the system keyring did not {action}: {}",
            Untrusted::excerpt(cause, 200)
        ),
        "Unlock the keyring, or run this in the desktop session where it was stored.",
    )
}

fn timeout(terminal: &dyn Terminal) -> Duration {
    if terminal.is_attended() {
        ATTENDED
    } else {
        UNATTENDED
    }
}

fn keystore_name(id: Uuid) -> String {
    format!("{id}.json")
}

fn password_name(id: Uuid) -> String {
    format!("{id}.password")
}
