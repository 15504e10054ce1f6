//! The look-ups that every app has.

mod balance;
mod gas;
mod names;
mod status;

use crate::protocol::{DynAction, Info, Protocol};

pub struct Lookups;

const INFO: Info = Info {
    is_app: false,
    ..Info::new(
        "lookups",
        "look-ups",
        "Balances, gas, transactions and names",
    )
};

impl Protocol for Lookups {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[
            &balance::Balance,
            &gas::GasPrice,
            &status::TransactionStatus,
            &names::ResolveName,
        ]
    }
}
