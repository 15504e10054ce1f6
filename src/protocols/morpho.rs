//! Morpho Blue, which is only decoded.

use crate::decode::lending::{appoints, payees};
use crate::decode::{Decoder, Decoders, Reader};
use crate::protocol::{Info, Protocol};

pub struct Morpho;

const INFO: Info = Info {
    is_app: false,
    ..Info::new("morpho", "Morpho", "Lending on Morpho Blue")
};

impl Protocol for Morpho {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[FUNCTIONS],
            messages: MESSAGES,
            ..Decoders::NONE
        }
    }
}

/// The signature of a function whose first parameter is a market's `MarketParams`.
macro_rules! in_market {
    ($name:literal, $other_parameters:literal) => {
        concat!(
            $name,
            "((address loanToken, address collateralToken, address oracle, address irm, ",
            "uint256 lltv) market, ",
            $other_parameters,
            ")"
        )
    };
}

const FUNCTIONS: &[Decoder] = &[
    Decoder(
        in_market!(
            "supply",
            "uint256 assets, uint256 shares, address onBehalf, bytes data"
        ),
        moves_loan_token,
    ),
    Decoder(
        in_market!(
            "repay",
            "uint256 assets, uint256 shares, address onBehalf, bytes data"
        ),
        moves_loan_token,
    ),
    Decoder(
        in_market!(
            "withdraw",
            "uint256 assets, uint256 shares, address onBehalf, address receiver"
        ),
        moves_loan_token,
    ),
    Decoder(
        in_market!(
            "borrow",
            "uint256 assets, uint256 shares, address onBehalf, address receiver"
        ),
        moves_loan_token,
    ),
    Decoder(
        in_market!(
            "supplyCollateral",
            "uint256 assets, address onBehalf, bytes data"
        ),
        moves_collateral,
    ),
    Decoder(
        in_market!(
            "withdrawCollateral",
            "uint256 assets, address onBehalf, address receiver"
        ),
        moves_collateral,
    ),
    Decoder(
        "setAuthorization(address authorized, bool isAuthorized)",
        authorizes,
    ),
];

const MESSAGES: &[Decoder] = &[Decoder("Authorization", authorizes)];

fn moves_loan_token(r: &mut Reader<'_>) {
    moves_assets(r, "market.loanToken");
}

fn moves_collateral(r: &mut Reader<'_>) {
    moves_assets(r, "market.collateralToken");
}

fn moves_assets(r: &mut Reader<'_>, token_path: &str) {
    let token = r.token(token_path);
    r.amount("assets", token);
    payees(r);
}

fn authorizes(r: &mut Reader<'_>) {
    appoints(r, "authorized", "isAuthorized");
}
