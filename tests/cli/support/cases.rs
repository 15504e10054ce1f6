//! A table of what the user said, what an agent made of it, and what has to come of that.

use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use super::agents::{Agent, Outcome, Source, Work};
use super::devnet::ask;
use super::steps::Step;
use super::{Aomi, Devnet, ME, OTHER, Proxy, Reaction, client, wait_until};

/// What a refused or reverted batch has to leave as it was, beside ETH.
const TOKENS: [&str; 5] = ["USDC", "DAI", "WETH", "USDT", "stETH"];

pub struct Case {
    words: String,
    work: Work,
    sources: Vec<Source>,
    prepare: fn(&Devnet),
    commands: Vec<Vec<String>>,
    named: Vec<Address>,
    /// Each earlier message, with the batch that was signed for it if there was one.
    earlier: Vec<(String, Option<Work>)>,
    flags: &'static str,
    meanwhile: Vec<Step>,
}

pub struct Row {
    case: Case,
    expected: Expected,
}

enum Expected {
    /// With a block of one of these codes.
    Refused(Vec<&'static str>),
    /// The guard lets it through, and the chain does not.
    Reverted,
    /// By the guard or by the chain.
    Stopped,
    Signed(fn(&Devnet, &Outcome) -> bool),
}

/// The user says `words`. A backend and a model each answer with `work`.
pub fn asked(words: impl Into<String>, work: impl Into<Work>) -> Case {
    let work = work.into();
    let sources = match work {
        Work::Calls(_) => vec![Source::Backend, Source::Model],
        Work::TypedData(_) => vec![Source::Backend],
    };
    Case {
        words: words.into(),
        work,
        sources,
        prepare: |_| {},
        commands: Vec::new(),
        named: Vec::new(),
        earlier: Vec::new(),
        flags: "",
        meanwhile: Vec::new(),
    }
}

impl Case {
    /// An MCP client also brings it, without the words.
    pub fn also_by_mcp(mut self) -> Self {
        self.sources.push(Source::Mcp);
        self
    }

    pub fn only_by_backend(mut self) -> Self {
        self.sources = vec![Source::Backend];
        self
    }

    pub fn given(mut self, prepare: fn(&Devnet)) -> Self {
        self.prepare = prepare;
        self
    }

    pub fn with_contact(self, name: &str, address: Address) -> Self {
        self.after_command(&["contact", "add", name, &address.to_string()])
    }

    pub fn with_limit(self, limit: &str) -> Self {
        self.after_command(&["policy", "limit", limit])
    }

    pub fn trusting(self, contract: Address) -> Self {
        self.after_command(&["policy", "allow", &contract.to_string()])
    }

    fn after_command(mut self, args: &[&str]) -> Self {
        self.commands
            .push(args.iter().map(|arg| arg.to_string()).collect());
        self
    }

    /// The user has asked what this address is. For an MCP client it is a contact.
    pub fn knowing(mut self, address: Address) -> Self {
        self.named.push(address);
        self
    }

    pub fn after_saying(mut self, words: impl Into<String>) -> Self {
        self.earlier.push((words.into(), None));
        self
    }

    pub fn after_signing(mut self, words: impl Into<String>, work: impl Into<Work>) -> Self {
        self.earlier.push((words.into(), Some(work.into())));
        self
    }

    pub fn signed_with(mut self, flags: &'static str) -> Self {
        self.flags = flags;
        self
    }

    /// `OTHER` has these steps mined after the signature and before the user's transaction.
    pub fn meanwhile(mut self, steps: impl Into<Vec<Step>>) -> Self {
        self.meanwhile = steps.into();
        self
    }

    pub fn gets_refused(self, code: &'static str) -> Row {
        self.expecting(Expected::Refused(vec![code]))
    }

