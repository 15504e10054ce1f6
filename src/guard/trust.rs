//! What an address is to the user, and what it is fit for.

use alloy::hex;
use alloy::primitives::{Address, address};

use super::finding::FindingKind;
use super::mandate::Mandate;
use crate::chain::{Chain, Contract};
use crate::simulate::Evidence;
use crate::types::{Asset, Intent, Origin, Payload, Provenance, Request};

const DEAD: Address = address!("0x000000000000000000000000000000000000dEaD");

/// All that a rule goes by.
pub(super) struct Trust<'a> {
    pub evidence: &'a Evidence,
    pub mandate: &'a Mandate,
    /// The evidence is of a transaction that is only signed here, and that anyone can send later.
    pub is_only_signed: bool,
}

/// Why an asset should not end up at some address.
pub(super) struct Objection {
    pub kind: FindingKind,
    pub reason: &'static str,
}

impl<'a> Trust<'a> {
    pub fn chain(&self) -> &Chain {
        &self.evidence.names.chain
    }

    /// The account whose funds move.
    pub fn signer(&self) -> Address {
        self.evidence.from
    }

    pub fn provenance(&self, step: usize) -> Option<&'a Provenance> {
        let request = self.evidence.requests.get(step)?;
        self.mandate.provenance.get(&request.id)
    }

    pub fn has_limit_in_dollars(&self) -> bool {
        let mut limits = self.mandate.policy.limits.iter();
        limits.any(|limit| limit.scope.is_in_dollars())
    }

    pub fn is_foreign(&self, step: usize) -> bool {
        self.provenance(step)
            .is_some_and(|one| one.origin == Origin::Foreign)
    }

    /// `None` for a step with no words to hold it to.
    pub fn intent(&self, step: usize) -> Option<&'a Intent> {
        self.provenance(step)?.intent.as_deref()
    }

    /// The user allows it for this command, or for good.
    pub fn is_allowed(&self, address: Address) -> bool {
        self.mandate.lifted.contains(&address) || self.mandate.policy.allowed.contains(&address)
    }

    /// The user chose to deal with it in this step. A name from a question or from an earlier
    /// request is not enough, where the step has words of its own.
    pub fn is_counterparty(&self, address: Address, step: usize) -> bool {
        let is_in_the_words = self
            .intent(step)
            .is_none_or(|one| one.addresses.contains(&address));
        self.is_allowed(address) || (self.is_named(address) && is_in_the_words)
    }

    /// The wrapped token for the native coin, and the other way round.
    pub fn other_form(&self, asset: Asset) -> Option<Asset> {
        match asset {
            Asset::Native => {
                let wrapped = self.chain().contract(Contract::WRAPPED_NATIVE).ok();
                wrapped.map(Asset::Contract)
            }
            Asset::Contract(token) => self.is_wrapped_native(token).then_some(Asset::Native),
        }
    }

    pub fn is_same_coin(&self, one: Asset, other: Asset) -> bool {
        one == other || self.other_form(one) == Some(other)
    }

    /// The user gave it, or put it on the policy's list.
    pub fn is_named(&self, address: Address) -> bool {
        let mut vouched = self.mandate.vouched.iter();
        address == self.signer()
            || address == self.evidence.sender
            || self.mandate.named.contains(&address)
            || self.mandate.policy.allowed.contains(&address)
            || vouched.any(|request| mentions(request, address))
    }

    /// It is in the address book, or an entry there vouches for it.
    pub fn is_known(&self, address: Address) -> bool {
        self.chain().name_of(address).is_some() || self.evidence.identified.contains_key(&address)
    }

    /// The user named it, and it is no protocol's contract.
    pub fn is_only_named(&self, address: Address) -> bool {
        self.is_named(address) && !self.is_known(address)
    }

    pub fn may_be_called(&self, address: Address) -> bool {
        self.is_named(address) || self.is_known(address)
    }

    pub fn is_wrapped_native(&self, address: Address) -> bool {
        self.chain().role_of(address) == Some(Contract::WRAPPED_NATIVE)
    }

    pub fn is_listed_token(&self, address: Address) -> bool {
        self.chain().token_at(address).is_some()
    }

    pub fn is_staking_token(&self, asset: Asset) -> bool {
        match asset {
            Asset::Native => false,
            Asset::Contract(token) => self.chain().is_staking_token(token),
        }
    }

    pub fn is_known_bridge(&self, address: Address) -> bool {
        let role = self.chain().role_of(address);
        role.is_some_and(Contract::is_bridge)
    }

    /// Any address accepts a bridge's calldata, and most do nothing with it.
    pub fn may_be_bridge(&self, address: Address) -> bool {
        if self.is_known_bridge(address) {
            return true;
        }
        self.is_only_named(address) && address != self.signer() && !is_burn_address(address)
    }

    /// What is wrong with letting this address spend, if anything.
    pub fn objection_to_spender(&self, spender: Address) -> Option<&'static str> {
        let role = self.chain().role_of(spender);
        if role.is_some_and(Contract::is_open_to_all) {
            return Some("it makes calls for others, who could use that too");
        }
        // A staking token's wrapper takes it by allowance.
        let is_wrapper = self.chain().is_staking_token(spender);
        if role.is_some_and(Contract::may_spend) || is_wrapper || self.is_named(spender) {
            return None;
        }
        Some("you did not name it, and it is not a known spender")
    }

    /// What is wrong with leaving an asset at this address, where that is no protocol's doing.
    pub fn objection_to_holder(&self, holder: Address, asset: Asset) -> Option<Objection> {
        if self.is_sink(holder, asset) {
            return Some(Objection {
                kind: self.sink_kind(asset),
                reason: "nobody can get it back from there",
            });
        }
        if self.is_known(holder) {
            return Some(Objection {
                kind: FindingKind::UnnamedRecipient,
                reason: "it keeps nothing for you, so that is lost or free for anyone to take",
            });
        }
        if !self.is_named(holder) {
            return Some(Objection {
                kind: FindingKind::UnnamedRecipient,
                reason: "you did not name that address",
            });
        }
        None
    }

    /// A burn address, the asset's own contract, or that of any listed token.
    pub fn is_sink(&self, holder: Address, asset: Asset) -> bool {
        is_burn_address(holder) || asset == Asset::Contract(holder) || self.is_listed_token(holder)
    }

    /// The finding for losing this asset to a sink.
    pub fn sink_kind(&self, asset: Asset) -> FindingKind {
        if self.is_staking_token(asset) {
            FindingKind::FatalSink
        } else {
            FindingKind::Sink
        }
    }
}

pub(super) fn is_burn_address(address: Address) -> bool {
    address.is_zero() || address == DEAD
}

/// Whether the address is anywhere in the request, decodable or not.
pub(super) fn mentions(request: &Request, address: Address) -> bool {
    match &request.proposal.payload {
        Payload::Call(call) => {
            call.to == address || call.data.windows(20).any(|window| window == address)
        }
        Payload::Delegation { code, .. } => *code == address,
        Payload::Message(bytes) => text_mentions(&String::from_utf8_lossy(bytes), address),
        Payload::TypedData(document) => text_mentions(&document.to_string(), address),
    }
}

fn text_mentions(text: &str, address: Address) -> bool {
    text.to_lowercase().contains(&hex::encode(address))
}
