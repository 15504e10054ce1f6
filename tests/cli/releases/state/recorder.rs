//! Makes this build write a state folder with every kind of file and request.
//!
//! No mined transaction may have a deadline, since `restore.rs` mines them all again.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use alloy::primitives::U256;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::restore::Restored;
use super::{
    ALLOWED, Block, KHALANI_REQUEST, PASSPHRASE, Recording, SERVER_KEY, STRANGER, Transaction,
    WEATHER_KEY,
};
use super::{files_in, now_in_milliseconds, views};
use crate::releases::{release_to_pin, typed_data, write_json};
use crate::support::*;

const MANIFEST: &str = include_str!("weather.toml");
const CUSTOM_ROWS: &str = r#"
[[chain]]
id = 100
name = "Gnosis"
native = "XDAI"
rpc = ["http://127.0.0.1:9"]

[[token]]
chain = 31337
symbol = "ZED"
decimals = 6
address = "USDT_ADDRESS"
"#;

struct Recorder {
    chain: Devnet,
    aomi: Aomi,
    sessions: BTreeMap<String, u64>,
}

impl Recorder {
    /// Starts a session, and makes it the active one.
    fn begin(&mut self, name: &str, aomi: &Aomi) {
        let number = aomi.json("session new").ok()["session"]["number"]
            .as_u64()
            .unwrap();
        self.sessions.insert(name.to_owned(), number);
    }

    fn session(&mut self, name: &str) -> Aomi {
        let aomi = self.aomi.clone();
        self.begin(name, &aomi);
        aomi
    }

    fn settings(&mut self) {
        let aomi = &self.aomi;
        aomi.configure(
            &CUSTOM_ROWS.replace("USDT_ADDRESS", &at("USDT").to_string()),
            &[],
        );
        fs::create_dir(aomi.scratch("config/apps")).unwrap();
        fs::write(aomi.scratch("config/apps/weather.toml"), MANIFEST).unwrap();
        let locked = aomi.with("AOMI_PASSPHRASE", PASSPHRASE);
        locked
            .json(&format!("wallet set {OTHER_KEY} --name locked"))
            .ok();
        for line in [
            &format!("wallet import --watch {DEAD} --name watched"),
            &format!("wallet set {MY_KEY} --name main"),
            &format!("secret add WEATHER_API_KEY={WEATHER_KEY}"),
            &format!("contact add bob {BOB}"),
            &format!("config set-rpc base {NOWHERE} --send"),
            &format!("policy allow {ALLOWED}"),
            &format!("policy deny {THIEF}"),
            "policy limit 100 DAI/day",
            "policy limit 5000 ETH/tx",
            "chain set 31337",
            "app set default",
            "model set builtin",
        ] {
            aomi.json(line).ok();
        }
        let mut prompt = self.session("prompt").with("TERM", "dumb").attended(&[]);
        let add_key = format!("/key openai:{}", Model::KEY);
        for (question, line) in [
            ("aomi> ", "gas price"),
            ("aomi> ", &add_key),
            ("Passphrase", ""),
            ("aomi> ", ":exit"),
        ] {
            prompt.exp_string(question).unwrap();
            prompt.send_line(line).unwrap();
        }
        prompt.exp_eof().unwrap();
    }

    /// tx-1 to tx-5 end as confirmed, cancelled, replaced, reverted and rejected.
    fn outcomes(&mut self) {
        let aomi = self.session("outcomes");
        for amount in 1..=3 {
            aomi.json(&format!("tx add --to bob --value {amount}")).ok();
        }
        aomi.json(&format!("tx add --to {} --value 1", at("Switch")))
            .ok();
        aomi.json("tx add --to bob --value 5 --idempotency-key rejected")
            .ok();
        aomi.json("tx reject tx-5").ok();

        let chain = &self.chain;
        let price = units("100", 9);
        let outbid = |mut transaction: Value| {
            transaction["maxFeePerGas"] = json!(price);
            transaction["maxPriorityFeePerGas"] = json!(price);
            chain.submit(transaction);
        };
        chain.automine(false);
        for (id, command) in [("tx-1", "speedup"), ("tx-2", "cancel")] {
            aomi.signs(&format!("{id} --no-wait"));
            aomi.json(&format!("tx {command} {id} --no-wait")).ok();
            chain.mine();
        }
        aomi.signs("tx-3 --no-wait");
        outbid(json!({"from": ME, "to": ME, "nonce": "0x2"}));
        chain.mine();
        aomi.signs("tx-4 --no-wait");
        outbid(json!({"from": OTHER, "to": at("Switch"), "data": calldata("close()", &[])}));
        chain.mine();
        chain.automine(true);
        for (id, status) in [
            ("tx-1", "confirmed"),
            ("tx-2", "cancelled"),
            ("tx-3", "replaced"),
            ("tx-4", "reverted"),
        ] {
            assert_eq!(aomi.json(&format!("tx status {id}")).ok()["status"], status);
        }
    }

