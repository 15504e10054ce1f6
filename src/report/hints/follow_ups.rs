//! Hints for the errors of `follow_ups`.

use std::any::Any;

pub(super) fn hint(_cause: &dyn Any) -> Option<String> {
    None
}
