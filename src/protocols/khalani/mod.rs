//! Khalani's routes to other chains.

use crate::protocol::{Info, Protocol};

pub struct Khalani;

const INFO: Info = Info::new(
    "khalani",
    "Khalani",
    "Routes to other chains through Khalani, and their orders",
);

impl Protocol for Khalani {
    fn info(&self) -> &'static Info {
        &INFO
    }
}
