//! An anvil started from the devnet's genesis, read and changed without going through aomi.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::{SystemTime, UNIX_EPOCH};

use alloy::dyn_abi::{JsonAbiExt, Specifier};
use alloy::json_abi::Function;
use alloy::primitives::{Address, Bytes, U256};
use serde_json::{Value, json};

const OUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/devnet/out");

static MANIFEST: LazyLock<Value> = LazyLock::new(|| {
    let text = std::fs::read_to_string(format!("{OUT}/manifest.json"))
        .expect("the devnet is not built: run `make test`");
    serde_json::from_str(&text).unwrap()
});

/// A contract's address, by its name in references/devnet.md.
pub fn at(name: &str) -> Address {
    MANIFEST["contracts"][name]
        .as_str()
        .unwrap_or_else(|| panic!("no contract {name}"))
        .parse()
        .unwrap()
}

/// A function's calldata as viem encodes it from its publisher's ABI.
pub fn published(function: &str) -> Value {
    serde_json::from_str::<Value>(
        &std::fs::read_to_string(format!("{OUT}/calls.json"))
            .unwrap()
            .replace(&super::ME.to_string()[2..], &format!("{:x}", super::ME)),
    )
    .unwrap()[function]
        .take()
}

/// Runs Foundry's `cast`, as an independent encoder and keystore reader.
pub fn cast(args: &[&str]) -> String {
    let output = Command::new(MANIFEST["cast"].as_str().unwrap())
        .args(args)
        .env_clear()
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "cast {args:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

pub struct Devnet {
    pub url: String,
    process: Child,
    client: ureq::Agent,
}

impl Devnet {
    pub fn start(args: &[&str]) -> Self {
        let now = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .unwrap()
            .as_secs()
            .to_string();
        let mut process = Command::new(MANIFEST["anvil"].as_str().unwrap())
            .args([
                "--host",
                "127.0.0.1",
                "--port",
                "0",
                "--init",
                &format!("{OUT}/genesis.json"),
                "--timestamp",
                &now,
            ])
            .args(args)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap())
            .lines()
            .map_while(Result::ok);
        let address = lines.find_map(|line| line.strip_prefix("Listening on ").map(str::to_owned));
        // anvil stops when nobody reads its log.
        std::thread::spawn(move || lines.for_each(drop));
        Self {
            url: format!("http://{}", address.expect("anvil did not start")),
            process,
            client: client(),
        }
    }

    pub fn rpc(&self, method: &str, params: Value) -> Value {
        ask(&self.client, &self.url, method, params)
    }

    fn number(&self, method: &str, params: Value) -> U256 {
        self.rpc(method, params).as_str().unwrap().parse().unwrap()
    }

    pub fn eth(&self, owner: Address) -> U256 {
        self.number("eth_getBalance", json!([owner, "latest"]))
    }

    pub fn nonce(&self, owner: Address) -> u64 {
        self.number("eth_getTransactionCount", json!([owner, "latest"]))
            .to()
    }

    /// How many transactions wait in the pool.
    pub fn pooled(&self) -> u64 {
        self.rpc("txpool_status", json!([]))["pending"]
            .as_str()
            .unwrap()
            .parse::<U256>()
            .unwrap()
            .to()
    }

    pub fn code(&self, address: Address) -> Bytes {
        serde_json::from_value(self.rpc("eth_getCode", json!([address, "latest"]))).unwrap()
    }

    /// The first word that a view function returns.
    pub fn read(&self, contract: Address, signature: &str, args: &[&dyn ToString]) -> U256 {
        let output = self.rpc(
            "eth_call",
            json!([{"to": contract, "data": encode(signature, args)}, "latest"]),
        );
        output.as_str().unwrap()[..66].parse().unwrap()
    }

    pub fn held(&self, token: &str, owner: Address) -> U256 {
        self.read(at(token), "balanceOf(address)", &[&owner])
    }

    pub fn allowance(&self, token: &str, owner: Address, spender: Address) -> U256 {
        self.read(at(token), "allowance(address,address)", &[&owner, &spender])
    }

    /// Sends a transaction from one of anvil's accounts, and returns its hash.
    pub fn submit(&self, transaction: Value) -> Value {
        self.rpc("eth_sendTransaction", json!([transaction]))
    }

    /// Calls a function from one of anvil's accounts, and waits for it to succeed.
    pub fn write(&self, from: Address, contract: Address, signature: &str, args: &[&dyn ToString]) {
        let mut transaction =
            json!({"from": from, "to": contract, "data": encode(signature, args)});
        // A pool that records its price once a second can need more gas in the block.
        let estimate = self.number("eth_estimateGas", json!([transaction]));
        transaction["gas"] = json!(estimate + U256::from(200_000));
        let hash = self.submit(transaction);
        assert_eq!(self.receipt(&hash)["status"], "0x1", "{signature}");
    }

    pub fn receipt(&self, hash: &Value) -> Value {
        super::wait_until("it is mined", || {
            !self
                .rpc("eth_getTransactionReceipt", json!([hash]))
                .is_null()
        });
        self.rpc("eth_getTransactionReceipt", json!([hash]))
    }

    /// The gas that a transaction used, and the wei that it cost.
    pub fn cost(&self, hash: &Value) -> (u64, U256) {
        let receipt = self.receipt(hash);
        let [gas, price] = ["gasUsed", "effectiveGasPrice"]
            .map(|name| receipt[name].as_str().unwrap().parse::<U256>().unwrap());
        (gas.to(), gas * price)
    }

    pub fn block_number(&self) -> u64 {
        self.number("eth_blockNumber", json!([])).to()
    }

    /// Runs `work`, and then puts the chain back as it was.
    pub fn undoing<T>(&self, work: impl FnOnce() -> T) -> T {
        let snapshot = self.rpc("evm_snapshot", json!([]));
        let result = work();
        assert_eq!(self.rpc("evm_revert", json!([snapshot])), true);
        result
    }

    pub fn automine(&self, on: bool) {
        self.rpc("evm_setAutomine", json!([on]));
    }

    pub fn mine(&self) {
        self.rpc("evm_mine", json!([]));
    }
}

impl Drop for Devnet {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub fn post(client: &ureq::Agent, url: &str, body: &Value) -> Value {
    let request = client.post(url).content_type("application/json");
    request
        .send(body.to_string())
        .unwrap()
        .body_mut()
        .read_json()
        .unwrap()
}

pub(super) fn ask(client: &ureq::Agent, url: &str, method: &str, params: Value) -> Value {
    let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
    let reply: Value = post(client, url, &request);
    assert!(reply["error"].is_null(), "{request}: {reply}");
    reply["result"].clone()
}

pub fn client() -> ureq::Agent {
    ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false)
        .build()
        .into()
}

pub(super) fn encode(signature: &str, args: &[&dyn ToString]) -> Bytes {
    let function = Function::parse(signature).unwrap();
    let values = function.inputs.iter().zip(args).map(|(input, arg)| {
        input
            .resolve()
            .unwrap()
            .coerce_str(&arg.to_string())
            .unwrap()
    });
    function
        .abi_encode_input(&values.collect::<Vec<_>>())
        .unwrap()
        .into()
}