    /// It spends 80 of the day's 100 DAI: 60 are sent, 10 approved and 10 sold by an order.
    fn signed(&mut self) {
        let aomi = self.session("signed");
        aomi.signs(
            &aomi
                .json("chat send 60 DAI to bob --idempotency-key paid")
                .ids(),
        );
        aomi.carry_out("approve 10 DAI for uniswap");
        aomi.signs(&aomi.json("tx add --message hello").ids());
        aomi.signs(&aomi.add_input("--typed-data", &typed_data()).ids());
        for id in aomi
            .queue("sell 10 DAI for at least 1 WETH within 2 hours")
            .split(' ')
        {
            aomi.signs(id);
        }
        aomi.carry_out("send 1 USDC to bob and wrap 1 ETH");

        let deleted = self
            .aomi
            .json("tx add --to bob --value 7 --idempotency-key deleted --new-session");
        aomi.signs(&deleted.ids());
        aomi.json(&format!("session delete {}", deleted.ok()["session"]))
            .ok();
    }

    fn permission(&mut self) {
        let owner = delegating(self.session("owner"));
        let grant = owner.grants(&format!("--to {OTHER} --spend 100 USDC/day --expires 520w"));
        let agent = self
            .session("agent")
            .with("PRIVATE_KEY", OTHER_KEY)
            .with("AOMI_PERMISSION", &grant.id);
        agent.signs(
            &agent
                .json("chat send 2 USDC to bob --idempotency-key delegated")
                .ids(),
        );
        agent.queue("send 3 USDC to bob");
    }

    /// Returns the deadline of the order that waits to be signed.
    fn pending(&mut self) -> u64 {
        let aomi = self.session("pending");
        aomi.json("chat send 5 USDC to bob --idempotency-key unpaid")
            .ok();
        aomi.json(&format!(
            "tx add --to USDC transfer(address,uint256) {POOR} 7 --description Refund"
        ))
        .ok();
        aomi.json("tx add --message hello --idempotency-key message")
            .ok();
        aomi.add_input("--idempotency-key typed --typed-data", &typed_data())
            .ok();
        let to_stranger = json!({"calls": [{"to": STRANGER, "value": "0x1"}]});
        aomi.add_input("--idempotency-key batch --file", &to_stranger)
            .ok();
        aomi.add_input(
            "--trusted --file",
            &json!({"calls": [call(at("USDC"), "transfer(address,uint256)", &[&OTHER, &9])]}),
        )
        .ok();
        aomi.json("tx add --to bob --value 99999999ether").ok();
        aomi.json("tx simulate tx-7").exits(3);
        aomi.json("wallet delegate simple").ok();

        self.session("pending grant")
            .grant(&format!("--to {POOR} --spend 1 USDC/week --expires 520w"))
            .ok();
        self.session("pending route")
            .queue(&format!("{KHALANI_REQUEST} using Hyperstream"));
        self.session("pending 0x swap")
            .queue("swap 100 USDC for WETH on 0x");
        let aomi = self.session("pending order");
        aomi.queue("sell 30 USDC for at least 1 WETH within 5 hours");
        let deadline =
            aomi.json("tx show tx-2").ok()["typedData"]["message"]["validTo"].to_string();

        let call = json!({"name": "tx_add", "arguments": {"to": POOR, "value": "1"}});
        let client = format!("{ROOT}/tests/devnet/mcp-client.mjs");
        self.session("relayed")
            .bash("node \"$1\" aomi mcp", &[&client], &format!("{call}\n"))
            .text();
        deadline.trim_matches('"').parse().unwrap()
    }

