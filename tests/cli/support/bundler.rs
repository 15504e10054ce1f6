//! The real bundler and Pimlico's test paymaster, in front of a devnet.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use alloy::primitives::{Address, address};
use serde_json::{Value, json};

use super::{Aomi, Devnet, ME, at, units};

/// An account that starts with nothing, and its key.
pub const POOR: Address = address!("0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A");
pub const POOR_KEY: &str = "0x1111111111111111111111111111111111111111111111111111111111111111";

pub struct Bundler {
    pub url: String,
    pub paymaster: String,
    process: Child,
}

impl Bundler {
    pub fn start(chain: &Devnet) -> Self {
        let mut process = Command::new("node")
            .args([
                concat!(env!("CARGO_MANIFEST_DIR"), "/tests/devnet/bundler.mjs"),
                &chain.url,
            ])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.as_mut().unwrap())
            .read_line(&mut line)
            .unwrap();
        let urls: Value = serde_json::from_str(&line).expect("the bundler did not start");
        let [url, paymaster] =
            ["bundler", "paymaster"].map(|name| urls[name].as_str().unwrap().to_owned());
        Self {
            url,
            paymaster,
            process,
        }
    }

    pub fn rpc(&self, method: &str, params: Value) -> Value {
        super::devnet::ask(&super::devnet::client(), &self.url, method, params)
    }

    /// Operations wait from now on, until `bundle`.
    pub fn hold(&self) {
        self.rpc("debug_bundler_setBundlingMode", json!(["manual"]));
    }

    pub fn bundle(&self) {
        self.rpc("debug_bundler_sendBundleNow", json!([]));
    }
}

impl Drop for Bundler {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

impl Devnet {
    pub fn give_usdc(&self, owner: Address, amount: &str) {
        self.write(
            ME,
            at("USDC"),
            "transfer(address,uint256)",
            &[&owner, &units(amount, 6)],
        );
    }

    pub fn give_eth(&self, owner: Address, amount: &str) {
        self.receipt(&self.submit(json!({"from": ME, "to": owner, "value": super::ether(amount)})));
    }
}

/// A fresh chain with a bundler, and an `aomi` that signs as `POOR`, who has 1,000 USDC and no ETH.
pub fn setup_bundled(args: &[&str]) -> (Devnet, Bundler, Aomi) {
    let chain = Devnet::start(args);
    let bundler = Bundler::start(&chain);
    chain.give_usdc(POOR, "1000");
    let aomi = Aomi::on(&chain.url)
        .with("AOMI_BUNDLER_URL", &bundler.url)
        .with("PRIVATE_KEY", POOR_KEY);
    (chain, bundler, aomi)
}
