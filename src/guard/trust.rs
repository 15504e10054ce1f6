//! What an address is to the user, and what it is fit for.

use alloy::hex;
use alloy::primitives::{Address, address};

use super::Mandate;
use super::finding::FindingKind;
use crate::chain::{Chain, Contract};
use crate::simulate::Evidence;
use crate::types::{Asset, Payload, Request};

const DEAD: Address = address!("0x000000000000000000000000000000000000dEaD");

pub(super) struct Trust<'a> {
    pub evidence: &'a Evidence,
    pub mandate: &'a Mandate,
}

impl Trust<'_> {
    pub fn chain(&self) -> &Chain {
        &self.evidence.names.chain
    }

    pub fn signer(&self) -> Address {
        self.evidence.from
    }

    /// The user gave it, or put it on the policy's list.
    pub fn is_named(&self, address: Address) -> bool {
        let Mandate {
            named,
            policy,
            vouched,
            ..
        } = self.mandate;
        [self.signer(), self.evidence.sender].contains(&address)
            || named.contains(&address)
            || policy.allowed.contains(&address)
            || vouched.iter().any(|request| mentions(request, address))
    }

    /// It is in the address book, or an entry there names it.
    pub fn is_known(&self, address: Address) -> bool {
        self.chain().name_of(address).is_some() || self.evidence.roles.contains_key(&address)
    }

    pub fn may_be_called(&self, address: Address) -> bool {
        self.is_named(address) || self.is_known(address)
    }

    /// Any address takes a bridge's calldata, and most do nothing with it.
    pub fn may_be_bridge(&self, address: Address) -> bool {
        let is_users_own =
            self.is_named(address) && !self.is_known(address) && address != self.signer();
        self.chain()
            .role_of(address)
            .is_some_and(Contract::is_bridge)
            || (is_users_own && !is_burn_address(address))
    }

    /// What is wrong with letting this address spend, if anything.
    pub fn against_spender(&self, spender: Address) -> Option<&'static str> {
        let role = self.chain().role_of(spender);
        if role.is_some_and(Contract::is_open_to_all) {
            return Some("it makes calls for others, who could use that too");
        }
        // A staking token's wrapper takes it by allowance.
        let is_fit = role.is_some_and(Contract::may_spend)
            || self.chain().is_staking_token(spender)
            || self.is_named(spender);
        (!is_fit).then_some("you did not name it, and it is not a known spender")
    }

    /// What is wrong with leaving an asset at this address when that is no protocol's doing, if anything.
    pub fn against_holder(
        &self,
        holder: Address,
        asset: Asset,
    ) -> Option<(FindingKind, &'static str)> {
        if self.is_sink(holder, asset) {
            let is_staked = asset
                .address()
                .is_some_and(|token| self.chain().is_staking_token(token));
            Some((
                if is_staked {
                    FindingKind::FatalSink
                } else {
                    FindingKind::Sink
                },
                "nobody can get it back from there",
            ))
        } else if self.is_known(holder) {
            Some((
                FindingKind::UnnamedRecipient,
                "it keeps nothing for you, so that is lost or free for anyone to take",
            ))
        } else {
            (!self.is_named(holder)).then_some((
                FindingKind::UnnamedRecipient,
                "you did not name that address",
            ))
        }
    }

    pub fn is_sink(&self, holder: Address, asset: Asset) -> bool {
        is_burn_address(holder)
            || asset == Asset::Contract(holder)
            || self.chain().token_at(holder).is_some()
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
        Payload::Message(bytes) => String::from_utf8_lossy(bytes)
            .to_lowercase()
            .contains(&hex::encode(address)),
        Payload::TypedData(document) => document
            .to_string()
            .to_lowercase()
            .contains(&hex::encode(address)),
    }
}
