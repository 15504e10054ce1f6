//! What a valuation makes of its prices and backings.

use alloy::primitives::{Address, U256};

use super::{Backing, Valuation};
use crate::types::{Amount, Asset, Dollars, Token, TokenStatus, power_of_ten};

fn token(number: u8) -> Token {
    Token {
        asset: Asset::Contract(Address::repeat_byte(number)),
        symbol: number.to_string(),
        decimals: Some(18),
        status: TokenStatus::Unlisted,
    }
}

fn amount(whole: u64, number: u8) -> Amount {
    token(number).amount(U256::from(whole) * power_of_ten(18))
}

const DOLLAR: u8 = 1;
const THIN: u8 = 2;
const UNPRICED: u8 = 3;
const SHARE: u8 = 4;
const VAULT: u8 = 5;

/// 100 of `SHARE` stand for `underlying`, and one of `VAULT` for two of `DOLLAR`.
fn valuation(underlying: &[Amount]) -> Valuation {
    let mut valuation = Valuation::default();
    valuation.set_price(&token(DOLLAR), "1");
    valuation.set_price(&token(THIN), "2");
    valuation.set_depth(token(THIN).asset, Dollars::whole(1000));
    let backings = [
        (amount(100, SHARE), underlying.to_vec()),
        (amount(1, VAULT), vec![amount(2, DOLLAR)]),
    ];
    for (whole, underlying) in backings {
        let backing = Backing {
            underlying,
            is_debt: false,
            is_vouched: true,
        };
        valuation.set_backing(whole.token.asset, whole.units, backing);
    }
    valuation
}

#[test]
#[rustfmt::skip]
fn a_token_is_worth_what_it_stands_for() {
    // What 100 shares stand for, and the value and the estimate of 50.
    let rows = [
        (vec![amount(300, DOLLAR)], Some(150), Some(150)),
        (vec![amount(300, VAULT)], Some(300), Some(300)),
        (vec![amount(1000, THIN)], Some(1000), Some(1000)),
        (vec![amount(1002, THIN)], None, Some(1002)),
        (vec![amount(1, UNPRICED)], None, None),
        // It names itself.
        (vec![amount(100, SHARE)], None, None),
        // A pair at the market's price, and one that is off it by a factor of 100.
        (vec![amount(200, DOLLAR), amount(100, THIN)], Some(200), Some(200)),
        (vec![amount(2000, DOLLAR), amount(10, THIN)], Some(200), Some(200)),
        // Arbitrage would bring it more of the thin token than that token's pool can price.
        (vec![amount(800_000, DOLLAR), amount(100, THIN)], None, Some(12_649)),
        (vec![amount(200, DOLLAR), amount(1, UNPRICED)], None, None),
    ];
    let half = amount(50, SHARE);
    let whole_dollars = |dollars: Dollars| (dollars.0 / Dollars::whole(1).0).to::<u64>();
    for (underlying, value, estimate) in rows {
        let valuation = valuation(&underlying);
        let found = [
            valuation.value(half.token.asset, half.units),
            valuation.estimate(half.token.asset, half.units),
        ];
        let found = found.map(|dollars| dollars.map(whole_dollars));
        assert_eq!(found, [value, estimate], "{underlying:?}");
    }
}

#[test]
fn the_largest_amounts_saturate() {
    let most = |number| token(number).amount(U256::MAX);
    let mut valuation = valuation(&[most(DOLLAR), most(VAULT)]);
    valuation.set_price(&token(DOLLAR), "1000000000000");
    let value = valuation.value(token(SHARE).asset, U256::MAX);
    assert_eq!(value, Some(Dollars(U256::MAX)));
}
