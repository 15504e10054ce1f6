//! Hints for the errors around a language model.

use std::any::Any;

use crate::agent::ModelError;

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    Some(match cause.downcast_ref()? {
        ModelError::UnknownModel(_) => {
            "Give builtin, or PROVIDER:NAME as in anthropic:claude-sonnet-4-6. \
             For a backend's own, give --backend-url with --new-session."
                .into()
        }
        ModelError::NoKey {
            provider, key_name, ..
        } => format!(
            "Set {key_name}, run `aomi secret add {key_name}`, \
             or give --provider-key {provider}:KEY."
        ),
        ModelError::KeyRefused { key_name } => {
            format!("Check the key, which comes from {key_name} or --provider-key.")
        }
        ModelError::TimedOut { .. } => "Try again, or raise --timeout.".into(),
        ModelError::TurnFailed(_) => "Ask for less at a time, or try another model. \
             `aomi session log` shows what it did."
            .into(),
        ModelError::StaleBatch => {
            "If they want that dropped, they can run `aomi tx reject`.".into()
        }
    })
}
