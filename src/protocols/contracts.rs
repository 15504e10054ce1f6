//! Reads or calls any contract, by a function's signature.

use crate::protocol::{Info, Protocol};

pub struct Contracts;

const INFO: Info = Info::new(
    "contracts",
    "contracts",
    "Read or call any contract by a function's signature",
);

impl Protocol for Contracts {
    fn info(&self) -> &'static Info {
        &INFO
    }
}
