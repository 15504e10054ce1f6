//! Hints for the errors of `send`.

use std::any::Any;

pub(super) fn hint(_cause: &dyn Any) -> Option<String> {
    None
}
