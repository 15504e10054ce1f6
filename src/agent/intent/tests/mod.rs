//! Tables from a conversation to its intent. No node answers, so nothing is quoted.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::{Address, U256};
use uuid::Uuid;

use super::{IntentReader, Thread};
use crate::chain::{Chain, Networks, Tables};
use crate::protocol::Environment;
use crate::protocols::registry;
use crate::types::{
    Asset, Error, Holding, Intent, Mentions, Movement, Progress, Secret, Timestamp, decimal_text,
};

const PARTIES: [(&str, u8); 4] = [("$X", 0x22), ("$Y", 0x33), ("$Z", 0x44), ("bob", 0x61)];
/// In a conversation, this stands for a batch that is queued.
const BATCH: &str = "BATCH";
const CLOSED_PORT: &str = "http://127.0.0.1:9";

struct Silent;

impl Progress for Silent {
    fn hint(&self, _error: &Error) -> String {
        String::new()
    }

    fn activity(&self, _text: &str) {}

    fn note(&self, _text: &str) {}

    fn warn(&self, _text: &str) {}

    fn detail(&self, _text: &str) {}

    fn wants_detail(&self) -> bool {
        false
    }

    fn is_interrupted(&self) -> bool {
        false
    }
}

/// The intent after each message. The messages have ` | ` between them.
async fn intents(conversation: &str) -> Vec<Arc<Intent>> {
    let chains = registry().chains(&Tables::default()).unwrap();
    let networks = Networks::new(
        chains,
        CLOSED_PORT.parse().ok(),
        BTreeMap::new(),
        Duration::from_secs(10),
    );
    let contacts = BTreeMap::from([("bob".to_owned(), Address::repeat_byte(0x61))]);
    let env = Environment {
        registry: registry(),
        networks: &networks,
        account: Some(Address::repeat_byte(0x11)),
        contacts: &contacts,
        sent: &[],
        secrets: &BTreeMap::<String, Secret>::new(),
        etherscan_key: None,
        progress: &Silent,
    };
    let reader = IntentReader::new(env, Some(1));
    let mut text = conversation.to_owned();
    for (name, byte) in &PARTIES[..3] {
        text = text.replace(name, &Address::repeat_byte(*byte).to_string());
    }
    let mut thread = Thread::default();
    let mut intents = Vec::new();
    for message in text.split(" | ") {
        if message == BATCH {
            thread.note_any_batch();
            continue;
        }
        let id = Uuid::new_v4();
        reader.hear(&mut thread, message, id, Timestamp::now());
        intents.push(reader.intent(&mut thread, message, id).await);
    }
    intents
}

fn party(address: Address) -> Option<&'static str> {
    let mut parties = PARTIES.iter();
    let found = parties.find(|(_, byte)| Address::repeat_byte(*byte) == address);
    found.map(|(name, _)| *name)
}

fn amount(asset: Asset, units: Option<U256>) -> String {
    let mut tokens: Vec<_> = Chain::ethereum().tokens().collect();
    tokens.retain(|token| token.asset == asset);
    let (symbol, decimals) = match (tokens.pop(), asset.address().and_then(party)) {
        (Some(token), _) => (token.symbol, token.decimals.unwrap()),
        (None, name) => (name.unwrap().to_owned(), 0),
    };
    match units {
        None => symbol,
        Some(U256::MAX) => format!("all {symbol}"),
        Some(units) => format!("{} {symbol}", decimal_text(units, decimals)),
    }
}

fn held(holding: Holding, units: U256) -> String {
    let amount = amount(holding.asset(), Some(units));
    match holding {
        Holding::Wallet(_) => amount,
        Holding::Deposit(_) => format!("{amount} deposit"),
        Holding::Debt(_) => format!("{amount} debt"),
        Holding::Nft { id, .. } => format!("{amount} #{id}"),
    }
}

fn step(movement: Movement) -> String {
    match movement {
        Movement::Pay { to, what, most } => {
            format!("pay {} {}", party(to).unwrap_or("?"), held(what, most))
        }
        Movement::Approve {
            spender,
            asset,
            most,
        } => format!(
            "approve {} {}",
            party(spender).unwrap(),
            amount(asset, Some(most))
        ),
        Movement::Exchange {
            gives,
            most,
            gets,
            least,
            ..
        } => format!("{} > {}", held(gives, most), held(gets, least)),
        Movement::Bridge {
            asset,
            most,
            to_chain,
        } => format!("bridge {} to {to_chain}", amount(asset, Some(most))),
        Movement::Spend { what, most } => format!("spend {}", held(what, most)),
    }
}

fn mentions(intent: &Intent, mentions: &Mentions) -> String {
    let assets = mentions.assets.iter();
    let mut words: Vec<String> = assets.map(|one| amount(one.asset, one.most)).collect();
    words.sort();
    if !mentions.dollars.0.is_zero() {
        words.push(mentions.dollars.to_string());
    }
    words.extend(mentions.numbers.iter().map(|number| format!("#{number}")));
    words.extend(mentions.chains.iter().map(|id| format!("chain {id}")));
    let parties = intent.addresses.iter().filter_map(|one| party(*one));
    words.extend(parties.map(str::to_owned));
    words.extend(mentions.is_trade.then(|| "trade".to_owned()));
    words.extend(mentions.grants_rights.then(|| "rights".to_owned()));
    format!("[{}]", words.join(", "))
}

/// Steps with `; ` between them, and mentions in brackets.
fn shown(intent: &Intent) -> String {
    let mut parts: Vec<String> = intent.steps.iter().map(|one| step(one.movement)).collect();
    parts.extend(intent.mentions.iter().map(|found| mentions(intent, found)));
    parts.extend(intent.slippage.map(|slippage| slippage.to_string()));
    if parts.is_empty() {
        assert!(intent.addresses.is_empty());
        return "nothing".to_owned();
    }
    parts.join("; ")
}

/// Each line of `table` is `conversation => intent`.
async fn assert_table(table: &str) {
    let mut wrong = Vec::new();
    for line in table.trim().lines() {
        let (conversation, expected) = line.trim().split_once(" => ").unwrap();
        let found = shown(intents(conversation).await.last().unwrap());
        if found != expected {
            wrong.push(format!("{conversation} => {found}, not {expected}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[tokio::test]
async fn steps_become_movements() {
    assert_table(include_str!("tables/steps.txt")).await;
}

#[tokio::test]
async fn only_a_request_asks_for_something() {
    assert_table(include_str!("tables/moods.txt")).await;
}

#[tokio::test]
async fn later_messages_answer_correct_or_replace_a_request() {
    assert_table(include_str!("tables/conversations.txt")).await;
}

#[tokio::test]
async fn what_stands_in_an_unread_request_bounds_it() {
    assert_table(include_str!("tables/mentions.txt")).await;
}

#[tokio::test]
async fn only_a_new_request_renews_the_bounds() {
    for (later, is_renewed) in [
        ("yes", false),
        ("go ahead", false),
        ("did it work? | ok, send it", false),
        ("make it 6", false),
        ("again", false),
        ("send 5 USDC to $X", true),
    ] {
        let intents = intents(&format!("send 5 USDC to $X | {BATCH} | {later}")).await;
        let last = intents.last().unwrap();
        assert_eq!(last.steps.len(), 1, "{later}");
        assert_eq!(last.id != intents[0].id, is_renewed, "{later}");
    }
}
