//! Hints for the errors of `flow`.

use std::any::Any;

pub(super) fn hint(_cause: &dyn Any) -> Option<String> {
    None
}
