//! Hints for the errors of `guard`.

use std::any::Any;

pub(super) fn hint(_cause: &dyn Any) -> Option<String> {
    None
}
