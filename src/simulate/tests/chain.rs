//! A chain in memory, which stands in for a node as the source of state.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use alloy::primitives::{Address, B256, Bytes, U256};
use serde_json::json;

use super::assembly::assemble;
use super::contracts::{OWNER, SUPPLY, balance_slot, nft, token_with};
use crate::chain::{Answer, Chain, Header, StateKey, StateValue};
use crate::simulate::batch::run_batch;
use crate::simulate::rules::{EvmFeatures, EvmRules};
use crate::simulate::snapshot::{Snapshot, StateSource};
use crate::simulate::world::World;
use crate::simulate::{Actor, Effects, Evidence, SimulatedStep, StepOutcome};
use crate::types::{
    Call, Code, Error, Payload, Proposal, Request, RequestId, Result, Timestamp, Untrusted,
};

pub const ME: Address = Address::repeat_byte(0x11);
pub const FRIEND: Address = Address::repeat_byte(0x22);
pub const THIEF: Address = Address::repeat_byte(0x33);
pub const TOKEN: Address = Address::repeat_byte(0x44);
pub const NFT: Address = Address::repeat_byte(0x55);
/// For a test's own contract.
pub const SHOP: Address = Address::repeat_byte(0x66);

pub static ETHEREUM: LazyLock<Arc<Chain>> = LazyLock::new(crate::protocols::ethereum);
pub const OSAKA: EvmFeatures = EvmFeatures {
    has_clz: true,
    has_bls: true,
};

/// Block 100, with no field that a hardfork added.
pub fn header() -> Header {
    let fields = json!({
        "hash": B256::ZERO,
        "number": "0x64",
        "timestamp": "0x1",
        "gasLimit": "0x3938700",
    });
    serde_json::from_value(fields).unwrap()
}

pub fn pays(to: Address, wei: u64) -> Call {
    Call::idle(to).paying(U256::from(wei))
}

pub fn requests(calls: &[Call]) -> Vec<Request> {
    let mut requests = Vec::new();
    for (number, call) in (1..).zip(calls) {
        let payload = Payload::Call(call.clone());
        requests.push(Request {
            id: RequestId(number),
            queued_at: Timestamp::from_seconds(0),
            proposal: Proposal::new(1, Some(ME), payload, Untrusted::default()),
        });
    }
    requests
}

/// `ME` and `SHOP` each have 1000 wei and 1000 of `TOKEN`, and `ME` owns the NFT.
pub struct MemoryChain {
    pub chain: Arc<Chain>,
    pub features: EvmFeatures,
    code: HashMap<Address, Bytes>,
    pub slots: HashMap<(Address, U256), U256>,
    pub forecast: BTreeSet<StateKey>,
    /// A fetch that includes this key fails.
    pub unavailable: Option<StateKey>,
    pub time_limit: Duration,
    /// The keys of each round trip so far.
    pub fetches: RefCell<Vec<Vec<StateKey>>>,
}

impl MemoryChain {
    pub fn new() -> Self {
        let slots = HashMap::from([
            ((TOKEN, balance_slot(ME)), U256::from(1000)),
            ((TOKEN, balance_slot(SHOP)), U256::from(1000)),
            ((TOKEN, U256::from(SUPPLY)), U256::from(2000)),
            ((NFT, U256::from(OWNER)), ME.into_word().into()),
        ]);
        let chain = Self {
            chain: ETHEREUM.clone(),
            features: OSAKA,
            code: HashMap::new(),
            slots,
            forecast: BTreeSet::new(),
            unavailable: None,
            time_limit: Duration::MAX,
            fetches: RefCell::default(),
        };
        chain.with(TOKEN, &token_with("")).with(NFT, &nft())
    }

    pub fn with(self, address: Address, source: &str) -> Self {
        self.with_code(address, assemble(source))
    }

    pub fn with_code(mut self, address: Address, code: Bytes) -> Self {
        self.code.insert(address, code);
        self
    }

    /// Runs `work` on a fresh fork, which starts with no state.
    pub fn run<T>(&self, work: impl Fn(&mut World<'_>) -> Result<T>) -> Result<T> {
        let head = header();
        let rules = EvmRules::new(&self.chain, &head, self.features);
        let mut snapshot = Snapshot::new(self.chain.clone(), &head, rules);
        let runtime = tokio::runtime::Builder::new_current_thread().build();
        runtime
            .unwrap()
            .block_on(snapshot.run(self, &self.forecast, work))
    }

    pub fn decoded(&self, calls: &[Call]) -> Evidence {
        Evidence::of_words(&self.chain, ME, &requests(calls)).unwrap()
    }

    pub fn simulate(
        &self,
        calls: &[Call],
        is_atomic: bool,
    ) -> Result<(Vec<SimulatedStep>, Evidence)> {
        let decoded = self.decoded(calls);
        self.run(|world| run_batch(world, Actor::Account(ME), &decoded, is_atomic))
    }

    /// Of an atomic batch that must pass.
    pub fn effects(&self, calls: &[Call]) -> Effects {
        let (steps, evidence) = self.simulate(calls, true).unwrap();
        for step in steps {
            assert_eq!(step.outcome, StepOutcome::Passed);
        }
        evidence.overall
    }

    fn value(&self, key: StateKey) -> StateValue {
        match key {
            StateKey::Account(address) => {
                let is_funded = address == ME || address == SHOP;
                StateValue::Account {
                    address,
                    balance: U256::from(if is_funded { 1000 } else { 0 }),
                    nonce: 0,
                    code: self.code.get(&address).cloned().unwrap_or_default(),
                }
            }
            StateKey::Slot(address, index) => StateValue::Slot {
                address,
                index,
                value: self
                    .slots
                    .get(&(address, index))
                    .copied()
                    .unwrap_or_default(),
            },
            StateKey::BlockHash(number) => StateValue::BlockHash {
                number,
                hash: U256::from(number).into(),
            },
            StateKey::View(view) => StateValue::View {
                view,
                answer: Answer::Reverted(Bytes::new()),
            },
        }
    }
}

impl StateSource for MemoryChain {
    fn time_limit(&self) -> Duration {
        self.time_limit
    }

    async fn fetch(&self, keys: &[StateKey], block: u64) -> Result<Vec<StateValue>> {
        assert_eq!(block, header().number);
        self.fetches.borrow_mut().push(keys.to_vec());
        if self.unavailable.iter().any(|key| keys.contains(key)) {
            return Err(Error::new(Code::Unreachable, "no answer", ""));
        }
        Ok(keys.iter().map(|key| self.value(key.clone())).collect())
    }
}
