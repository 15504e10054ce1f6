//! How the fields read that the swaps of all routers have: the path, the amounts and the recipient.

use alloy::primitives::{Address, U256};

use super::abi::{CALLER, ROUTER_ITSELF};
use crate::decode::{Claim, Reader, Sense};
use crate::types::{Asset, Millionths};

/// As an amount, the Universal Router reads this as all that it holds. The caller may still be the
/// one who pays that much, and anyone can raise it by sending the router tokens.
const ROUTER_BALANCE: U256 = U256::from_limbs([0, 0, 0, 1 << 63]);
/// With this share of both amounts as its minimums, a deposit loses under 0.2% to a moved price.
const SAFE_DEPOSIT_SHARE: Millionths = Millionths(900_000);
const ADDRESS_BYTES: usize = 20;
/// A pool's fee, and the next token.
const HOP_BYTES: usize = 3 + ADDRESS_BYTES;

/// The two ends of a swap.
#[derive(Clone, Copy)]
pub struct Ends {
    pub sold: Asset,
    pub bought: Asset,
}

impl Ends {
    /// Of a V2 `path`, which is a list.
    pub fn of_list(r: &mut Reader<'_>) -> Option<Self> {
        let path = r.items("path");
        Some(Self {
            sold: r.token(path.first()?),
            bought: r.token(path.last()?),
        })
    }

    /// Of a packed V3 `path`, which runs backwards for an exact output.
    pub fn of_packed(r: &mut Reader<'_>) -> Option<Self> {
        let is_backwards = r.has("amountOut");
        let path = r.bytes("path");
        // The routers ignore bytes that make no whole hop.
        let stray = path.len().checked_sub(ADDRESS_BYTES)? % HOP_BYTES;
        if stray != 0 {
            r.leave_undecoded("its path ends in stray bytes".into());
        }
        let path = &path[..path.len() - stray];
        let first = Asset::Contract(path.first_chunk::<ADDRESS_BYTES>()?.into());
        let last = Asset::Contract(path.last_chunk::<ADDRESS_BYTES>()?.into());
        if is_backwards {
            return Some(Self {
                sold: last,
                bought: first,
            });
        }
        Some(Self {
            sold: first,
            bought: last,
        })
    }
}

/// The two amounts of a swap, whichever of them the function has.
pub fn amounts(r: &mut Reader<'_>, ends: Option<Ends>, minimum: &str, maximum: &str) {
    r.claim("to", Claim::Collects);
    let Some(Ends { sold, bought }) = ends else {
        r.leave_undecoded("its path names no tokens".into());
        return;
    };
    r.mark("amountIn", Sense::Amount(sold));
    r.mark("amountOut", Sense::Amount(bought));
    if r.has(minimum) {
        r.minimum(minimum, Some(bought));
    }
    if r.has(maximum) {
        r.maximum(maximum, sold);
    }
    let most = most_sold(r, sold, maximum);
    let least = least_bought(r, minimum);
    r.trades(sold, most, bought, least);
}

/// `None` where the router trades what it holds.
fn most_sold(r: &mut Reader<'_>, sold: Asset, maximum: &str) -> Option<U256> {
    // What a router holds of the wrapped token is, as a rule, the coin that came with the call.
    let router_pays = r.has("payerIsUser") && !r.flag("payerIsUser");
    if router_pays && sold != r.wrapped(Asset::Native) {
        return None;
    }
    if r.has(maximum) {
        return Some(r.uint(maximum));
    }
    if !r.has("amountIn") {
        return Some(r.value());
    }
    // Zero stands for all that SwapRouter02 holds, and for what a V2 pair was sent already.
    let amount = r.uint("amountIn");
    let is_routers_balance = amount.is_zero() || (router_pays && amount == ROUTER_BALANCE);
    (!is_routers_balance).then_some(amount)
}

fn least_bought(r: &mut Reader<'_>, minimum: &str) -> U256 {
    if r.has(minimum) {
        return r.uint(minimum);
    }
    // An exact output stops at its price limit, and the router then accepts any amount.
    if r.has("sqrtPriceLimitX96") && !r.uint("sqrtPriceLimitX96").is_zero() {
        return U256::ZERO;
    }
    r.uint("amountOut")
}

/// The router pays out all that it holds of `asset`, which must be at least `least`.
pub fn pays_out_at_least(r: &mut Reader<'_>, asset: Asset, least: U256) {
    r.trades(asset, None, asset, least);
}

/// The amount at `path` is the most that a pool takes of a token.
pub fn deposits(r: &mut Reader<'_>, path: &str, asset: Option<Asset>) -> U256 {
    r.mark(path, asset.map_or(Sense::Plain, Sense::Amount));
    let most = r.uint(path);
    r.claim(path, Claim::Deposits { asset, most });
    most
}

/// The field `minimum` is the least that a pool must take, of `most`.
pub fn least_deposit(r: &mut Reader<'_>, minimum: &str, most: U256) {
    if r.uint(minimum) < SAFE_DEPOSIT_SHARE.of(most) {
        r.claim(minimum, Claim::AddsAtAnyPrice);
    }
}

/// A recipient in which the router reads its two shorthands.
pub fn recipient(r: &mut Reader<'_>, field: &str) {
    let meant = match r.address(field) {
        CALLER => r.caller(),
        ROUTER_ITSELF => r.contract(),
        other => other,
    };
    recipient_meaning(r, field, meant);
}

/// A recipient that the router takes for `meant`.
pub fn recipient_meaning(r: &mut Reader<'_>, field: &str, meant: Address) {
    if meant != r.address(field) {
        r.mark(field, Sense::StandsFor(meant));
    }
    pays_to(r, field, meant);
}

/// What the router pays to itself stays there, for a later step to collect.
pub fn pays_to(r: &mut Reader<'_>, field: &str, to: Address) {
    if to == r.contract() {
        r.claim(field, Claim::Parks);
    } else {
        r.claim(field, Claim::Payee(to));
    }
}
