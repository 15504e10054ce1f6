//! A stand-in for CoW's order book, whose solver settles on the real contract.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use super::{Aomi, Devnet, ROOT, client, post, setup};

pub struct OrderBook {
    pub url: String,
    process: Child,
}

impl OrderBook {
    pub fn start(chain: &Devnet) -> Self {
        let script = format!("{ROOT}/tests/devnet/order-book.mjs");
        let mut process = Command::new("node")
            .args([&script, &chain.url])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut url = String::new();
        BufReader::new(process.stdout.as_mut().unwrap())
            .read_line(&mut url)
            .unwrap();
        Self {
            url: url.trim().into(),
            process,
        }
    }

    /// Returns its `orders`, its `appData`, and the routes that it has `seen`.
    pub fn set(&self, settings: Value) -> Value {
        self.control(&json!({"set": settings}))
    }

    /// `settled`, or the contract's reason. `amount` is of the order's exact side.
    pub fn solve(&self, uid: &Value, amount: Option<String>) -> String {
        let mut command = json!({"solve": uid});
        amount
            .into_iter()
            .for_each(|amount| command["amount"] = json!(amount));
        self.control(&command)["outcome"].as_str().unwrap().into()
    }

    fn control(&self, command: &Value) -> Value {
        post(&client(), &format!("{}/control", self.url), command)
    }
}

impl Drop for OrderBook {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub fn setup_book() -> (Devnet, OrderBook, Aomi) {
    let (chain, aomi) = setup();
    let book = OrderBook::start(&chain);
    let aomi = aomi.with("AOMI_COW_URL", &book.url);
    (chain, book, aomi)
}
