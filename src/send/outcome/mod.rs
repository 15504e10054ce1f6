//! Reads off the chain what used a submission's nonce. Only proof counts: receipts and logs lag,
//! so the absence of one never means that something did not run.

mod balances;
mod logged;
mod moved;
mod operation;
mod replay;
mod search;
mod transaction;

pub(super) use balances::Measured;
pub(super) use moved::what_moved;
pub(super) use operation::{in_bundle, of_operation};
pub(super) use replay::failed_check;
pub(super) use transaction::of_transaction;

use crate::chain::Receipt;
use crate::store::{Author, Landing};

fn landing(receipt: &Receipt, by: Author) -> Landing {
    Landing {
        block: receipt.block_number,
        block_hash: receipt.block_hash,
        tx_hash: receipt.transaction_hash,
        by,
    }
}