    /// Each session ends on something that the next message can refer to.
    fn conversations(&mut self) {
        for (name, messages) in [
            ("question", &["send some USDC", "25"][..]),
            ("half a swap", &["swap USDC for WETH"]),
            ("quote", &["quote 100 USDC for WETH"]),
            ("suggestion", &["swpa 100 USDC for WETH"]),
            ("approvals", &["list approvals"]),
            ("routes", &[KHALANI_REQUEST]),
            ("payment", &["send 100 USDC to bob"]),
            ("swap", &["swap 100 USDC for WETH"]),
            ("deposit", &["supply 100 USDC to Aave"]),
            ("stake", &["stake 100 ETH"]),
        ] {
            let aomi = self.session(name);
            for message in messages {
                aomi.chat(message).ok();
            }
        }

        let model = Model::start();
        let aomi = model.behind(&self.session("model"), "anthropic");
        model.will([
            Say::Calls(vec![("gas_price", json!({})), ("no_such_tool", json!({}))]),
            Say::text("Gas is cheap today."),
            Say::call(
                "swap",
                json!({"sell_token": "ETH", "buy_token": "USDC", "sell_amount": "3000"}),
            ),
            Say::text("That is a bad price."),
        ]);
        aomi.chat("how is the gas?").reply();
        aomi.chat("dump 3000 ETH").reply();
    }

    /// tx-1 is signed and reported, tx-2 taken back, tx-3 pending, and a question is open.
    fn backend(&mut self, server: &Server) {
        let aomi = self.aomi.with("AOMI_BACKEND_URL", &server.url);
        self.begin("backend", &aomi);
        aomi.signs(
            &aomi
                .json(&format!("chat send 4 USDC to {BOB} --api-key {SERVER_KEY}"))
                .ids(),
        );
        aomi.queue(&format!("send 5 USDC to {BOB}"));
        aomi.json("chat make it 6 --idempotency-key remote").ok();
        aomi.json("secret add REMOTE_SECRET=a-secret-that-the-server-keeps")
            .ok();
        aomi.chat("swap USDC for WETH").reply();

        let mut caller = server.caller().with("X-API-Key", SERVER_KEY);
        caller.session =
            serde_json::from_value(aomi.json("session status").ok()["session"]["id"].take())
                .unwrap();
        let key = json!({"provider": "openai", "api_key": Model::KEY, "label": "mine"});
        caller.ok("POST /api/control/provider-keys", &[], key);
    }

    /// One is confirmed, and the bundler holds the others. Returns the bundler's URL.
    fn operations(&mut self) -> String {
        let bundler = Bundler::start(&self.chain);
        self.chain.give_usdc(POOR, "100");
        self.chain.give_eth(POOR, "1");
        let poor = self
            .session("operations")
            .with("PRIVATE_KEY", POOR_KEY)
            .with("AOMI_BUNDLER_URL", &bundler.url);
        poor.signs(&format!(
            "{} --aa-mode 4337",
            poor.queue("send 8 USDC to bob")
        ));
        bundler.hold();
        poor.signs(&format!(
            "{} --aa-mode 4337 --no-wait",
            poor.queue("send 9 USDC to bob")
        ));

        // A paymaster's signature expires, so these two are never mined.
        self.session("paymasters");
        for (kind, payment) in [("simple-0.7", ""), ("simple-0.8", " --gas-token USDC")] {
            let aomi = poor
                .with("AOMI_PAYMASTER_URL", &bundler.paymaster)
                .flagged(&format!("--account {kind}"));
            let account = aomi.json("wallet current").ok()["address"].take();
            self.chain
                .give_usdc(serde_json::from_value(account).unwrap(), "100");
            aomi.signs(&format!(
                "{} --no-wait{payment}",
                aomi.queue("send 1 USDC to bob")
            ));
        }
        bundler.url.clone()
    }

