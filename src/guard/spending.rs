//! What each signature of a batch spends: what leaves, and the allowances it opens or releases.
//!
//! `limits` holds this to the policy, and the journal keeps it for later batches.

use alloy::primitives::{Address, U256};

use super::trust::Trust;
use crate::chain::Contract;
use crate::decode::{Claim, Reading};
use crate::protocol::ContractKind;
use crate::simulate::{Approval, Change, Effects};
use crate::types::{Asset, GrantKind, Spend, SpendKind, Token};

/// What one transaction or one typed message spends.
pub(super) struct SignatureSpending {
    pub last_step: usize,
    pub spends: Vec<Spend>,
}

pub(super) fn of_each_signature(trust: &Trust<'_>) -> Vec<SignatureSpending> {
    let evidence = trust.evidence;
    let mut signatures = Vec::new();
    for (request, reading) in evidence.requests.iter().zip(&evidence.readings) {
        if request.call().is_none() {
            signatures.push(SignatureSpending {
                // Typed data is signed alone.
                last_step: 0,
                spends: of_typed_data(trust, reading),
            });
        }
    }
    for effects in &evidence.transactions {
        signatures.push(SignatureSpending {
            last_step: effects.steps.end.saturating_sub(1),
            spends: of_transaction(trust, effects),
        });
    }
    signatures
}

fn of_transaction(trust: &Trust<'_>, effects: &Effects) -> Vec<Spend> {
    let mut spends = SpendList::new(trust);
    for change in effects.changes_of(trust.signer()) {
        if change.id.is_none() {
            spends.add_balance_change(effects, change);
        }
    }
    for approval in &effects.approvals {
        if approval.kind.has_amount() {
            spends.add_approval(effects, approval);
        }
    }
    spends.add_unconfirmed_transfers(effects);
    spends.list
}

fn of_typed_data(trust: &Trust<'_>, outermost: &Reading) -> Vec<Spend> {
    let mut spends = SpendList::new(trust);
    spends.release_allowance_for_order(outermost);
    let readings = outermost.flatten();
    for (_, claim) in readings.iter().flat_map(|reading| &reading.claims) {
        spends.add_signed_claim(*claim);
    }
    for reading in readings {
        spends.add_asset(Asset::Native, reading.value, SpendKind::Left);
    }
    spends.list
}

struct SpendList<'a> {
    trust: &'a Trust<'a>,
    list: Vec<Spend>,
}

impl<'a> SpendList<'a> {
    fn new(trust: &'a Trust<'a>) -> Self {
        let list = Vec::new();
        Self { trust, list }
    }

    fn add(&mut self, token: &Token, units: U256, way: SpendKind) {
        if units.is_zero() {
            return;
        }
        self.list.push(Spend {
            chain_id: self.trust.chain().id,
            token: token.asset.address(),
            symbol: token.is_listed().then(|| token.symbol.clone()),
            decimals: token.decimals.unwrap_or_default(),
            units,
            way,
        });
    }

    fn add_asset(&mut self, asset: Asset, units: U256, way: SpendKind) {
        let token = self.trust.evidence.names.token(asset);
        self.add(&token, units, way);
    }

    fn add_balance_change(&mut self, effects: &Effects, change: &Change) {
        self.add(&change.token, change.loss(), SpendKind::Left);
        // What is borrowed and not kept has left as well.
        if let Some(borrowed) = borrowed_token(self.trust, &change.token)
            && borrowed != change.token
        {
            let own_change = effects.change(self.trust.signer(), borrowed.asset, None);
            let kept = own_change.map_or(U256::ZERO, Change::gain);
            self.add(
                &borrowed,
                change.gain().saturating_sub(kept),
                SpendKind::Left,
            );
        }
    }

