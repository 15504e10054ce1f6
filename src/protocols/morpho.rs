//! Morpho Blue, which is only decoded.

use crate::decode::lending::{appoints, payees};
use crate::decode::{Decoder, Decoders};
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

macro_rules! morpho {
    ($name:literal, $rest:literal) => {
        Decoder(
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

const FUNCTIONS: &[Decoder] = &[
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
    Decoder(
        "setAuthorization(address authorized, bool isAuthorized)",
        |r| appoints(r, "authorized", "isAuthorized"),
    ),
];

const MESSAGES: &[Decoder] = &[Decoder("Authorization", |r| {
    appoints(r, "authorized", "isAuthorized")
})];
