//! Hints for the errors of `chain` and `types`.

use std::any::Any;

use crate::chain::{ChainError, ServerRole};
use crate::types::CommonError;

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    if let Some(error) = cause.downcast_ref::<ChainError>() {
        return Some(chain_hint(error));
    }
    let error = cause.downcast_ref::<CommonError>()?;
    Some(common_hint(error).into())
}

fn chain_hint(error: &ChainError) -> String {
    match error {
        ChainError::NoEndpoint => "Pass --rpc-url, or list one in config.toml.".into(),
        ChainError::NoBroadcastEndpoint => "Pass --rpc-url.".into(),
        ChainError::Unreachable { role, .. } => {
            let flag = url_flag(*role);
            format!(
                "Check that the {role} is running and its URL is right, or pass another with \
                 {flag}."
            )
        }
        ChainError::WrongChain {
            role,
            expected,
            found,
            ..
        } => {
            let flag = url_flag(*role);
            format!(
                "Point {flag} or its variable at a {role} of chain {expected}, or ask again with \
                 --chain {found}. A session keeps the chain that it was last given."
            )
        }
        ChainError::NoApiKey { secret_name, .. } => format!(
            "Add it with `aomi secret add {secret_name}`, or set the variable {secret_name}."
        ),
    }
}

fn url_flag(role: ServerRole) -> &'static str {
    match role {
        ServerRole::Node => "--rpc-url",
        ServerRole::Bundler => "--bundler-url",
        ServerRole::Paymaster => "--paymaster-url",
    }
}

fn common_hint(error: &CommonError) -> &'static str {
    match error {
        CommonError::NoWallet => {
            "Run `aomi wallet set` or `aomi wallet new`, or set PRIVATE_KEY. To chat and \
             simulate, --public-key ADDRESS is enough."
        }
        CommonError::Interrupted => "Nothing was signed. `aomi tx list` shows what is queued.",
        CommonError::NotARequestId(_) => "Ids look like tx-1. `aomi tx list` shows them.",
        CommonError::NotAPermissionId(_) => {
            "Ids look like perm-1a2b3c4d5e6f. `aomi permission list` shows them."
        }
    }
}
