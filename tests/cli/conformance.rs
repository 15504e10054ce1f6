//! Every protocol's own examples, through the grammar, the guard and the chain.
//!
//! They are read from references/actions.md, which a unit test holds to the registry. So a new
//! protocol is tested here with no edit, as long as its contracts are on the devnet.

use alloy::primitives::{Address, I256, U256};
use serde_json::{Value, json};

use crate::support::*;

const BASE: u64 = 8453;

struct Example {
    action: String,
    queues: bool,
    request: String,
}

/// Each protocol with its examples, in their order.
fn catalogue() -> Vec<(String, Vec<Example>)> {
    let page = std::fs::read_to_string(format!("{ROOT}/references/actions.md")).unwrap();
    let mut protocols = Vec::new();
    for section in page.split("\n## ").skip(1) {
        let mut examples = Vec::new();
        for row in section.lines().filter(|line| line.starts_with("| `")) {
            let cells: Vec<&str> = row.split('|').map(str::trim).collect();
            for request in cells[5].split('`').skip(1).step_by(2) {
                examples.push(Example {
                    action: cells[1].trim_matches('`').to_owned(),
                    queues: cells[2] == "queues",
                    request: request.to_owned(),
                });
            }
        }
        protocols.push((section.lines().next().unwrap().to_owned(), examples));
    }
    protocols
}

/// A fresh devnet on which the account also holds WETH, a second one as Base, and every service
/// that a protocol talks to.
struct World {
    chain: Devnet,
    base: Devnet,
    circle: Circle,
    book: OrderBook,
    _apis: [Web; 2],
    aomi: Aomi,
}

impl World {
    fn start() -> Self {
        let chain = Devnet::start(&[]);
        let wrapping = json!({"from": ME, "to": at("WETH"), "value": ether("10")});
        chain.receipt(&chain.submit(wrapping));
        let base = Devnet::start(&["--chain-id", &BASE.to_string()]);
        let circle = Circle::start(&chain);
        let book = OrderBook::start(&chain);
        let zerox = zerox(&chain);
        let khalani = khalani();
        let aomi = Aomi::on("")
            .with("AOMI_CHAIN_ID", "31337")
            .with("AOMI_CCTP_API_URL", &circle.url)
            .with("AOMI_COW_URL", &book.url)
            .with("AOMI_KHALANI_URL", &khalani.url)
            .with("AOMI_ZEROX_URL", &zerox.url)
            .with("ZEROX_API_KEY", ZEROX_KEY);
        let usdc = at("USDC");
        let config = format!(
            "token = [{{ chain = {BASE}, symbol = 'USDC', decimals = 6, address = '{usdc}' }}]"
        );
        aomi.configure(&config, &[(31337, &[&chain.url]), (BASE, &[&base.url])]);
        Self {
            chain,
            base,
            circle,
            book,
            _apis: [zerox, khalani],
            aomi,
        }
    }

    /// `<friend>` is an account, `<hash>` a mined transaction, and `<capped-vault>` the devnet's
    /// contract `CappedVault`.
    fn fill(&self, request: &str) -> String {
        let Some((before, rest)) = request.split_once('<') else {
            return request.to_owned();
        };
        let (name, after) = rest.split_once('>').unwrap();
        let value = match name {
            "friend" => BOB.to_string(),
            "collection" => at("Nft").to_string(),
            "hash" => {
                let hash = self.chain.submit(json!({"from": OTHER, "to": OTHER}));
                self.chain.receipt(&hash);
                hash.as_str().unwrap().to_owned()
            }
            contract => at(&pascal_case(contract)).to_string(),
        };
        format!("{before}{value}{}", self.fill(after))
    }

    fn run(&self, example: &Example) {
        let request = self.fill(&example.request);
        let turn = self.aomi.with("AOMI_LOG", "debug").chat(&request);
        let queued = turn.ok()["queued"].as_array().unwrap().clone();
        let ran = format!("ran an action action={} ", example.action);
        assert!(
            turn.stderr.contains(&ran),
            "\"{request}\" is no {}: {}",
            example.action,
            turn.stdout
        );
        assert_eq!(
            !queued.is_empty(),
            example.queues,
            "\"{request}\": {}",
            turn.stdout
        );
        let (calls, signatures): (Vec<Value>, Vec<Value>) = queued
            .into_iter()
            .partition(|queued| queued["to"].is_string());
        if !calls.is_empty() {
            self.send(&request, &ids(&calls));
        }
        for order in signatures {
            let signed = self.sign(&request, &ids(&[order]));
            assert!(signed["signature"].is_string(), "\"{request}\": {signed}");
            if signed["orderUid"].is_string() {
                let outcome = self.book.solve(&signed["orderUid"], None);
                assert_eq!(outcome, "settled", "\"{request}\"");
            }
        }
    }

