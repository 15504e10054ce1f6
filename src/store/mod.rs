//! Files under the state and config folders.

mod batch_file;
mod cache;
mod config;
mod contacts;
mod disk;
mod file_error;
mod history;
mod idempotency;
pub mod journal;
mod lock;
mod manifests;
mod moved;
mod permissions;
mod policy;
mod selector;
mod session;
mod session_file;
mod sessions;
mod summaries;
mod text;
mod update;

pub use batch_file::{BatchCall, BatchFile};
pub use cache::Cache;
pub use config::{Config, ConfigChange};
pub use contacts::Contacts;
pub use disk::{Folder, Version};
pub use file_error::FileError;
pub use history::History;
pub use idempotency::{IdempotencyKeys, IdempotencyRecord};
pub use journal::{Attempt, Author, Landing, Mined, Payer, Status, Submission};
pub use journal::{Journal, SignedMessage};
pub use lock::Lock;
pub use manifests::ManifestTexts;
pub use moved::{Moved, MovedBalance};
pub use permissions::{Permissions, UnknownPermission};
pub use policy::{load_policy, update_policy};
pub use selector::{Selector, SelectorError};
pub use session::{
    BatchStatus, Doubt, Host, IdempotencyResult, QueueWarning, Queued, Sender, Session,
    SessionError, Signed, ToldWallet,
};
pub use sessions::Sessions;
pub use summaries::Summary;
pub use text::{parse_json, read_input};
