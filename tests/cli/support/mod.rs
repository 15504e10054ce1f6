pub mod agents;
mod aggregators;
mod aomi;
mod backend;
mod batches;
mod bundler;
pub mod cases;
mod circle;
mod devnet;
mod http;
mod markets;
mod model;
mod order_book;
mod permissions;
mod prices;
mod proxy;
mod server;
pub mod steps;
mod web;

use alloy::primitives::{Address, U256, address};
use serde_json::Value;

pub use aggregators::{DEPOSIT_ADDRESS, ZEROX_KEY, khalani, zerox};
pub use aomi::{Aomi, NOWHERE, Ran};
pub use backend::{Backend, Fault};
pub use batches::{THIEF, approve, assert_found, call, calldata, found, paying};
pub use bundler::{Bundler, POOR, POOR_KEY, setup_bundled};
pub use circle::Circle;
pub use devnet::{Devnet, at, cast, client, post, published};
pub use http::{Listener, Request};
pub use markets::{NEYNAR_KEY, markets};
pub use model::{Model, Say};
pub use order_book::{OrderBook, setup_book};
pub use permissions::{Granted, delegating};
pub use prices::MINT_POSITION;
pub use proxy::{Proxy, Reaction};
pub use server::Server;
pub use web::{Answer, Asked, Web};

/// anvil's first two accounts. Their keys are public.
pub const ME: Address = address!("0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266");
pub const MY_KEY: &str = "0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80";
pub const OTHER: Address = address!("0x70997970C51812dc3A010C7d01b50e0d17dc79C8");
pub const OTHER_KEY: &str = "0x59c6995e998f97a5a0044966f0945389dc9e86dae88c7a8412f4603b6b78690d";
/// An account that starts with nothing.
pub const BOB: Address = Address::repeat_byte(0x22);
pub const DEAD: Address = address!("0x000000000000000000000000000000000000dEaD");

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub fn units(amount: &str, decimals: u8) -> U256 {
    alloy::primitives::utils::parse_units(amount, decimals)
        .unwrap()
        .into()
}

pub fn ether(amount: &str) -> U256 {
    units(amount, 18)
}

/// A fresh chain, and an `aomi` that signs on it as `ME`.
pub fn setup() -> (Devnet, Aomi) {
    let chain = Devnet::start(&[]);
    let aomi = Aomi::on(&chain.url);
    (chain, aomi)
}

pub fn wait_until(what: &str, condition: impl Fn() -> bool) {
    let started = std::time::Instant::now();
    while !condition() {
        assert!(
            started.elapsed().as_secs() < 120,
            "gave up waiting until {what}"
        );
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
}

/// What another library answers. The question is a function in tests/devnet/peers, and its arguments.
pub fn peer(question: Value) -> Value {
    let ran = Aomi::offline().bash(
        "node \"$1/tests/devnet/peers.mjs\"",
        &[ROOT],
        &question.to_string(),
    );
    serde_json::from_str(ran.text()).unwrap()
}
