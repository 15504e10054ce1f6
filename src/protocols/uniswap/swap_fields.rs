//! How the fields read that the swaps of all routers have: the path, the amounts and the recipient.

use alloy::primitives::Address;

use super::abi::{CALLER, ROUTER_ITSELF};
use crate::decode::{Claim, Reader, Sense};
use crate::types::Asset;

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
        let first = Asset::Contract(path.first_chunk::<20>()?.into());
        let last = Asset::Contract(path.last_chunk::<20>()?.into());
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
