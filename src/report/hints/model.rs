//! Hints for the errors of a language model.

use std::any::Any;

pub(super) fn hint(_cause: &dyn Any) -> Option<String> {
    None
}
