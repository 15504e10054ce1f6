//! Hints for the errors of signing and sending: keys, signers, accounts, the journal and `send`.

use std::any::Any;

use crate::account::AccountError;
use crate::flow::sending::SigningError;
use crate::flow::wallets::KeyError;
use crate::send::{SendAdvice, SendError};
use crate::signer::SignerError;
use crate::simulate::CheckError;
use crate::store::journal::JournalError;
use crate::types::list_ids;
use crate::wallet::WalletError;

const SEE_STATUS: &str = "Nothing new was sent. Look at it with `aomi tx status`.";

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    if let Some(error) = cause.downcast_ref() {
        return Some(of_send(error));
    }
    let fixed = cause
        .downcast_ref()
        .map(of_advice)
        .or_else(|| cause.downcast_ref().map(of_check))
        .or_else(|| cause.downcast_ref().map(of_account))
        .or_else(|| cause.downcast_ref().map(of_signer))
        .or_else(|| cause.downcast_ref().map(of_signing))
        .or_else(|| cause.downcast_ref().map(of_key))
        .or_else(|| cause.downcast_ref().map(of_wallet))
        .or_else(|| cause.downcast_ref().map(of_journal));
    fixed.map(str::to_owned)
}

fn of_send(error: &SendError) -> String {
    match error {
        SendError::GasTokenUnderPermission => "Give the agent gas money, or a sponsor.".into(),
        SendError::OperationClearsCode => "Leave --aa-mode out.".into(),
        SendError::InseparableCalls { .. } => "Nothing was signed. Leave --eoa out.".into(),
        SendError::NoAlchemyKey => "Set it, or give --bundler-url.".into(),
        SendError::OptionNeedsPaymaster { .. } => {
            "Give --paymaster-url, or set PIMLICO_API_KEY, or ALCHEMY_API_KEY with \
             ALCHEMY_GAS_POLICY_ID."
                .into()
        }
        SendError::NoPaymaster => "Give --paymaster-url.".into(),
        SendError::NoBundler { .. } => "Nothing was signed. Give --bundler-url.".into(),
        SendError::OtherBundler { .. } => "Give --bundler-url.".into(),
        SendError::ShortOfGas { max, .. } => format!(
            "Nothing was signed. Add that much {} to the account, or send less. The other way is \
             a paymaster (--paymaster-url), which sponsors the gas or takes it in a token.",
            max.token
        ),
        SendError::BundlerRefused { .. } | SendError::BundlerOvercharges { .. } => {
            "Nothing was signed. Try again, or choose another with --bundler-url.".into()
        }
        SendError::PaymasterRefused { .. } => {
            "Nothing was signed. Check its policy and its key.".into()
        }
        SendError::SameCallsPending { id, session } | SendError::UnseenPending { id, session } => {
            format!(
                "Nothing was signed. Run `aomi tx sign {id} --session {session}`, or `tx cancel` in \
             its place."
            )
        }
        SendError::NonceHeldElsewhere { id, session, .. } => format!(
            "Nothing was signed. Run this again in a while. `aomi tx cancel {id} --session \
             {session}` gives that one up."
        ),
        SendError::NonceMoved { .. } => SEE_STATUS.into(),
        SendError::NonceTakenWhileSigning { .. } => {
            "The signature was discarded, and nothing new was sent. Check that the other \
             transaction did not do the same job, then run this again."
                .into()
        }
        SendError::ChangedWhileSigning => {
            "The signature was discarded, and nothing new was sent. Run this again to see the \
             new outcome."
                .into()
        }
        SendError::OutcomeUnknown { ids, first_id, .. } => format!(
            "Run `aomi tx sign {}` again with the same options: it sends the same signed bytes, \
             so nothing runs twice. If it is stuck, use `aomi tx speedup {first_id}` or `aomi tx \
             cancel {first_id}`. Do not ask for it anew.",
            list_ids(ids.iter().copied())
        ),
    }
}

