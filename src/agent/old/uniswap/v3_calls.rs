//! How the calls of SwapRouter02 and of the first SwapRouter read.

use alloy::primitives::Address;

use super::abi::{CALLER, ROUTER_ITSELF};
use crate::decode::{Claim, Decoder, Reader, Sense};
use crate::types::Asset;

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "exactInputSingle((address tokenIn, address tokenOut, uint24 fee, address recipient, uint256 amountIn, \
         uint256 amountOutMinimum, uint160 sqrtPriceLimitX96))",
        swap,
    ),
    Decoder(
        "exactOutputSingle((address tokenIn, address tokenOut, uint24 fee, address recipient, uint256 amountOut, \
         uint256 amountInMaximum, uint160 sqrtPriceLimitX96))",
        swap,
    ),
    Decoder(
        "exactInput((bytes path, address recipient, uint256 amountIn, uint256 amountOutMinimum))",
        swap,
    ),
    Decoder(
        "exactOutput((bytes path, address recipient, uint256 amountOut, uint256 amountInMaximum))",
        swap,
    ),
    Decoder(
        "exactInputSingle((address tokenIn, address tokenOut, uint24 fee, address recipient, uint256 deadline, \
         uint256 amountIn, uint256 amountOutMinimum, uint160 sqrtPriceLimitX96))",
        swap,
    ),
    Decoder(
        "exactOutputSingle((address tokenIn, address tokenOut, uint24 fee, address recipient, uint256 deadline, \
         uint256 amountOut, uint256 amountInMaximum, uint160 sqrtPriceLimitX96))",
        swap,
    ),
    Decoder(
        "exactInput((bytes path, address recipient, uint256 deadline, uint256 amountIn, uint256 amountOutMinimum))",
        swap,
    ),
    Decoder(
        "exactOutput((bytes path, address recipient, uint256 deadline, uint256 amountOut, uint256 amountInMaximum))",
        swap,
    ),
    Decoder("unwrapWETH9(uint256 amountMinimum)", pays_out),
    Decoder(
        "unwrapWETH9(uint256 amountMinimum, address recipient)",
        pays_out,
    ),
    Decoder(
        "unwrapWETH9WithFee(uint256 amountMinimum, uint256 feeBips, address feeRecipient)",
        pays_out,
    ),
    Decoder(
        "unwrapWETH9WithFee(uint256 amountMinimum, address recipient, uint256 feeBips, address feeRecipient)",
        pays_out,
    ),
    Decoder("sweepToken(address token, uint256 amountMinimum)", pays_out),
    Decoder(
        "sweepToken(address token, uint256 amountMinimum, address recipient)",
        pays_out,
    ),
    Decoder(
        "sweepTokenWithFee(address token, uint256 amountMinimum, uint256 feeBips, address feeRecipient)",
        pays_out,
    ),
    Decoder(
        "sweepTokenWithFee(address token, uint256 amountMinimum, address recipient, uint256 feeBips, address feeRecipient)",
        pays_out,
    ),
    Decoder("refundETH()", |r| r.claim("to", Claim::Payee(r.caller()))),
    Decoder("wrapETH(uint256 value)", |r| {
        r.mark("value", Sense::Amount(Asset::Native))
    }),
    Decoder("pull(address token, uint256 value)", |r| {
        let token = r.token("token");
        r.amount("value", token);
    }),
];

fn swap(r: &mut Reader<'_>) {
    let tokens = match r.has("path") {
        true => packed_ends(r, r.has("amountOut")),
        false => Some([r.token("tokenIn"), r.token("tokenOut")]),
    };
    amounts(r, tokens, "amountOutMinimum", "amountInMaximum");
    if !r.has("deadline") {
        return recipient(r, "recipient");
    }
    // The first router has a deadline in its swaps, and one shorthand: zero, for itself.
    r.mark("deadline", Sense::Time);
    let given = r.address("recipient");
    paid_to(
        r,
        "recipient",
        if given.is_zero() { r.contract() } else { given },
    );
}

/// The token sold and the token bought in a packed `path`, which runs backwards for an exact output.
pub(super) fn packed_ends(r: &mut Reader<'_>, backwards: bool) -> Option<[Asset; 2]> {
    let path = r.bytes("path");
    let [first, last] =
        [path.first_chunk::<20>()?, path.last_chunk()?].map(|end| Asset::Contract(end.into()));
    Some(if backwards {
        [last, first]
    } else {
        [first, last]
    })
}

/// The two amounts of a swap, whichever of them the function has.
pub(super) fn amounts(
    r: &mut Reader<'_>,
    tokens: Option<[Asset; 2]>,
    minimum: &str,
    maximum: &str,
) {
    r.claim("to", Claim::Collects);
    let Some([sold, bought]) = tokens else {
        return r.leave_undecoded("its path names no tokens".into());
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
pub(super) fn recipient(r: &mut Reader<'_>, path: &str) {
    let meant = match r.address(path) {
        CALLER => r.caller(),
        ROUTER_ITSELF => r.contract(),
        other => other,
    };
    paid_to(r, path, meant);
}

fn paid_to(r: &mut Reader<'_>, path: &str, meant: Address) {
    if meant != r.address(path) {
        r.mark(path, Sense::StandsFor(meant));
    }
    r.claim(
        path,
        if meant == r.contract() {
            Claim::Parks
        } else {
            Claim::Payee(meant)
        },
    );
}

/// The payment calls know no shorthand: what they send to address 1 is lost there.
fn pays_out(r: &mut Reader<'_>) {
    let asset = if r.has("token") {
        r.token("token")
    } else {
        Asset::Native
    };
    r.amount("amountMinimum", asset);
    r.claim("to", Claim::Collects);
    let to = if r.has("recipient") {
        r.address("recipient")
    } else {
        r.caller()
    };
    r.claim(
        "recipient",
        if to == r.contract() {
            Claim::Parks
        } else {
            Claim::Payee(to)
        },
    );
    if r.has("feeRecipient") {
        r.payee("feeRecipient");
    }
}
