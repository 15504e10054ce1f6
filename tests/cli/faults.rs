//! Every network exchange of `tx sign` fails in turn, in every way, and the payees are paid once.

use std::process::Child;
use std::sync::{Arc, Mutex};

use alloy::primitives::{Address, B256, U256};
use alloy::signers::local::PrivateKeySigner;
use serde_json::{Value, json};

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    KillBefore,
    KillAfter,
    DropReply,
    /// A JSON-RPC error, after which that server stays down, so that no retry hides it.
    Error,
}

#[derive(Default)]
struct Trap {
    /// The fault, and how many exchanges pass before it.
    armed: Option<(Fault, usize)>,
    victim: Option<Child>,
    down: Option<String>,
}

/// One server in front of the node, the bundler and the paymaster, so that it sees their exchanges
/// in order.
struct Gateway {
    url: String,
    _listener: Listener,
    trap: Arc<Mutex<Trap>>,
}

impl Gateway {
    fn start(targets: [String; 3]) -> Self {
        let trap = Arc::<Mutex<Trap>>::default();
        let client = client();
        let shared = trap.clone();
        let listener = Listener::start(move |request| {
            let target = &targets[request.target[1..].parse::<usize>().unwrap()];
            serve(request, &mut shared.lock().unwrap(), |body| {
                post(&client, target, body).to_string()
            });
        });
        Self {
            url: listener.url.clone(),
            _listener: listener,
            trap,
        }
    }
}

fn serve(request: Request, trap: &mut Trap, forward: impl Fn(&Value) -> String) {
    let body = &request.body;
    let fault = trap
        .armed
        .take_if(|(_, left)| *left == 0)
        .map(|(fault, _)| fault);
    trap.armed.iter_mut().for_each(|(_, left)| *left -= 1);
    let (status, text) = match fault {
        None if trap.down.as_ref() == Some(&request.target) => (403, String::new()),
        None => (200, forward(body)),
        Some(Fault::Error) => {
            trap.down = Some(request.target.clone());
            let error = json!({"code": -32000, "message": "broken"});
            let reply = json!({"jsonrpc": "2.0", "id": body["id"], "error": error});
            (200, reply.to_string())
        }
        Some(fault) => {
            if fault != Fault::KillBefore {
                forward(body);
            }
            if fault != Fault::DropReply {
                trap.victim.as_mut().unwrap().kill().unwrap();
            }
            (502, String::new())
        }
    };
    request.respond(status, &text);
}

/// A funded key that has never been used, with a payment queued to each of two new payees.
fn two_payments(chain: &Devnet, aomi: Aomi, round: u64) -> (Aomi, [Address; 2]) {
    let key = B256::from(U256::from(round + 1));
    let payees = [0, 1]
        .map(|index| Address::from_word(B256::from(U256::from(u64::MAX - 2 * round - index))));
    chain.rpc(
        "anvil_setBalance",
        json!([
            PrivateKeySigner::from_bytes(&key).unwrap().address(),
            ether("1")
        ]),
    );
    chain.mine();
    let aomi = aomi
        .with("PRIVATE_KEY", &key.to_string())
        .with("AOMI_CHAIN_ID", "31337");
    aomi.add_input(
        "--trusted --file",
        &json!({"calls": payees.map(|to| json!({"to": to, "value": "0x7"}))}),
    )
    .ok();
    (aomi, payees)
}

#[track_caller]
fn assert_paid_once(chain: &Devnet, aomi: &Aomi, payees: [Address; 2], case: &str) {
    assert_eq!(
        payees.map(|payee| chain.eth(payee)),
        [U256::from(7); 2],
        "{case}"
    );
    let listed = aomi.json("tx list").ok()["signed"].take();
    for signed in [&listed[0], &listed[1]] {
        assert!(
            signed["status"] == "confirmed" && chain.receipt(&signed["txHash"])["status"] == "0x1",
            "{case}: {listed}"
        );
    }
}

/// Values of `AOMI_TEST_SIGNER`.
const LOCAL_KEY: &str = "";
const SLOW_SIGNER: &str = "slow";