fn of_advice(advice: &SendAdvice) -> &'static str {
    match advice {
        SendAdvice::SendOneByOne => "--eoa sends the calls one by one, without all-or-nothing.",
        SendAdvice::PayFromAccount => "To pay the gas from the account instead, add --pay-gas.",
    }
}

fn of_check(error: &CheckError) -> &'static str {
    match error {
        CheckError::Unmet { .. } => {
            "Nothing new was signed. A price has moved, or a contract behaves otherwise in a real \
             transaction than in a simulation. Do not send it without the checks."
        }
        CheckError::Reached { .. } => "Nothing was signed, and no flag lifts this. Reject it.",
        CheckError::NoCode { .. } | CheckError::NotRun { .. } => {
            "Nothing was signed. Check the [[contract]] rows in config.toml."
        }
    }
}

fn of_account(error: &AccountError) -> &'static str {
    match error {
        AccountError::ValueInBatch => {
            "Nothing was signed. Sign the call that sends it alone, and without --gas-token."
        }
        AccountError::NoFactory { .. } => {
            "Choose another --account, or leave it out to use the key's own address."
        }
        AccountError::NoEip7702 { .. }
        | AccountError::EmptyDelegate { .. }
        | AccountError::IsContract { .. } => "Nothing was signed.",
        AccountError::UnknownDelegate { .. } => {
            "Nothing was signed. `aomi wallet delegate simple` replaces that code."
        }
        AccountError::NoErc1271 { .. } => {
            "Nothing was signed. Use --account coinbase, or leave it out to sign as the key itself."
        }
    }
}

fn of_signer(error: &SignerError) -> &'static str {
    match error {
        SignerError::Unsupported { .. } => {
            "Nothing was signed. Use another signer, or another kind of account."
        }
        SignerError::WrongSignature { .. } => {
            "The signature was discarded, and nothing new was sent. Check which key the signer \
             holds."
        }
    }
}

fn of_signing(error: &SigningError) -> &'static str {
    match error {
        SigningError::Declined => "Nothing was signed, and `aomi tx list` is as it was.",
        SigningError::NothingToReplace { .. } => {
            "Only what `aomi tx sign` has sent can be replaced. `aomi tx reject` drops what is \
             still queued."
        }
        SigningError::OtherChain { .. } => {
            "A request keeps the chain it was composed for. Leave --chain out, or ask again for \
             the other chain."
        }
    }
}

fn of_key(error: &KeyError) -> &'static str {
    match error {
        KeyError::NoKey => {
            "Signing needs a key: run `aomi wallet set` or `aomi wallet new`, or set PRIVATE_KEY."
        }
        KeyError::ComposedForOtherKey { .. } | KeyError::ComposedForOtherAccount { .. } => {
            "Nothing was signed. Switch keys with `aomi wallet use` or PRIVATE_KEY, give the \
             --account, --salt or --permission that it was composed with, or ask again for this \
             account."
        }
        KeyError::SentByOtherAccount { .. } => "Switch keys with `aomi wallet use` or PRIVATE_KEY.",
    }
}

fn of_wallet(error: &WalletError) -> &'static str {
    match error {
        WalletError::UnknownWallet { .. } => "`aomi wallet list` shows the wallets.",
        WalletError::WatchOnly { .. } => {
            "Store its key with `aomi wallet set`, or take the requests to another wallet with \
             `aomi tx export`."
        }
        WalletError::WrongImportPassphrase => {
            "Give its passphrase at the prompt, with --password-file, or in AOMI_PASSPHRASE."
        }
        WalletError::NonAsciiPassphrase => {
            "Export the key from your other wallet, and use `aomi wallet set`."
        }
    }
}

fn of_journal(error: &JournalError) -> &'static str {
    match error {
        JournalError::ChangedWhileReplacing { .. } => SEE_STATUS,
    }
}
