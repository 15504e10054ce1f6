//! Reads or calls any contract, by a function's signature.

mod abi;
mod call;
mod function;
mod placeholders;
mod read;

use crate::protocol::{DynAction, Info, Protocol};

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

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[&abi::LookUpAbi, &read::ReadContract, &call::StageCall]
    }
}
