//! Lending markets and vaults: Aave V3, Compound V3, Morpho and ERC-4626.

use alloy::primitives::{Address, Log, U256};
use alloy::sol;
use alloy::sol_types::SolEvent;

use super::decode::{Entry, Reader, Sense};
use crate::chain::{Chain, Contract, State};
use crate::types::{Asset, GrantKind};

sol! {
    function UNDERLYING_ASSET_ADDRESS() returns (address);
    function borrowAllowance(address owner, address delegatee) returns (uint256);
    // The head of Aave's ReserveData, which is the same in every V3 release.
    function getReserveData(address asset) returns (uint256[8] rates, address aToken, address stableDebt, address variableDebt);

    event Supply(address indexed reserve, address user, address indexed onBehalfOf, uint256 amount, uint16 indexed referralCode);
    event Repay(address indexed reserve, address indexed user, address indexed repayer, uint256 amount, bool useATokens);
}

macro_rules! morpho {
    ($name:literal, $rest:literal) => {
        Entry(
            concat!(
                $name,
                "((address loanToken, address collateralToken, address oracle, address irm, uint256 lltv) market, ",
                $rest,
                ")"
            ),
            |r| {
                let token =
                    r.token(if $name.ends_with("Collateral") { "market.collateralToken" } else { "market.loanToken" });
                r.amount("assets", token);
                payees(r);
            },
        )
    };
}

pub(super) const FUNCTIONS: &[Entry] = &[
    // Aave V3.
    Entry(
        "supply(address asset, uint256 amount, address onBehalfOf, uint16 referralCode)",
        moves,
    ),
    Entry(
        "deposit(address asset, uint256 amount, address onBehalfOf, uint16 referralCode)",
        moves,
    ),
    Entry(
        "borrow(address asset, uint256 amount, uint256 interestRateMode, uint16 referralCode, address onBehalfOf)",
        moves,
    ),
    Entry(
        "repay(address asset, uint256 amount, uint256 interestRateMode, address onBehalfOf)",
        moves,
    ),
    Entry("withdraw(address asset, uint256 amount, address to)", moves),
    Entry(
        "repayWithATokens(address asset, uint256 amount, uint256 interestRateMode)",
        moves,
    ),
    Entry(
        "supplyWithPermit(address asset, uint256 amount, address onBehalfOf, uint16 referralCode, uint256 deadline, \
         uint8 permitV, bytes32 permitR, bytes32 permitS)",
        moves,
    ),
    Entry(
        "repayWithPermit(address asset, uint256 amount, uint256 interestRateMode, address onBehalfOf, uint256 deadline, \
         uint8 permitV, bytes32 permitR, bytes32 permitS)",
        moves,
    ),
    // A flash loan that is not paid back becomes a debt, while its receiver keeps the funds.
    Entry(
        "flashLoan(address receiverAddress, address[] assets, uint256[] amounts, uint256[] interestRateModes, \
         address onBehalfOf, bytes params, uint16 referralCode)",
        payees,
    ),
    Entry(
        "approveDelegation(address delegatee, uint256 amount)",
        |r| delegates(r, "amount"),
    ),
    // Compound V3.
    Entry("supply(address asset, uint256 amount)", moves),
    Entry("withdraw(address asset, uint256 amount)", moves),
    Entry(
        "supplyTo(address dst, address asset, uint256 amount)",
        moves,
    ),
    Entry(
        "supplyFrom(address from, address dst, address asset, uint256 amount)",
        moves,
    ),
    Entry(
        "withdrawTo(address to, address asset, uint256 amount)",
        moves,
    ),
    Entry(
        "withdrawFrom(address src, address to, address asset, uint256 amount)",
        moves,
    ),
    Entry(
        "transferAsset(address dst, address asset, uint256 amount)",
        moves,
    ),
    Entry("allow(address manager, bool isAllowed)", |r| {
        appoints(r, "manager", "isAllowed")
    }),
    // Morpho.
    morpho!(
        "supply",
        "uint256 assets, uint256 shares, address onBehalf, bytes data"
    ),
    morpho!(
        "repay",
        "uint256 assets, uint256 shares, address onBehalf, bytes data"
    ),
    morpho!(
        "withdraw",
        "uint256 assets, uint256 shares, address onBehalf, address receiver"
    ),
    morpho!(
        "borrow",
        "uint256 assets, uint256 shares, address onBehalf, address receiver"
    ),
    morpho!(
        "supplyCollateral",
        "uint256 assets, address onBehalf, bytes data"
    ),
    morpho!(
        "withdrawCollateral",
        "uint256 assets, address onBehalf, address receiver"
    ),
    Entry(
        "setAuthorization(address authorized, bool isAuthorized)",
        |r| appoints(r, "authorized", "isAuthorized"),
    ),
    // ERC-4626.
    Entry("deposit(uint256 assets, address receiver)", payees),
    Entry(
        "withdraw(uint256 assets, address receiver, address owner)",
        payees,
    ),
    Entry("mint(uint256 shares, address receiver)", in_shares),
    Entry(
        "redeem(uint256 shares, address receiver, address owner)",
        in_shares,
    ),
];

