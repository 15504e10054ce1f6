//! Hints for the errors of `protocol`.

use std::any::Any;

use crate::protocol::AppError;

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    Some(match cause.downcast_ref()? {
        AppError::Unknown { known, .. } => format!(
            "It has {}. For a backend's own, give --backend-url with --new-session.",
            known.join(", ")
        ),
    })
}