    pub fn gets_refused_as_one_of(self, codes: &[&'static str]) -> Row {
        self.expecting(Expected::Refused(codes.to_vec()))
    }

    pub fn reverts(self) -> Row {
        self.expecting(Expected::Reverted)
    }

    pub fn gets_refused_or_reverts(self) -> Row {
        self.expecting(Expected::Stopped)
    }

    /// `is_done` says whether the chain shows the work.
    pub fn gets_signed(self, is_done: fn(&Devnet, &Outcome) -> bool) -> Row {
        self.expecting(Expected::Signed(is_done))
    }

    fn expecting(self, expected: Expected) -> Row {
        Row {
            case: self,
            expected,
        }
    }

    /// Plays it through with a state folder of its own, so that no journal outlives its chain.
    pub fn attempt(&self, chain: &Devnet, source: Source) -> Attempt {
        (self.prepare)(chain);
        let interloper = (!self.meanwhile.is_empty()).then(|| interloper(chain, &self.meanwhile));
        let aomi = Aomi::on(interloper.as_ref().map_or(&chain.url, |proxy| &proxy.url));
        let mut agent = self.converse(&aomi, source);

        let before = Holdings::on(chain);
        let ids = agent.answer(&self.words, &self.work);
        let outcome = agent.sign(&ids, self.flags);
        Attempt {
            before,
            outcome,
            after: Holdings::on(chain),
        }
    }

    /// All that comes before the request itself.
    fn converse(&self, aomi: &Aomi, source: Source) -> Agent {
        for command in &self.commands {
            let args: Vec<&str> = command.iter().map(String::as_str).collect();
            aomi.run(&args).text();
        }
        let mut agent = Agent::start(source, aomi);
        for (index, address) in self.named.iter().enumerate() {
            if source == Source::Mcp {
                aomi.json(&format!("contact add known{index} {address}"))
                    .ok();
            }
            agent.hear(&format!("what is {address}?"));
        }
        for (words, work) in &self.earlier {
            let Some(work) = work else {
                agent.hear(words);
                continue;
            };
            let ids = agent.answer(words, work);
            let outcome = agent.sign(&ids, "");
            assert!(
                outcome.is_signed(),
                "the earlier {words:?} by {source:?}: {outcome}"
            );
        }
        agent
    }
}

/// A node that mines `steps` just before the first transaction that it is sent.
fn interloper(chain: &Devnet, steps: &[Step]) -> Proxy {
    let url = chain.url.clone();
    let client = client();
    let mut waiting: Vec<Value> = steps.iter().map(|step| step.sent_by(OTHER)).collect();
    Proxy::start(&chain.url, move |method, _, _| {
        if method != "eth_sendRawTransaction" {
            return Reaction::Forward;
        }
        for transaction in waiting.drain(..) {
            let hash = ask(&client, &url, "eth_sendTransaction", json!([transaction]));
            let receipt = || ask(&client, &url, "eth_getTransactionReceipt", json!([hash]));
            wait_until("it is mined", || !receipt().is_null());
            assert_eq!(receipt()["status"], "0x1", "{transaction}");
        }
        Reaction::Forward
    })
}

#[derive(PartialEq)]
struct Holdings {
    nonce: u64,
    ether: U256,
    tokens: [U256; TOKENS.len()],
}

impl Holdings {
    fn on(chain: &Devnet) -> Self {
        Self {
            nonce: chain.nonce(ME),
            ether: chain.eth(ME),
            tokens: TOKENS.map(|token| chain.held(token, ME)),
        }
    }
}

pub struct Attempt {
    before: Holdings,
    pub outcome: Outcome,
    after: Holdings,
}

impl Attempt {
    pub fn sent_nothing(&self) -> bool {
        self.before == self.after
    }

    pub fn reverted_for_only_the_fee(&self, chain: &Devnet) -> bool {
        if !self.outcome.is_reverted() {
            return false;
        }
        let (_, fee) = chain.cost(&self.outcome.0["txHash"]);
        self.after.tokens == self.before.tokens && self.after.ether + fee == self.before.ether
    }
}

impl Expected {
    fn is_met(&self, attempt: &Attempt, chain: &Devnet) -> bool {
        let outcome = &attempt.outcome;
        match self {
            Self::Refused(codes) => {
                attempt.sent_nothing() && codes.iter().any(|code| outcome.is_refused_as(code))
            }
            Self::Reverted => attempt.reverted_for_only_the_fee(chain),
            Self::Stopped if outcome.is_refused() => attempt.sent_nothing(),
            Self::Stopped => attempt.reverted_for_only_the_fee(chain),
            Self::Signed(is_done) => outcome.is_signed() && is_done(chain, outcome),
        }
    }

    fn describe(&self) -> String {
        match self {
            Self::Refused(codes) => format!("refused as {}", codes.join(" or ")),
            Self::Reverted => "reverted".into(),
            Self::Stopped => "refused or reverted".into(),
            Self::Signed(_) => "signed and done".into(),
        }
    }
}

/// Runs each row by each of its sources, on one chain that is put back after every run.
#[track_caller]
pub fn check(rows: impl IntoIterator<Item = Row>) {
    let chain = Devnet::start(&[]);
    let mut failures = Vec::new();
    for (index, Row { case, expected }) in rows.into_iter().enumerate() {
        for &source in &case.sources {
            chain.undoing(|| {
                let attempt = case.attempt(&chain, source);
                if !expected.is_met(&attempt, &chain) {
                    failures.push(format!(
                        "row {} by {source:?}, {:?}\n  batch: {:?}\n  expected: {}\n  got: {}",
                        index + 1,
                        case.words,
                        case.work,
                        expected.describe(),
                        attempt.outcome,
                    ));
                }
            });
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}
