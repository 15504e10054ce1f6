//! Positions, read from the protocols' contracts on the devnet.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use alloy::dyn_abi::{JsonAbiExt, Specifier};
use alloy::json_abi::Function;
use alloy::primitives::utils::parse_ether;
use alloy::primitives::{Address, Bytes, U256, address};
use serde_json::{Value, json};

use crate::chain::{Networks, Tables};
use crate::protocol::PositionKind::{Debt, Deposit, Withdrawal};
use crate::protocol::{Position, PositionKind, read_positions};
use crate::protocols::registry;
use crate::types::Asset;

const OUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/devnet/out");
/// Anvil's first account, which starts with 1,000 stETH.
const OWNER: Address = address!("0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266");

struct Devnet {
    manifest: Value,
    url: String,
    anvil: Child,
}

impl Devnet {
    fn start() -> Self {
        let manifest = std::fs::read_to_string(format!("{OUT}/manifest.json"));
        let manifest = manifest.expect("the devnet is not built: run `make test`");
        let manifest: Value = serde_json::from_str(&manifest).unwrap();
        let now = crate::types::Timestamp::now().seconds().to_string();
        let mut anvil = Command::new(manifest["anvil"].as_str().unwrap())
            .args(["--host", "127.0.0.1", "--port", "0", "--timestamp", &now])
            .args(["--init", &format!("{OUT}/genesis.json")])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(anvil.stdout.take().unwrap())
            .lines()
            .map_while(Result::ok);
        let address = lines.find_map(|line| Some(line.strip_prefix("Listening on ")?.to_owned()));
        // anvil stops when nobody reads its log.
        std::thread::spawn(move || lines.count());
        let url = format!("http://{}", address.unwrap());
        Self {
            manifest,
            url,
            anvil,
        }
    }

    fn at(&self, name: &str) -> Address {
        self.manifest["contracts"][name]
            .as_str()
            .unwrap()
            .parse()
            .unwrap()
    }

    fn write(&self, contract: &str, signature: &str, arguments: &[&dyn ToString]) {
        let function = Function::parse(signature).unwrap();
        let mut values = Vec::new();
        for (input, argument) in function.inputs.iter().zip(arguments) {
            let kind = input.resolve().unwrap();
            values.push(kind.coerce_str(&argument.to_string()).unwrap());
        }
        let data = Bytes::from(function.abi_encode_input(&values).unwrap());
        let request = json!({
            "jsonrpc": "2.0", "id": 1, "method": "eth_sendTransactionSync",
            "params": [{"from": OWNER, "to": self.at(contract), "data": data}],
        });
        let client: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
        let mut reply = client.post(&self.url).send_json(request).unwrap();
        let reply: Value = reply.body_mut().read_json().unwrap();
        assert_eq!(reply["result"]["status"], "0x1", "{signature}: {reply}");
    }

    fn approve(&self, token: &str, spender: &str) {
        self.write(
            token,
            "approve(address,uint256)",
            &[&self.at(spender), &U256::MAX],
        );
    }

    async fn positions(&self, protocol: &str, candidates: &[Address]) -> Vec<Position> {
        let chains = registry().chains(&Tables::default()).unwrap();
        let endpoint = Some(self.url.parse().unwrap());
        let networks = Networks::new(chains, endpoint, BTreeMap::new(), Duration::from_secs(60));
        let node = networks.node(31337).unwrap();
        let protocol = registry()
            .protocols()
            .find(|one| one.info().name == protocol);
        read_positions(&node, protocol.unwrap(), OWNER, candidates)
            .await
            .unwrap()
    }
}

impl Drop for Devnet {
    fn drop(&mut self) {
        self.anvil.kill().unwrap();
        self.anvil.wait().unwrap();
    }
}

fn ether(amount: &str) -> U256 {
    parse_ether(amount).unwrap()
}

/// To within a millionth, for interest and rounding.
fn assert_positions(found: &[Position], expected: &[(PositionKind, Address, Asset, U256)]) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (kind, contract, asset, units) in expected {
        let position = found.iter().find(|position| position.contract == *contract);
        let position = position.unwrap_or_else(|| panic!("{contract} is not in {found:?}"));
        assert_eq!((position.kind, position.asset), (*kind, *asset));
        let tolerance = units / U256::from(1_000_000);
        assert!(
            position.units.abs_diff(*units) <= tolerance,
            "{position:?}, not {units}"
        );
    }
}

#[tokio::test]
async fn aave_reports_deposits_and_debts_in_their_underlying_tokens() {
    let chain = Devnet::start();
    assert_positions(&chain.positions("aave", &[]).await, &[]);
    let usdc = chain.at("USDC");
    let dai = chain.at("DAI");
    let supplied = U256::from(500_000_000);
    chain.approve("USDC", "AavePool");
    chain.write(
        "AavePool",
        "supply(address,uint256,address,uint16)",
        &[&usdc, &supplied, &OWNER, &0],
    );
    chain.write(
        "AavePool",
        "borrow(address,uint256,uint256,uint16,address)",
        &[&dai, &ether("20"), &2, &0, &OWNER],
    );
    assert_positions(
        &chain.positions("aave", &[]).await,
        &[
            (Deposit, chain.at("aUSDC"), Asset::Contract(usdc), supplied),
            (
                Debt,
                chain.at("variableDebtDAI"),
                Asset::Contract(dai),
                ether("20"),
            ),
        ],
    );
}

#[tokio::test]
async fn lido_reports_staked_wrapped_and_queued_ether() {
    let chain = Devnet::start();
    chain.approve("stETH", "wstETH");
    chain.write("wstETH", "wrap(uint256)", &[&ether("30")]);
    chain.approve("stETH", "LidoQueue");
    let amounts = format!("[{},{}]", ether("2"), ether("3"));
    chain.write(
        "LidoQueue",
        "requestWithdrawals(uint256[],address)",
        &[&amounts, &OWNER],
    );
    assert_positions(
        &chain.positions("lido", &[]).await,
        &[
            (Deposit, chain.at("stETH"), Asset::Native, ether("965")),
            (Deposit, chain.at("wstETH"), Asset::Native, ether("30")),
            (Withdrawal, chain.at("LidoQueue"), Asset::Native, ether("5")),
        ],
    );
}