pub(super) const MESSAGES: &[Entry] = &[
    Entry("DelegationWithSig", |r| {
        delegates(r, "value");
        r.expiry("deadline");
    }),
    Entry("Authorization", |r| appoints(r, "manager", "isAllowed")),
    Entry("Authorization", |r| {
        appoints(r, "authorized", "isAuthorized")
    }),
];

fn payees(r: &mut Reader<'_>) {
    for path in [
        "onBehalfOf",
        "onBehalf",
        "dst",
        "to",
        "receiver",
        "receiverAddress",
    ] {
        if r.has(path) {
            r.payee(path);
        }
    }
}

fn moves(r: &mut Reader<'_>) {
    let asset = r.token("asset");
    r.amount("amount", asset);
    payees(r);
}

fn in_shares(r: &mut Reader<'_>) {
    r.mark("shares", Sense::Amount(r.itself()));
    payees(r);
}

fn delegates(r: &mut Reader<'_>, amount: &str) {
    let amount = r.amount(amount, r.itself());
    r.grant(GrantKind::Credit, r.itself(), "delegatee", amount);
}

fn appoints(r: &mut Reader<'_>, manager: &str, flag: &str) {
    let allowed = U256::from(r.flag(flag));
    r.grant(GrantKind::Manager, r.itself(), manager, allowed);
}

/// A token with which Aave records a deposit or a debt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReserveToken {
    pub underlying: Address,
    pub is_debt: bool,
}

impl ReserveToken {
    /// The pool in the address book must name it.
    pub fn at(address: Address, chain: &Chain, state: &mut impl State) -> Option<Self> {
        let underlying = state.read(address, &UNDERLYING_ASSET_ADDRESSCall {})?;
        let reserve = state.read(
            chain.contract(Contract::AaveV3Pool).ok()?,
            &getReserveDataCall { asset: underlying },
        )?;
        let is_debt = [reserve.stableDebt, reserve.variableDebt].contains(&address);
        (is_debt || reserve.aToken == address).then_some(Self {
            underlying,
            is_debt,
        })
    }
}

/// What one of the pool's events says was paid into a reserve.
pub fn reserve_intake(log: &Log) -> Option<(Asset, U256)> {
    let supplied = Supply::decode_log(log)
        .ok()
        .map(|event| (event.reserve, event.amount));
    let repaid = || {
        Repay::decode_log(log)
            .ok()
            .filter(|event| !event.useATokens)
            .map(|event| (event.reserve, event.amount))
    };
    supplied
        .or_else(repaid)
        .map(|(reserve, amount)| (Asset::Contract(reserve), amount))
}

/// Whose debt one of the pool's events says was repaid.
pub fn relieved_debtor(log: &Log) -> Option<Address> {
    Repay::decode_log(log).ok().map(|event| event.user)
}

/// What one of the numbers means with which Aave reverts.
pub fn gloss(reason: &str) -> Option<&'static str> {
    Some(match reason {
        "26" => "in Aave: the amount is zero",
        "27" | "28" | "29" => "in Aave: the reserve is inactive, frozen or paused",
        "30" => "in Aave: this asset cannot be borrowed",
        "32" => "in Aave: that is more than was supplied",
        "34" | "36" => "in Aave: there is too little collateral",
        "35" => "in Aave: the health factor would fall below 1",
        "39" => "in Aave: there is no such debt",
        "50" | "51" => "in Aave: the reserve has reached its cap",
        _ => return None,
    })
}