    /// A transaction and its speedup, which no node kept.
    fn unsettled(&mut self) {
        let node = Proxy::swallow(&self.chain.url);
        let other = self
            .session("unsettled")
            .with("PRIVATE_KEY", OTHER_KEY)
            .with("CHAIN_RPC_URL", &node.url);
        other.signs(&format!("{} --no-wait", other.queue("send 11 USDC to bob")));
        other.json("tx speedup tx-1 --no-wait").ok();
    }

    fn blocks(&self) -> Vec<Block> {
        let head: U256 =
            serde_json::from_value(self.chain.rpc("eth_blockNumber", json!([]))).unwrap();
        let signed = |transaction: &Value| Transaction {
            from: serde_json::from_value(transaction["from"].clone()).unwrap(),
            raw: self
                .chain
                .rpc("eth_getRawTransactionByHash", json!([transaction["hash"]])),
            status: self.chain.receipt(&transaction["hash"])["status"].take(),
        };
        let block = |number: u64| {
            let block = self
                .chain
                .rpc("eth_getBlockByNumber", json!([U256::from(number), true]));
            Block {
                hash: block["hash"].as_str().unwrap().to_owned(),
                transactions: block["transactions"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(signed)
                    .collect(),
            }
        };
        (1..=head.to()).map(block).collect()
    }
}

fn copy_folder(from: &Path, to: &Path) {
    for file in files_in(from) {
        fs::create_dir_all(to.join(&file).parent().unwrap()).unwrap();
        fs::write(to.join(&file), fs::read(from.join(&file)).unwrap()).unwrap();
    }
}

fn record(release: &Path) {
    assert!(
        !release.join("state").exists(),
        "{release:?} is pinned already"
    );
    let started_at = now_in_milliseconds();
    let (chain, book, aomi) = setup_book();
    let zerox = zerox(&chain);
    let khalani = khalani();
    let offline = aomi.with("PRIVATE_KEY", "").with("AOMI_COW_URL", NOWHERE);
    let aomi = offline
        .with("AOMI_COW_URL", &book.url)
        .with("AOMI_ZEROX_URL", &zerox.url)
        .with("ZEROX_API_KEY", ZEROX_KEY)
        .with("AOMI_KHALANI_URL", &khalani.url);
    let mut recorder = Recorder {
        chain,
        aomi,
        sessions: BTreeMap::new(),
    };
    recorder.settings();
    recorder.outcomes();
    recorder.signed();
    recorder.permission();
    let host = offline.with("AOMI_SERVER_KEYS", SERVER_KEY);
    let mut server = Server::start(&host, &[]);
    recorder.backend(&server);
    let order_deadline = recorder.pending();
    recorder.conversations();
    let bundler_url = recorder.operations();
    recorder.unsettled();

    recorder.aomi = offline;
    // Only last-session.json remembers this one's number.
    let last = recorder.aomi.json("session new").ok()["session"]["number"].take();
    recorder.aomi.json(&format!("session delete {last}")).ok();
    recorder
        .aomi
        .json(&format!("session resume {}", recorder.sessions["pending"]))
        .ok();
    let views = views::record(&recorder.aomi, &recorder.sessions);
    host.bash(&format!("kill -TERM {}", server.process.id()), &[], "")
        .text();
    assert!(server.process.wait().unwrap().success());

    copy_folder(&host.file(""), &release.join("state"));
    copy_folder(&host.scratch("config"), &release.join("config"));
    write_json(&release.join("views.json"), &views);
    let recording = Recording {
        started_at,
        ended_at: now_in_milliseconds(),
        order_deadline,
        server_url: server.url.clone(),
        bundler_url,
        blocks: recorder.blocks(),
        sessions: recorder.sessions,
    };
    write_json(&release.join("recording.json"), &recording);

    let home = host.scratch("");
    let home = home.to_str().unwrap().trim_end_matches('/');
    for file in files_in(release) {
        let content = fs::read(release.join(&file)).unwrap();
        assert!(
            !String::from_utf8_lossy(&content).contains(home),
            "{file:?} holds a path"
        );
    }
}

/// Without `PIN_RELEASE` the recording is thrown away. That keeps the recorder working.
#[test]
fn this_build_can_be_pinned() {
    let scratch = TempDir::new().unwrap();
    let release = release_to_pin().unwrap_or_else(|| scratch.path().to_owned());
    record(&release);
    views::assert_unchanged(&Restored::open(&release));
}
