//! Builds the evidence and the mandate of one batch, with no node and no decoder.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use alloy::primitives::{Address, U256, address};

use crate::chain::{Chain, Contract};
use crate::decode::{Claim, Field, Grant, Leaf, Reading, Sense};
use crate::guard::{Cleared, Finding, Mandate, Verdict, assess, judge};
use crate::protocol::{ContractInfo, ContractKind};
use crate::simulate::{Approval, Change, Effects, Evidence, TracedClaim};
use crate::types::{
    Asset, Call, GrantKind, Origin, Payload, Policy, Proposal, Provenance, Request, RequestId,
    Timestamp, Untrusted,
};

pub const ME: Address = Address::repeat_byte(0x11);
/// An account that the user named.
pub const FRIEND: Address = Address::repeat_byte(0x22);
/// A contract that the user named.
pub const APP: Address = Address::repeat_byte(0x33);
pub const STRANGER: Address = Address::repeat_byte(0x44);
/// A token that is not listed.
pub const MEME: Address = Address::repeat_byte(0x55);
/// Contracts that a protocol identified.
pub const POOL: Address = Address::repeat_byte(0x66);
pub const DEBT_TOKEN: Address = Address::repeat_byte(0x77);
pub const ZERO: Address = Address::ZERO;
pub const DEAD: Address = address!("0x000000000000000000000000000000000000dEaD");
pub const USDC: Address = address!("0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48");
pub const WETH: Address = address!("0xC02aaA39b223FE8D0A0e5C4F27eAD9083C756Cc2");
pub const NOW: u64 = 1_800_000_000;

pub static CHAIN: LazyLock<Arc<Chain>> = LazyLock::new(crate::protocols::ethereum);

pub fn contract(role: Contract) -> Address {
    CHAIN.contract(role).unwrap()
}

/// Any contract in the address book whose role has this property.
pub fn any_contract(has_property: impl Fn(Contract) -> bool) -> Address {
    let fits = |address: &Address| CHAIN.role_of(*address).is_some_and(&has_property);
    CHAIN.addresses().find(fits).unwrap()
}

/// A contract in the address book that may be given an allowance.
pub fn router() -> Address {
    any_contract(|role| role.may_spend() && !role.is_bridge() && !role.is_open_to_all())
}

pub fn bridge() -> Address {
    any_contract(Contract::is_bridge)
}

pub fn staking_token() -> Address {
    let mut addresses = CHAIN.addresses();
    addresses.find(|one| CHAIN.is_staking_token(*one)).unwrap()
}

pub fn transfer(token: Address, to: Address, units: u64) -> Claim {
    Claim::Transfer {
        asset: Asset::Contract(token),
        from: ME,
        to,
        amount: U256::from(units),
    }
}

pub fn grant(kind: GrantKind, spender: Address, amount: U256) -> Grant {
    Grant {
        kind,
        asset: Asset::Contract(USDC),
        owner: ME,
        spender,
        amount,
    }
}

/// Of USDC.
pub fn allowance(spender: Address, units: u64) -> Claim {
    Claim::Grant(grant(GrantKind::Allowance, spender, U256::from(units)))
}

pub fn bridges_to(to: Address) -> Claim {
    Claim::BridgePayee { to, exact: true }
}

/// A decoded call of the function `f`, whose field `x` makes these claims.
pub fn reading(to: Address, claims: &[Claim]) -> Reading {
    Reading {
        caller: ME,
        to: Some(to),
        name: Some("f".into()),
        claims: claims.iter().map(|claim| ("x".into(), *claim)).collect(),
        ..Reading::default()
    }
}

/// One transaction that calls `to`, and so far has no effects.
pub fn call(to: Address, claims: &[Claim]) -> Case {
    Case::new().then_transaction(to, claims)
}

/// One transaction that sends the native coin.
pub fn payment(to: Address) -> Case {
    call(to, &[]).reading(|reading| {
        reading.name = None;
        reading.value = U256::ONE;
    })
}

/// Typed data for the verifying contract `to`.
pub fn typed_data(to: Address, claims: &[Claim]) -> Case {
    let payload = Payload::TypedData(serde_json::Value::Null);
    Case::new().with_request(payload, reading(to, claims))
}

pub struct Case {
    pub evidence: Evidence,
    pub mandate: Mandate,
}

impl Case {
    pub fn new() -> Self {
        let mut evidence = Evidence::of_words(&CHAIN, ME, &[]).unwrap();
        let pool = ContractKind::Pool {
            tokens: [USDC, MEME],
            fee: None,
        };
        let debt = ContractKind::DebtToken { underlying: USDC };
        for (address, kind) in [(POOL, pool), (DEBT_TOKEN, debt)] {
            let name = "a protocol's contract".into();
            evidence
                .identified
                .insert(address, ContractInfo { name, kind });
        }
        let mandate = Mandate {
            named: BTreeSet::from([FRIEND, APP]),
            vouched: Vec::new(),
            routes: Vec::new(),
            lifted: BTreeSet::new(),
            bounds: Default::default(),
            provenance: Default::default(),
            intent_use: Vec::new(),
            insists_on_plain: false,
            has_later_steps: false,
            simulated_payees: None,
            policy: Policy::default(),
            history: Vec::new(),
            now: Timestamp::from_seconds(NOW),
        };
        Self { evidence, mandate }
    }

