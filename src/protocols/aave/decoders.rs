//! How Aave's calls, messages and reverts read.

use crate::decode::lending::{moves, payees};
use crate::decode::{Decoder, Reader};
use crate::types::GrantKind;

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "supply(address asset, uint256 amount, address onBehalfOf, uint16 referralCode)",
        moves,
    ),
    Decoder(
        "deposit(address asset, uint256 amount, address onBehalfOf, uint16 referralCode)",
        moves,
    ),
    Decoder(
        "borrow(address asset, uint256 amount, uint256 interestRateMode, uint16 referralCode, \
         address onBehalfOf)",
        moves,
    ),
    Decoder(
        "repay(address asset, uint256 amount, uint256 interestRateMode, address onBehalfOf)",
        moves,
    ),
    Decoder("withdraw(address asset, uint256 amount, address to)", moves),
    Decoder(
        "repayWithATokens(address asset, uint256 amount, uint256 interestRateMode)",
        moves,
    ),
    Decoder(
        "supplyWithPermit(address asset, uint256 amount, address onBehalfOf, uint16 referralCode, \
         uint256 deadline, uint8 permitV, bytes32 permitR, bytes32 permitS)",
        moves,
    ),
    Decoder(
        "repayWithPermit(address asset, uint256 amount, uint256 interestRateMode, \
         address onBehalfOf, uint256 deadline, uint8 permitV, bytes32 permitR, bytes32 permitS)",
        moves,
    ),
    // A flash loan that is not paid back becomes a debt, while its receiver keeps the funds.
    Decoder(
        "flashLoan(address receiverAddress, address[] assets, uint256[] amounts, \
         uint256[] interestRateModes, address onBehalfOf, bytes params, uint16 referralCode)",
        payees,
    ),
    Decoder(
        "approveDelegation(address delegatee, uint256 amount)",
        |r| delegates(r, "amount"),
    ),
];

pub const MESSAGES: &[Decoder] = &[Decoder("DelegationWithSig", |r| {
    delegates(r, "value");
    r.expiry("deadline");
})];

/// Aave reverts with a number.
pub const REVERT_REASONS: &[(&str, &str)] = &[
    ("26", "in Aave: the amount is zero"),
    ("27", "in Aave: the reserve is inactive, frozen or paused"),
    ("28", "in Aave: the reserve is inactive, frozen or paused"),
    ("29", "in Aave: the reserve is inactive, frozen or paused"),
    ("30", "in Aave: this asset cannot be borrowed"),
    (
        "31",
        "in Aave: this asset cannot be borrowed at a stable rate",
    ),
    ("32", "in Aave: that is more than was supplied"),
    ("34", "in Aave: there is too little collateral"),
    ("36", "in Aave: there is too little collateral"),
    ("35", "in Aave: the health factor would fall below 1"),
    ("39", "in Aave: there is no such debt"),
    ("50", "in Aave: the reserve has reached its cap"),
    ("51", "in Aave: the reserve has reached its cap"),
];

/// Credit delegation, on a debt token: the delegatee may borrow at the caller's expense.
fn delegates(r: &mut Reader<'_>, amount_path: &str) {
    let debt_token = r.itself();
    let amount = r.amount(amount_path, debt_token);
    r.grant(GrantKind::Credit, debt_token, "delegatee", amount);
}
