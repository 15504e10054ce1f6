//! The key's own address. It signs messages with the key itself, also while it has delegated code.

use super::{Account, AccountMessage};
use crate::signer::SignRequest;

pub(super) struct PlainAccount;

impl Account for PlainAccount {
    fn message_request(&self, message: &AccountMessage) -> Option<SignRequest> {
        Some(message.request.clone())
    }
}
