//! Hints for the errors of `flow`.

use std::any::Any;

use crate::flow::error::{
    ChatError, GrantError, IdempotencyError, PermissionUseError, RuleError, RuntimeError, TaskError,
};

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    let hint = if let Some(error) = cause.downcast_ref() {
        task(error).to_owned()
    } else if let Some(error) = cause.downcast_ref() {
        chat(error).to_owned()
    } else if let Some(error) = cause.downcast_ref() {
        idempotency(error)
    } else if let Some(error) = cause.downcast_ref() {
        grant(error).to_owned()
    } else if let Some(error) = cause.downcast_ref() {
        permission_use(error).to_owned()
    } else if let Some(error) = cause.downcast_ref() {
        rule(error)
    } else if cause.is::<RuntimeError>() {
        "Check the system's limit on open files.".to_owned()
    } else {
        return None;
    };
    Some(hint)
}

fn task(error: &TaskError) -> &'static str {
    match error {
        TaskError::NoSession => {
            "Start one with `aomi chat`, or pick one with `aomi session resume`."
        }
        TaskError::OtherBackend { .. } => {
            "Nothing was sent. Add --new-session, or leave out --backend-url and AOMI_BACKEND_URL."
        }
        TaskError::RemovalNotConfirmed { .. } => {
            "It was kept. Add --yes to remove it all the same."
        }
        TaskError::FileForOtherChain { .. } => {
            "Nothing was queued. Leave --chain out, or use a file for that chain."
        }
        TaskError::SmartAccountCannotDelegate => "Leave --account out.",
    }
}

fn chat(error: &ChatError) -> &'static str {
    match error {
        ChatError::EmptyMessage => "Say what you want, as in: aomi chat \"swap 100 USDC for WETH\"",
        ChatError::HoldsWalletKey { .. } => {
            "It was neither sent nor stored. No agent needs that; keys go to `aomi wallet set` or \
             `aomi wallet import`."
        }
        ChatError::KeyForOtherProvider { .. } => {
            "Nothing was sent. Give that provider's key, or another --model."
        }
        ChatError::LastMessageArrived { .. } => {
            "This one was not sent. See `aomi tx list`, and send it again if you want it too."
        }
    }
}

fn idempotency(error: &IdempotencyError) -> String {
    match error {
        IdempotencyError::UsedInOtherSession { session, .. } => {
            format!("Nothing was queued. Give --session {session}.")
        }
        IdempotencyError::ReplyLost { session } => format!(
            "It was not sent again. `aomi tx list --session {session}` shows what the backend \
             queued."
        ),
    }
}

fn grant(error: &GrantError) -> &'static str {
    match error {
        GrantError::NoAgent => "Give --to ADDRESS.",
        GrantError::NoExpiry => "Give one, as in --expires 7d.",
        GrantError::ExpiryOutOfRange(_) => "Give another expiry, as in --expires 7d.",
        GrantError::RequestForOtherChain { .. } => {
            "Nothing was queued. Leave --chain out, or ask for a request for that chain."
        }
        GrantError::RequestForOtherAddress { .. } => {
            "Nothing was queued. Check its from against your account, and its to against --to."
        }
        GrantError::UnsupportedAccount(_) => "Use --account coinbase, or leave it out.",
        GrantError::NotDelegated { .. } => {
            "Nothing was queued. Run `aomi wallet delegate metamask` and sign it, then grant again."
        }
    }
}

fn permission_use(error: &PermissionUseError) -> &'static str {
    match error {
        PermissionUseError::OnlyTheAccountCan { .. } => {
            "Leave --permission out, and unset AOMI_PERMISSION."
        }
        PermissionUseError::GrantedToAnother { .. } => {
            "Switch keys with `aomi wallet use` or PRIVATE_KEY, or ask for a grant to this account."
        }
        PermissionUseError::ComposedForAnother { .. } => {
            "Nothing was signed. Leave out --permission and AOMI_PERMISSION, or ask again with it."
        }
        PermissionUseError::OnlyOwnerRevokes { .. } => "Use the owner's key.",
        PermissionUseError::OnlyOwnerOrAgentRevokes { .. } => {
            "Use the agent's key, or the owner's with --account coinbase."
        }
    }
}

fn rule(error: &RuleError) -> String {
    match error {
        RuleError::ContactExists { name, .. } => {
            format!("To change it, first run `aomi contact remove {name}`.")
        }
        RuleError::UnknownContact(_) => "`aomi contact list` shows them.".to_owned(),
        RuleError::UnknownRule(_) => "`aomi policy show` lists its rules.".to_owned(),
    }
}
