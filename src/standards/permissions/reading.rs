//! How a permission reads in a review, whoever composed it.

use alloy::primitives::{B256, Bytes, U256};

use super::delegation::{self, Caveat, Delegation};
use super::{Budget, Terms};
use crate::decode::{Claim, Decoder, Leaf, Reader, Sense};
use crate::standards::erc7528::asset;
use crate::types::{Asset, GrantKind, Untrusted};

/// A function's signature, around the struct that it takes first.
macro_rules! of_delegation {
    ($name:literal) => {
        concat!(
            $name,
            "((address delegate, address delegator, bytes32 authority, (address enforcer, bytes terms, bytes args)[] caveats, \
             uint256 salt, bytes signature) delegation)"
        )
    };
}

macro_rules! of_spend {
    ($name:literal) => {
        concat!(
            $name,
            "((address account, address spender, address token, uint160 allowance, uint48 period, uint48 start, uint48 end, \
             uint256 salt, bytes extraData) permission)"
        )
    };
}

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(of_delegation!("disableDelegation"), |r| {
        r.items("caveats").iter().for_each(|item| fold(r, item));
        r.mark("signature", Sense::Unfolded);
    }),
    // These two leave no allowance that a simulation could measure, so they count as the worst.
    Decoder(of_delegation!("enableDelegation"), |r| {
        r.grant(GrantKind::Account, Asset::Native, "delegate", U256::MAX)
    }),
    Decoder(of_spend!("approve"), |r| {
        r.grant(GrantKind::Account, Asset::Native, "spender", U256::MAX)
    }),
    Decoder(of_spend!("revoke"), |r| _ = budget(r, "")),
    Decoder(of_spend!("revokeAsSpender"), |r| _ = budget(r, "")),
];

pub const MESSAGES: &[Decoder] = &[
    Decoder("Delegation", |r| match delegation_terms(r) {
        Some(terms) => explain(r, &terms),
        // Caveats are other contracts' code, so what unknown ones leave open is not known here.
        None => r.grant(GrantKind::Account, Asset::Native, "delegate", U256::MAX),
    }),
    Decoder("SpendPermission", |r| spend_permission(r, "")),
    Decoder("SpendPermissionBatch", |r| {
        r.items("permissions")
            .iter()
            .for_each(|item| spend_permission(r, &format!("{item}.")))
    }),
];

fn delegation_terms(r: &mut Reader<'_>) -> Option<Terms> {
    let delegate = r.address("delegate");
    let delegator = r.address("delegator");
    let has_caveat = |item: &String| {
        matches!(r.leaf(&format!("{item}.enforcer")), Some(Leaf::Address(_)))
            && r.has_bytes(&format!("{item}.terms"))
    };
    // Only the published manager is known to run the caveats.
    if r.contract() != delegation::MANAGER
        || !r.has_bytes("authority")
        || !r.items("caveats").iter().all(has_caveat)
    {
        return None;
    }
    let authority = B256::try_from(&r.bytes("authority")[..]).ok()?;
    let items = r.items("caveats");
    let caveat = |item: String| Caveat {
        enforcer: r.address(&format!("{item}.enforcer")),
        terms: r.bytes(&format!("{item}.terms")),
        args: Bytes::new(),
    };
    let caveats = items.into_iter().map(caveat).collect();
    Delegation {
        delegate,
        delegator,
        authority,
        caveats,
        salt: U256::ZERO,
        signature: Bytes::new(),
    }
    .terms()
}

fn fold(r: &mut Reader<'_>, caveat: &str) {
    ["enforcer", "terms", "args"]
        .iter()
        .for_each(|part| r.mark(&format!("{caveat}.{part}"), Sense::Unfolded));
}

/// Shows the terms in the caveats' place.
fn explain(r: &mut Reader<'_>, terms: &Terms) {
    r.items("caveats").iter().for_each(|item| fold(r, item));
    let text = |text: String| Leaf::Text(Untrusted::new(text));
    for (index, budget) in terms.budgets.iter().enumerate() {
        let path = format!("limits[{index}]");
        let amount = Sense::Amount(budget.asset);
        let total = budget.total(terms.end);
        r.derive(format!("{path}.amount"), Leaf::Uint(budget.units), amount);
        r.derive(format!("{path}.renewed"), text(budget.pace()), Sense::Plain);
        r.derive(
            format!("{path}.from"),
            Leaf::Uint(U256::from(budget.start)),
            Sense::Time,
        );
        r.derive(format!("{path}.inAll"), Leaf::Uint(total), amount);
        r.grant(GrantKind::Allowance, budget.asset, "delegate", total);
    }
    for (index, recipient) in terms.recipients.iter().enumerate() {
        r.derive(
            format!("recipients[{index}]"),
            Leaf::Address(*recipient),
            Sense::Plain,
        );
    }
    for (index, scope) in terms.scopes.iter().enumerate() {
        r.derive(
            format!("calls[{index}].contract"),
            Leaf::Address(scope.contract),
            Sense::Plain,
        );
        r.derive(
            format!("calls[{index}].function"),
            text(scope.function(r.catalog())),
            Sense::Plain,
        );
        r.claim(
            &format!("calls[{index}]"),
            Claim::OpenScope {
                agent: terms.agent,
                contract: scope.contract,
            },
        );
    }
    r.derive(
        "expires".into(),
        Leaf::Uint(U256::from(terms.end)),
        Sense::Time,
    );
    r.claim("expires", Claim::Expiry(U256::from(terms.end)));
}

fn budget(r: &mut Reader<'_>, prefix: &str) -> Budget {
    let asset = asset(r.address(&format!("{prefix}token")));
    ["start", "end"]
        .iter()
        .for_each(|path| r.mark(path, Sense::Time));
    let units = r.amount(&format!("{prefix}allowance"), asset);
    Budget {
        asset,
        units,
        period: r.uint("period").saturating_to(),
        start: r.uint("start").saturating_to(),
    }
}

/// The allowance is renewed every period, so the grant is that of all the periods.
fn spend_permission(r: &mut Reader<'_>, prefix: &str) {
    let budget = budget(r, prefix);
    let total = budget.total(r.uint("end").saturating_to());
    r.derive(
        format!("{prefix}inAll"),
        Leaf::Uint(total),
        Sense::Amount(budget.asset),
    );
    r.grant(
        GrantKind::Allowance,
        budget.asset,
        &format!("{prefix}spender"),
        total,
    );
    r.expiry("end");
}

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