    /// The chain must do what the review showed.
    fn send(&self, request: &str, ids: &str) {
        let review = self.aomi.json(&format!("tx simulate {ids}")).ok();
        let changes = review["changes"].as_array().unwrap();
        let before: Vec<U256> = changes.iter().map(|change| self.balance(change)).collect();
        let signed = self.sign(request, ids);
        assert_eq!(signed["status"], "confirmed", "\"{request}\": {signed}");
        for (change, before) in changes.iter().zip(before) {
            let shown: I256 = change["delta"].as_str().unwrap().parse().unwrap();
            let real = I256::from_raw(self.balance(change).wrapping_sub(before));
            // The review leaves gas out, and interest runs on after it.
            let gas = if change["asset"] == "native" {
                ether("0.005")
            } else {
                U256::ZERO
            };
            let tolerance = gas + shown.unsigned_abs() / U256::from(10_000);
            assert!(
                (real - shown).unsigned_abs() <= tolerance,
                "\"{request}\" moved {real}: {change}"
            );
        }
        for approval in review["approvals"].as_array().unwrap() {
            if approval["kind"] == "allowance" {
                let left = self.chain.read(
                    address(&approval["token"]),
                    "allowance(address,address)",
                    &[&ME, &address(&approval["spender"])],
                );
                let shown: U256 = approval["remaining"].as_str().unwrap().parse().unwrap();
                assert!(
                    left.abs_diff(shown) <= shown / U256::from(100),
                    "\"{request}\" left {left}: {approval}"
                );
            }
        }
    }

    /// With no `--allow`, and with no finding but the warning that another chain cannot be checked.
    fn sign(&self, request: &str, ids: &str) -> Value {
        let signed = self.aomi.signs(ids);
        for finding in signed["findings"].as_array().unwrap() {
            assert_eq!(finding["code"], "other-chain", "\"{request}\": {finding}");
        }
        signed
    }

    fn balance(&self, change: &Value) -> U256 {
        let chain = if change["chainId"] == BASE {
            &self.base
        } else {
            &self.chain
        };
        if change["asset"] == "native" {
            return chain.eth(ME);
        }
        chain.read(address(&change["asset"]), "balanceOf(address)", &[&ME])
    }

    /// Others do their part, so that the next example can finish what the last one began.
    fn let_time_pass(&self) {
        self.circle.attest();
        self.chain.write(OTHER, at("LidoQueue"), "finalize()", &[]);
    }
}

fn pascal_case(name: &str) -> String {
    name.split('-')
        .map(|word| word[..1].to_uppercase() + &word[1..])
        .collect()
}

fn address(value: &Value) -> Address {
    value.as_str().unwrap().parse().unwrap()
}

fn ids(queued: &[Value]) -> String {
    let ids: Vec<&str> = queued
        .iter()
        .map(|queued| queued["id"].as_str().unwrap())
        .collect();
    ids.join(" ")
}

#[test]
fn every_example_is_understood_passes_the_guard_and_does_what_its_review_says() {
    let catalogue = catalogue();
    for app in Aomi::offline().json("app list").ok()["apps"]
        .as_array()
        .unwrap()
    {
        let name = app.as_str().unwrap();
        let is_manifest = std::path::Path::new(&format!("{ROOT}/data/apps/{name}.toml")).exists();
        let is_listed = catalogue
            .iter()
            .any(|(protocol, examples)| protocol == name && !examples.is_empty());
        assert!(
            is_listed || is_manifest || name == "default",
            "{name} has no example: run `make manual`"
        );
    }
    for (protocol, examples) in catalogue {
        let world = World::start();
        for example in examples {
            println!("{protocol}: {}", example.request);
            world.run(&example);
            world.let_time_pass();
        }
    }
}
