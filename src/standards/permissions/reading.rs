//! How a permission reads in a review, whoever composed it.

use alloy::primitives::{B256, Bytes, U256};

use super::budget::Budget;
use super::delegation_abi::{Caveat, Delegation};
use super::managers::DELEGATION_MANAGER;
use super::terms::{CallScope, Terms};
use crate::decode::{Claim, Decoder, Leaf, Reader, Sense};
use crate::standards::erc7528;
use crate::types::{Asset, GrantKind, Untrusted};

/// The signature of a function whose one argument is a delegation.
macro_rules! of_delegation {
    ($name:literal) => {
        concat!(
            $name,
            "((address delegate, address delegator, bytes32 authority, \
             (address enforcer, bytes terms, bytes args)[] caveats, \
             uint256 salt, bytes signature) delegation)"
        )
    };
}

/// The signature of a function whose one argument is a spend permission.
macro_rules! of_spend {
    ($name:literal) => {
        concat!(
            $name,
            "((address account, address spender, address token, uint160 allowance, \
             uint48 period, uint48 start, uint48 end, \
             uint256 salt, bytes extraData) permission)"
        )
    };
}

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(of_delegation!("disableDelegation"), |r| {
        hide_caveats(r);
        r.mark("signature", Sense::Unfolded);
    }),
    // These two leave no allowance that a simulation could measure, so they count as the worst.
    Decoder(of_delegation!("enableDelegation"), |r| {
        grants_whole_account(r, "delegate");
    }),
    Decoder(of_spend!("approve"), |r| grants_whole_account(r, "spender")),
    Decoder(of_spend!("revoke"), spend_revocation),
    Decoder(of_spend!("revokeAsSpender"), spend_revocation),
];

pub const MESSAGES: &[Decoder] = &[
    Decoder("Delegation", delegation),
    Decoder("SpendPermission", |r| spend_permission(r, "")),
    Decoder("SpendPermissionBatch", |r| {
        for item in r.items("permissions") {
            spend_permission(r, &format!("{item}."));
        }
    }),
];

/// The custom errors of both managers.
pub const ERRORS: &[&str] = &[
    "CannotUseADisabledDelegation()",
    "InvalidDelegate()",
    "InvalidERC1271Signature()",
    "UnauthorizedSpendPermission()",
    "BeforeSpendPermissionStart(uint48 now, uint48 start)",
    "AfterSpendPermissionEnd(uint48 now, uint48 end)",
    "ExceededSpendPermission(uint256 value, uint256 allowance)",
];

fn grants_whole_account(r: &mut Reader<'_>, grantee: &str) {
    r.grant(GrantKind::Account, Asset::Native, grantee, U256::MAX);
}

/// Shows the terms in the caveats' place.
fn delegation(r: &mut Reader<'_>) {
    let Some(terms) = delegation_terms(r) else {
        // Caveats are other contracts' code, so what unknown ones leave open is not known here.
        grants_whole_account(r, "delegate");
        return;
    };
    hide_caveats(r);
    for (index, budget) in terms.budgets.iter().enumerate() {
        show_budget(r, &format!("limits[{index}]"), budget, terms.end);
    }
    for (index, recipient) in terms.recipients.iter().enumerate() {
        let path = format!("recipients[{index}]");
        r.derive(path, Leaf::Address(*recipient), Sense::Plain);
    }
    for (index, scope) in terms.scopes.iter().enumerate() {
        show_call_scope(r, &format!("calls[{index}]"), scope, &terms);
    }
    let end = U256::from(terms.end);
    r.derive("expires".into(), Leaf::Uint(end), Sense::Time);
    r.claim("expires", Claim::Expiry(end));
}

fn delegation_terms(r: &mut Reader<'_>) -> Option<Terms> {
    let delegate = r.address("delegate");
    let delegator = r.address("delegator");
    let items = r.items("caveats");
    // Only the published manager is known to run the caveats.
    if r.contract() != DELEGATION_MANAGER || !r.has_bytes("authority") {
        return None;
    }
    if !items.iter().all(|item| is_caveat(r, item)) {
        return None;
    }
    let authority = B256::try_from(&r.bytes("authority")[..]).ok()?;
    let mut caveats = Vec::new();
    for item in items {
        caveats.push(Caveat {
            enforcer: r.address(&format!("{item}.enforcer")),
            terms: r.bytes(&format!("{item}.terms")),
            args: Bytes::new(),
        });
    }
    let delegation = Delegation {
        delegate,
        delegator,
        authority,
        caveats,
        salt: U256::ZERO,
        signature: Bytes::new(),
    };
    delegation.terms()
}

fn is_caveat(r: &Reader<'_>, item: &str) -> bool {
    let enforcer = r.leaf(&format!("{item}.enforcer"));
    matches!(enforcer, Some(Leaf::Address(_))) && r.has_bytes(&format!("{item}.terms"))
}

fn hide_caveats(r: &mut Reader<'_>) {
    for item in r.items("caveats") {
        for member in ["enforcer", "terms", "args"] {
            r.mark(&format!("{item}.{member}"), Sense::Unfolded);
        }
    }
}

fn show_budget(r: &mut Reader<'_>, path: &str, budget: &Budget, end: u64) {
    let amount = Sense::Amount(budget.asset);
    let pace = Leaf::Text(Untrusted::new(budget.pace()));
    let start = Leaf::Uint(U256::from(budget.start));
    let total = budget.total(end);
    r.derive(format!("{path}.amount"), Leaf::Uint(budget.units), amount);
    r.derive(format!("{path}.renewed"), pace, Sense::Plain);
    r.derive(format!("{path}.from"), start, Sense::Time);
    r.derive(format!("{path}.inAll"), Leaf::Uint(total), amount);
    r.grant(GrantKind::Allowance, budget.asset, "delegate", total);
}

fn show_call_scope(r: &mut Reader<'_>, path: &str, scope: &CallScope, terms: &Terms) {
    let agent = terms.agent;
    let contract = scope.contract;
    let address = Leaf::Address(contract);
    let function = Leaf::Text(Untrusted::new(scope.function(r.catalog())));
    r.derive(format!("{path}.contract"), address, Sense::Plain);
    r.derive(format!("{path}.function"), function, Sense::Plain);
    r.claim(path, Claim::OpenScope { agent, contract });
}

/// The allowance is renewed every period, so the grant is that of all the periods.
fn spend_permission(r: &mut Reader<'_>, prefix: &str) {
    let budget = read_spend_budget(r, prefix);
    let total = budget.total(r.uint("end").saturating_to());
    let amount = Sense::Amount(budget.asset);
    r.derive(format!("{prefix}inAll"), Leaf::Uint(total), amount);
    let spender = format!("{prefix}spender");
    r.grant(GrantKind::Allowance, budget.asset, &spender, total);
    r.expiry("end");
}

/// It claims nothing, and is read only so that its amount and times show as such.
fn spend_revocation(r: &mut Reader<'_>) {
    read_spend_budget(r, "");
}

/// A batch has one period, start and end for all its items, so those take no prefix.
fn read_spend_budget(r: &mut Reader<'_>, prefix: &str) -> Budget {
    let asset = erc7528::asset(r.address(&format!("{prefix}token")));
    r.mark("start", Sense::Time);
    r.mark("end", Sense::Time);
    Budget {
        asset,
        units: r.amount(&format!("{prefix}allowance"), asset),
        period: r.uint("period").saturating_to(),
        start: r.uint("start").saturating_to(),
    }
}
