//! Hints for the errors of `store`.

use std::any::Any;

use crate::store::{FileError, SelectorError, SessionError, UnknownPermission};

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    let hint = if let Some(error) = cause.downcast_ref() {
        file(error)
    } else if let Some(error) = cause.downcast_ref() {
        selector(error)
    } else if let Some(error) = cause.downcast_ref() {
        session(error)
    } else if cause.is::<UnknownPermission>() {
        "A grant is kept once `aomi tx sign` has signed it, or `aomi permission import` has read \
         it."
    } else {
        return None;
    };
    Some(hint.to_owned())
}

fn file(error: &FileError) -> &'static str {
    match error {
        FileError::Io { .. } => {
            "Check the folder's permissions and free space, or choose another with AOMI_STATE_DIR."
        }
        FileError::UnreadableInput { .. } => "Check that it is a file that you may read.",
        FileError::Damaged { .. } => {
            "Repair the file or restore it from a backup. It was left as it is."
        }
        FileError::NewerFormat { .. } => "Upgrade aomi. The file was left as it is.",
    }
}

fn selector(error: &SelectorError) -> &'static str {
    match error {
        SelectorError::Malformed(_) => {
            "Give its number, as in 3 or session-3, or its UUID. `aomi session list` shows them."
        }
        SelectorError::NotFound(_) => "`aomi session list` shows the sessions.",
    }
}

fn session(error: &SessionError) -> &'static str {
    match error {
        SessionError::DamagedActiveSession { .. } => {
            "Pick a session with `aomi session resume`, or start one with `aomi session new`."
        }
        SessionError::DamagedSession(_) => "To go on without it, run `aomi session new`.",
        SessionError::CredentialsInBackendUrl => "Give its key with --api-key or AOMI_API_KEY.",
        SessionError::UnknownRequest { .. }
        | SessionError::AlreadySigned { .. }
        | SessionError::Rejected { .. } => "`aomi tx list` shows what is pending.",
        SessionError::ChangedWhileSigning(_) => "Nothing was sent. Look at `aomi tx list`.",
        SessionError::OutOfIds => "Go on with --new-session.",
    }
}