    pub fn with_request(mut self, payload: Payload, reading: Reading) -> Self {
        let number = u32::try_from(self.evidence.requests.len()).unwrap() + 1;
        self.evidence.requests.push(Request {
            id: RequestId(number),
            queued_at: self.mandate.now,
            proposal: Proposal::new(1, Some(ME), payload, Untrusted::default()),
        });
        self.evidence.readings.push(reading);
        self
    }

    /// Adds a step in a transaction of its own.
    pub fn then_transaction(mut self, to: Address, claims: &[Claim]) -> Self {
        let step = self.evidence.requests.len();
        self.evidence.transactions.push(Effects {
            steps: step..step,
            ..Effects::default()
        });
        self.then_call(to, claims)
    }

    /// Adds a step to the last transaction.
    pub fn then_call(self, to: Address, claims: &[Claim]) -> Self {
        self.with_request(Payload::Call(Call::idle(to)), reading(to, claims))
            .effects(|effects| effects.steps.end += 1)
    }

    pub fn edit(mut self, edit: impl FnOnce(&mut Self)) -> Self {
        edit(&mut self);
        self
    }

    /// Edits the last request.
    pub fn request(self, edit: impl FnOnce(&mut Request)) -> Self {
        self.edit(|case| edit(case.evidence.requests.last_mut().unwrap()))
    }

    /// Edits how the last request was decoded.
    pub fn reading(self, edit: impl FnOnce(&mut Reading)) -> Self {
        self.edit(|case| edit(case.evidence.readings.last_mut().unwrap()))
    }

    /// Edits what the last transaction did.
    pub fn effects(self, edit: impl FnOnce(&mut Effects)) -> Self {
        self.edit(|case| edit(case.evidence.transactions.last_mut().unwrap()))
    }

    /// Makes every request so far foreign, with no words to hold it to.
    pub fn foreign(mut self) -> Self {
        for request in &self.evidence.requests {
            let provenance = Provenance::without_intent(Origin::Foreign);
            self.mandate.provenance.insert(request.id, provenance);
        }
        self
    }

    pub fn naming(mut self, address: Address) -> Self {
        self.mandate.named.insert(address);
        self
    }

    pub fn wrapping(self, inner: Reading) -> Self {
        self.reading(|reading| reading.inner.push(inner))
    }

    pub fn undecoded(self) -> Self {
        self.reading(|reading| reading.gap = Some("unknown selector".into()))
    }

    /// Puts the address into the last request's calldata, and into a decoded field.
    pub fn mentioning(self, address: Address) -> Self {
        let field = Field {
            path: "who".into(),
            leaf: Leaf::Address(address),
            sense: Sense::Plain,
        };
        self.reading(|reading| reading.fields.push(field))
            .request(|request| {
                if let Payload::Call(call) = &mut request.proposal.payload {
                    call.data = address.into_word().into();
                }
            })
    }

    fn last_step(&self) -> usize {
        self.evidence.requests.len() - 1
    }

    /// A balance that rises by `delta`, or falls where that is negative.
    pub fn change(&self, holder: Address, asset: Asset, delta: i64) -> Change {
        let before: i64 = 1 << 50;
        Change {
            holder,
            token: self.evidence.names.token(asset),
            id: None,
            before: U256::from(before),
            after: U256::from(before + delta),
            step: self.last_step(),
        }
    }

    pub fn with_change(mut self, change: Change) -> Self {
        self.evidence.overall.changes.push(change.clone());
        self.effects(|effects| effects.changes.push(change))
    }

    pub fn balance(self, holder: Address, token: Address, delta: i64) -> Self {
        let change = self.change(holder, Asset::Contract(token), delta);
        self.with_change(change)
    }

    pub fn native_balance(self, holder: Address, delta: i64) -> Self {
        let change = self.change(holder, Asset::Native, delta);
        self.with_change(change)
    }

    pub fn moves(self, token: Address, from: Address, to: Address, units: i64) -> Self {
        self.balance(from, token, -units).balance(to, token, units)
    }

    /// An allowance of USDC that was `before`, is set to `granted`, and ends as `remaining`.
    pub fn approval(
        self,
        spender: Address,
        before: u64,
        granted: Option<u64>,
        remaining: u64,
    ) -> Self {
        let approval = Approval {
            kind: GrantKind::Allowance,
            token: CHAIN.token_at(USDC).unwrap(),
            spender,
            before: U256::from(before),
            granted: granted.map(U256::from),
            remaining: U256::from(remaining),
            step: self.last_step(),
        };
        self.effects(|effects| effects.approvals.push(approval))
    }

    /// A call in the trace, under the first top-level call.
    pub fn traced(self, caller: Address, contract: Address, claim: Claim) -> Self {
        let traced = TracedClaim {
            step: self.last_step(),
            top_level_call: 0,
            caller,
            contract,
            field: "f.x".into(),
            claim,
        };
        self.effects(|effects| effects.claims.push(traced))
    }

    pub fn verdict(&self) -> Result<Cleared<'_, Evidence>, Vec<Finding>> {
        judge(&self.evidence, &self.mandate, &self.evidence.names)
    }

    pub fn findings(&self) -> Vec<Finding> {
        self.assessed().findings
    }

    pub fn assessed(&self) -> Verdict {
        assess(&self.evidence, &self.mandate, &self.evidence.names)
    }
}
