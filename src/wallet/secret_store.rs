//! Keeps bytes in the best place that works: the keyring, or else an encrypted file.

use std::time::Duration;

use alloy::hex;
use alloy::primitives::{Address, B256};
use serde::{Deserialize, Serialize};
use uuid::Uuid;
use zeroize::Zeroizing;

use super::keystore::{self, Failure, Keystore};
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

/// Where one thing rests. Each gets a new id, so that none overwrites another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ticket {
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
    ) -> Result<Ticket> {
        let id = Uuid::new_v4();
        if self.use_keyring
            && os_keyring::put(
                &id.to_string(),
                Zeroizing::new(hex::encode(bytes)),
                timeout(terminal),
            )
            .is_ok()
        {
            return Ok(Ticket {
                id,
                protection: Protection::Keyring,
            });
        }
        let (protection, passphrase, cost) = match self.new_passphrase(terminal)? {
            Some(passphrase) => (Protection::Passphrase, passphrase, keystore::STRONG),
            None => {
                let passphrase = Secret::new(hex::encode(B256::random()));
                self.folder
                    .write_text(&password_name(id), passphrase.reveal())?;
                terminal.warn(
                    "No system keyring and no passphrase: only file permissions protect this key, and anyone who can read \
                     your files can use it. To encrypt it under a passphrase, store it again with AOMI_PASSPHRASE.",
                );
                (Protection::FilePermissions, passphrase, keystore::LIGHT)
            }
        };
        let sealed = Keystore::seal(bytes, address, passphrase.reveal(), cost)
            .map_err(|failure| self.explain(id, &failure))?;
        self.folder.write_json(&keystore_name(id), &sealed)?;
        match *self.open(id, &passphrase)? == bytes {
            true => Ok(Ticket { id, protection }),
            false => Err(self
                .folder
                .damaged(&keystore_name(id), "it does not hold what was written")),
        }
    }

    /// `what` names the thing for a prompt or an error.
    pub(super) fn get(
        &self,
        ticket: Ticket,
        what: &str,
        terminal: &dyn Terminal,
    ) -> Result<Zeroizing<Vec<u8>>> {
        let id = ticket.id;
        let passphrase = match (ticket.protection, &self.passphrase) {
            (Protection::Keyring, _) => {
                let text = os_keyring::get(&id.to_string(), timeout(terminal));
                let bytes = text.and_then(|text| {
                    hex::decode(&*text).map_err(|_| "its entry is damaged".into())
                });
                return bytes
                    .map(Zeroizing::new)
                    .map_err(|cause| keyring_error(&format!("give {what}"), &cause));
            }
            (Protection::Passphrase, Some(passphrase)) => passphrase.clone(),
            (Protection::Passphrase, None) if terminal.is_attended() => {
                terminal.ask_hidden(&format!("Passphrase for {what}: "))?
            }
            (Protection::Passphrase, None) => {
                let cause = format!("{what} is under a passphrase");
                return Err(Error::new(
                    Code::KeyLocked,
                    cause,
                    "Set AOMI_PASSPHRASE, or run this on a terminal.",
                ));
            }
            (Protection::FilePermissions, _) => {
                let name = password_name(id);
                let text = self
                    .folder
                    .read_text(&name)?
                    .ok_or_else(|| self.folder.damaged(&name, "it is missing"))?;
                Secret::new(Zeroizing::new(text).trim())
            }
        };
        self.open(id, &passphrase)
    }

    /// Call it only once no index points to the ticket any more. A failure leaves a stray copy and loses nothing.
    pub(super) fn discard(&self, ticket: Ticket, terminal: &dyn Terminal) {
        let discarded = match ticket.protection {
            Protection::Keyring if !self.use_keyring => {
                Err(keyring_error("remove its entry", "AOMI_KEYRING is off"))
            }
            Protection::Keyring => os_keyring::remove(&ticket.id.to_string(), timeout(terminal))
                .map_err(|cause| keyring_error("remove its entry", &cause)),
            _ => [keystore_name(ticket.id), password_name(ticket.id)]
                .iter()
                .try_for_each(|name| self.folder.remove(name)),
        };
        if let Err(error) = discarded {
            terminal.warn(&format!(
                "The old copy {} is still there: {error}",
                ticket.id
            ));
        }
    }

    /// Where it rests, for the user's backup.
    pub fn place(&self, ticket: Ticket) -> String {
        let file = self.folder.path(&keystore_name(ticket.id));
        match ticket.protection {
            Protection::Keyring => "the system keyring".into(),
            Protection::Passphrase => format!("{}, under your passphrase", file.display()),
            Protection::FilePermissions => format!(
                "{}, which the .password file beside it opens",
                file.display()
            ),
        }
    }

    fn open(&self, id: Uuid, passphrase: &Secret) -> Result<Zeroizing<Vec<u8>>> {
        let name = keystore_name(id);
        let sealed: Keystore = self
            .folder
            .read_json(&name)?
            .ok_or_else(|| self.folder.damaged(&name, "it is missing"))?;
        sealed
            .open(passphrase.reveal())
            .map_err(|failure| self.explain(id, &failure))
    }

    fn explain(&self, id: Uuid, failure: &Failure) -> Error {
        match failure {
            Failure::Malformed(cause) => self.folder.damaged(&keystore_name(id), cause),
            Failure::WrongPassphrase => Error::new(
                Code::KeyLocked,
                "the passphrase does not open the keystore",
                "Give the passphrase that it was stored under, at the prompt or in AOMI_PASSPHRASE.",
            ),
        }
    }

    fn new_passphrase(&self, terminal: &dyn Terminal) -> Result<Option<Secret>> {
        if self.passphrase.is_some() || !terminal.is_attended() {
            return Ok(self.passphrase.clone());
        }
        let first = terminal.ask_hidden("Passphrase for the key file (empty for none): ")?;
        match first.reveal().is_empty() {
            true => Ok(None),
            false if first == terminal.ask_hidden("The same again: ")? => Ok(Some(first)),
            false => Err(Error::input(
                "the two passphrases differ",
                "Nothing was stored. Run the command again.",
            )),
        }
    }
}

fn keyring_error(deed: &str, cause: &str) -> Error {
    Error::new(
        Code::KeyLocked,
        format!(
            "the system keyring did not {deed}: {}",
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