fn survives_every_fault(flags: &[&str], is_sponsored: bool, signer: &str) {
    let chain = Devnet::start(&[]);
    let bundler = is_sponsored.then(|| Bundler::start(&chain));
    let [bundler_url, paymaster_url] = bundler
        .as_ref()
        .map_or([&chain.url; 2], |one| [&one.url, &one.paymaster]);
    let gateway = Gateway::start([
        chain.url.clone(),
        bundler_url.clone(),
        paymaster_url.clone(),
    ]);
    let command = [&["tx", "sign", "tx-1", "tx-2", "--json"], flags].concat();
    let mut round = 0;
    let mut tried = 0;
    for fault in [
        Fault::KillBefore,
        Fault::KillAfter,
        Fault::DropReply,
        Fault::Error,
    ] {
        for exchange in 0.. {
            let mut aomi = Aomi::on(&format!("{}/0", gateway.url)).with("AOMI_TEST_SIGNER", signer);
            if is_sponsored {
                aomi = aomi.with("AOMI_BUNDLER_URL", &format!("{}/1", gateway.url));
                aomi = aomi.with("AOMI_PAYMASTER_URL", &format!("{}/2", gateway.url));
            }
            let (aomi, payees) = two_payments(&chain, aomi, round);
            round += 1;
            {
                let mut trap = gateway.trap.lock().unwrap();
                let victim = aomi.spawn(&[&command[..], &["--timeout", "2"]].concat());
                *trap = Trap {
                    armed: Some((fault, exchange)),
                    victim: Some(victim),
                    down: None,
                };
            }
            wait_until("it ends", || {
                gateway
                    .trap
                    .lock()
                    .unwrap()
                    .victim
                    .as_mut()
                    .unwrap()
                    .try_wait()
                    .unwrap()
                    .is_some()
            });
            let Trap { armed, victim, .. } = std::mem::take(&mut *gateway.trap.lock().unwrap());
            let first = Ran::of(victim.unwrap());
            let case = format!("{fault:?} at exchange {exchange}");
            if (2..=5).contains(&first.code) {
                assert_eq!(
                    aomi.json("tx list").ok()["signed"],
                    json!([]),
                    "{case} promised that nothing was sent: {first:?}"
                );
            }
            let second = aomi.run(&command);
            assert_eq!(second.code, 0, "{case}: {first:#?} {second:#?}");
            assert_paid_once(&chain, &aomi, payees, &case);
            if armed.is_some() && first.code == 0 {
                break;
            }
            tried += 1;
        }
    }
    println!("{tried} faults with {flags:?}");
    assert!(tried > 40, "{tried}");
}

#[test]
fn plain_transactions_survive_every_fault() {
    survives_every_fault(&["--eoa"], false, LOCAL_KEY);
}

#[test]
fn an_eip_7702_batch_survives_every_fault() {
    survives_every_fault(&["--aa-mode", "7702"], false, LOCAL_KEY);
}

/// With `--pay-gas` the fallback is open, and must be taken only while nothing is signed.
#[test]
fn an_operation_survives_every_fault() {
    survives_every_fault(&["--pay-gas"], true, LOCAL_KEY);
}

#[test]
fn plain_transactions_by_a_slow_signer_survive_every_fault() {
    survives_every_fault(&["--eoa"], false, SLOW_SIGNER);
}

#[test]
fn an_eip_7702_batch_by_a_slow_signer_survives_every_fault() {
    survives_every_fault(&["--aa-mode", "7702"], false, SLOW_SIGNER);
}

#[test]
fn an_operation_by_a_slow_signer_survives_every_fault() {
    survives_every_fault(&["--pay-gas"], true, SLOW_SIGNER);
}

#[test]
fn ten_racing_signers_pay_once_on_each_path_and_on_all_at_once() {
    let (chain, bundler, _) = setup_bundled(&[]);
    let ways = ["--eoa", "--aa-mode=7702", "--aa-mode=4337"];
    for (round, ways) in (0..).zip([&ways[..1], &ways[1..2], &ways[2..], &ways]) {
        let (aomi, payees) = two_payments(
            &chain,
            Aomi::on(&chain.url).with("AOMI_BUNDLER_URL", &bundler.url),
            round,
        );
        let racers: Vec<Child> = ways
            .iter()
            .cycle()
            .take(10)
            .map(|way| aomi.spawn(&["tx", "sign", "tx-1", "tx-2", way, "--json"]))
            .collect();
        let hashes: Vec<Value> = racers
            .into_iter()
            .map(|racer| Ran::of(racer).ok()["txHashes"].take())
            .collect();
        assert!(hashes.iter().all(|one| *one == hashes[0]), "{hashes:?}");
        assert_paid_once(&chain, &aomi, payees, ways[0]);
    }
}

#[test]
fn nothing_is_sent_on_any_path_when_the_journal_cannot_be_written() {
    let (chain, bundler, _) = setup_bundled(&[]);
    let [node, bundler] = [&chain.url, &bundler.url].map(|url| Proxy::watch(url));
    for (round, way) in (0..).zip(["--eoa", "--aa-mode 7702", "--aa-mode 4337"]) {
        let (aomi, payees) = two_payments(
            &chain,
            Aomi::on(&node.url).with("AOMI_BUNDLER_URL", &bundler.url),
            round,
        );
        // A link to nowhere reads as an empty folder, and stops the write also for root.
        std::fs::create_dir(aomi.file("journal")).unwrap();
        std::os::unix::fs::symlink(aomi.scratch("gone/for/good"), aomi.file("journal/open"))
            .unwrap();
        aomi.json(&format!("tx sign tx-1 tx-2 {way}"))
            .fails(1, "journal");
        assert_eq!(
            (
                payees.map(|payee| chain.eth(payee)),
                node.signed_transactions() + bundler.signed_transactions()
            ),
            ([U256::ZERO; 2], 0)
        );
    }
}