    fn add_approval(&mut self, effects: &Effects, approval: &Approval) {
        let token = granted_token(self.trust, approval.kind, &approval.token);
        let spender = approval.spender;
        if approval.granted.is_some() {
            let permitted = permitted_amount(self.trust, effects, approval);
            let replaced = approval.before.saturating_add(permitted);
            self.add(&token, replaced, SpendKind::Released(spender));
            self.add(&token, approval.remaining, SpendKind::Opened(spender));
        } else {
            let used = approval.before.saturating_sub(approval.remaining);
            self.add(&token, used, SpendKind::Released(spender));
        }
    }

    /// For a token that does not report balances, the calldata is taken at its word.
    fn add_unconfirmed_transfers(&mut self, effects: &Effects) {
        for traced in &effects.claims {
            let Claim::Transfer {
                asset,
                from,
                amount,
                ..
            } = traced.claim
            else {
                continue;
            };
            if from == self.trust.signer() && effects.unreadable_tokens.contains(&traced.contract) {
                self.add_asset(asset, amount, SpendKind::Left);
            }
        }
    }

    /// An order is paid out of the relayer's allowance, which was counted when it was given.
    fn release_allowance_for_order(&mut self, order: &Reading) {
        let Some(relayer) = relayer_of(self.trust, order) else {
            return;
        };
        for (_, claim) in &order.claims {
            if let Claim::Sells { asset, amount } = *claim {
                self.add_asset(asset, amount, SpendKind::Released(relayer));
            }
        }
    }

    fn add_signed_claim(&mut self, claim: Claim) {
        match claim {
            Claim::Transfer { asset, amount, .. } | Claim::Sells { asset, amount } => {
                self.add_asset(asset, amount, SpendKind::Left);
            }
            Claim::Grant(grant) if grant.kind.has_amount() => {
                let token = self.trust.evidence.names.token(grant.asset);
                let token = granted_token(self.trust, grant.kind, &token);
                self.add(&token, grant.amount, SpendKind::Opened(grant.spender));
            }
            _ => {}
        }
    }
}

/// The spender through which the order's settlement contract takes tokens. Where that role has
/// several addresses it is not known which, so no allowance is released.
fn relayer_of(trust: &Trust<'_>, order: &Reading) -> Option<Address> {
    let settlement = trust.chain().role_of(order.to?)?;
    match trust.chain().addresses_of(settlement.pulls_through()?) {
        [relayer] => Some(*relayer),
        _ => None,
    }
}

/// What a signed permit set this allowance to. It was counted when it was signed, and this
/// transaction uses it up.
pub(super) fn permitted_amount(trust: &Trust<'_>, effects: &Effects, approval: &Approval) -> U256 {
    // A permit counts only where it is sent to the contract that stores the allowance.
    let token = approval.token.asset.address();
    let storing_contracts = match approval.kind {
        GrantKind::Permit2 => trust.chain().addresses_of(Contract::PERMIT2),
        _ => token.as_slice(),
    };
    let mut highest = U256::ZERO;
    for traced in &effects.claims {
        let Claim::Grant(grant) = traced.claim else {
            continue;
        };
        // The wrapped native token has no permits, and takes the call as a deposit of nothing.
        let is_permit = traced.field.starts_with("permit.")
            && storing_contracts.contains(&traced.contract)
            && !trust.is_wrapped_native(traced.contract);
        let is_same_allowance = grant.kind == approval.kind
            && grant.asset == approval.token.asset
            && grant.owner == trust.signer()
            && grant.spender == approval.spender;
        if is_permit && is_same_allowance {
            highest = highest.max(grant.amount);
        }
    }
    highest
}

/// The token in which a grant counts. Credit in a debt token is credit in what is borrowed.
fn granted_token(trust: &Trust<'_>, kind: GrantKind, token: &Token) -> Token {
    if kind == GrantKind::Credit
        && let Some(borrowed) = borrowed_token(trust, token)
    {
        return borrowed;
    }
    token.clone()
}

/// The listed token that this one records debts of, if it is a debt token.
fn borrowed_token(trust: &Trust<'_>, token: &Token) -> Option<Token> {
    match trust.evidence.kind_of(token.asset.address()?)? {
        ContractKind::DebtToken { underlying } => trust.chain().token_at(underlying),
        _ => None,
    }
}
