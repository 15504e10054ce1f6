//! Hints for the errors of `agent`.

use std::any::Any;

use crate::agent::BackendError;

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    let error = cause.downcast_ref::<BackendError>()?;
    Some(backend_hint(error).into())
}

fn backend_hint(error: &BackendError) -> &'static str {
    match error {
        BackendError::KeyRefused(..) => "Give this backend's key with --api-key or AOMI_API_KEY.",
        BackendError::SessionOfAnotherKey(..) => {
            "The session was begun under another API key. Go on with --new-session."
        }
        BackendError::NotABackend(..) => {
            "Check the URL. `aomi config set-backend embedded` returns to the built-in agent."
        }
        BackendError::TurnUnanswered(_) => {
            "The message was sent once and may have arrived. Before you send it again, see what \
             it queued with `aomi tx list`."
        }
        BackendError::TurnFailed(_) => "`aomi session log` shows what it did.",
        BackendError::ModelRefused(_) => "`aomi model list` shows its models.",
    }
}
