//! An account's entries, as the policy's limits count them.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::Address;

use super::queries::read_where;
use super::{Journal, Landing, Payer, SignedMessage, Status, Submission, file_name};
use crate::types::{Result, Spend, Timestamp};

/// Every chain's native coin has this many.
const NATIVE_DECIMALS: u8 = 18;

/// What one entry spends. The rest of it is not kept, since there may be many thousands.
pub struct SpendingEntry {
    /// It identifies the entry.
    pub name: String,
    pub chain_id: u64,
    /// By the local clock, which may be off.
    pub signed_at: Timestamp,
    /// The time of the block that it was reviewed on. The first release did not record it.
    pub reviewed_at: Option<Timestamp>,
    pub is_pending: bool,
    /// For a submission: the block that it was first simulated on, and where it was mined.
    pub after_block: u64,
    pub landing: Option<Landing>,
    pub message: Option<SignedMessage>,
    pub spending: Vec<Spend>,
}

impl Journal {
    /// What the account has signed away, on any chain and in any session. `except` is left out,
    /// and so are the closed entries with a name in `lapsed`.
    ///
    /// The time in a file's name is the local clock's, so it says nothing of the entry's age.
    pub fn spending(
        &self,
        account: Address,
        lapsed: &BTreeSet<String>,
        except: Option<&Submission>,
    ) -> Result<Vec<SpendingEntry>> {
        let infix = file_name::account_infix(account);
        let is_own = |name: &str| name.contains(&infix);
        let may_count = |name: &str| is_own(name) && !lapsed.contains(name);

        // An entry that is in both folders counts once, as the closed one.
        let mut by_name = BTreeMap::new();
        let mut add = |entry: SpendingEntry| by_name.insert(entry.name.clone(), entry);
        for submission in read_where(&self.open(), is_own)? {
            add(of_submission(submission));
        }
        for folder in self.session_folders("done")? {
            for submission in read_where(&folder, may_count)? {
                add(of_submission(submission));
            }
        }
        for folder in self.session_folders("signed")? {
            for message in read_where(&folder, may_count)? {
                add(of_message(message));
            }
        }
        if let Some(except) = except {
            by_name.remove(&file_name::of_submission(except));
        }
        Ok(by_name.into_values().collect())
    }
}

fn of_message(message: SignedMessage) -> SpendingEntry {
    SpendingEntry {
        name: file_name::of_message(&message),
        chain_id: message.request.request.proposal.chain_id,
        signed_at: message.signed_at,
        reviewed_at: message.review.chain_time,
        is_pending: false,
        after_block: 0,
        landing: None,
        spending: message.spending.clone(),
        message: Some(message),
    }
}

fn of_submission(submission: Submission) -> SpendingEntry {
    let is_pending = submission.status == Status::Pending;
    let mut spending = submission.spending.clone();
    if !is_pending {
        // What reverted or was cancelled has cost only its fee.
        let has_run = submission.status == Status::Confirmed;
        spending.retain(|spend| has_run && !spend.is_fee);
        spending.extend(paid_fee(&submission));
    }
    SpendingEntry {
        name: file_name::of_submission(&submission),
        chain_id: submission.chain_id,
        signed_at: submission.signed_at(),
        reviewed_at: submission.review.chain_time,
        is_pending,
        after_block: submission.after_block,
        landing: submission.landing,
        message: None,
        spending,
    }
}

/// What the gas really cost the account, at the price when it was signed.
fn paid_fee(submission: &Submission) -> Option<Spend> {
    let mined = submission.mined()?;
    let (token, units) = match submission.attempt().payer {
        Payer::Account => (None, mined.fee),
        Payer::Token(token) => (Some(token), mined.token_fee?),
        Payer::Sponsor => return None,
    };
    let mut spends = submission.spending.iter();
    if let Some(most) = spends.find(|spend| spend.is_fee && spend.token == token) {
        return Some(most.resized(units));
    }
    // The first release recorded no fee, and a fee in a token as the paymaster's allowance.
    token.is_none().then(|| Spend {
        chain_id: submission.chain_id,
        decimals: NATIVE_DECIMALS,
        units,
        is_fee: true,
        ..Spend::default()
    })
}
