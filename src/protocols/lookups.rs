//! Look-ups.

use crate::protocol::{Info, Protocol};

pub struct Lookups;

const INFO: Info = Info {
    is_app: false,
    ..Info::new(
        "lookups",
        "look-ups",
        "Balances, prices, gas, transactions and names",
    )
};

impl Protocol for Lookups {
    fn info(&self) -> &'static Info {
        &INFO
    }
}
