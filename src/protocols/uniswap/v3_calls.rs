//! How the calls of both V3 routers read, and those that start or add to a pool.

use alloy::primitives::U256;

use super::swap_fields::{
    Ends, amounts, deposits, least_deposit, pays_out_at_least, pays_to, recipient,
    recipient_meaning,
};
use crate::decode::{Claim, Decoder, Reader, Sense};
use crate::types::{Asset, scale};

const ALL_BIPS: U256 = U256::from_limbs([10_000, 0, 0, 0]);

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "exactInputSingle((address tokenIn, address tokenOut, uint24 fee, address recipient, \
         uint256 amountIn, uint256 amountOutMinimum, uint160 sqrtPriceLimitX96))",
        swap,
    ),
    Decoder(
        "exactOutputSingle((address tokenIn, address tokenOut, uint24 fee, address recipient, \
         uint256 amountOut, uint256 amountInMaximum, uint160 sqrtPriceLimitX96))",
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
        "exactInputSingle((address tokenIn, address tokenOut, uint24 fee, address recipient, \
         uint256 deadline, uint256 amountIn, uint256 amountOutMinimum, uint160 sqrtPriceLimitX96))",
        swap,
    ),
    Decoder(
        "exactOutputSingle((address tokenIn, address tokenOut, uint24 fee, address recipient, \
         uint256 deadline, uint256 amountOut, uint256 amountInMaximum, uint160 sqrtPriceLimitX96))",
        swap,
    ),
    Decoder(
        "exactInput((bytes path, address recipient, uint256 deadline, uint256 amountIn, \
         uint256 amountOutMinimum))",
        swap,
    ),
    Decoder(
        "exactOutput((bytes path, address recipient, uint256 deadline, uint256 amountOut, \
         uint256 amountInMaximum))",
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
        "unwrapWETH9WithFee(uint256 amountMinimum, address recipient, uint256 feeBips, \
         address feeRecipient)",
        pays_out,
    ),
    Decoder("sweepToken(address token, uint256 amountMinimum)", pays_out),
    Decoder(
        "sweepToken(address token, uint256 amountMinimum, address recipient)",
        pays_out,
    ),
    Decoder(
        "sweepTokenWithFee(address token, uint256 amountMinimum, uint256 feeBips, \
         address feeRecipient)",
        pays_out,
    ),
    Decoder(
        "sweepTokenWithFee(address token, uint256 amountMinimum, address recipient, \
         uint256 feeBips, address feeRecipient)",
        pays_out,
    ),
    // The position manager's.
    Decoder(
        "mint((address token0, address token1, uint24 fee, int24 tickLower, int24 tickUpper, \
         uint256 amount0Desired, uint256 amount1Desired, uint256 amount0Min, uint256 amount1Min, \
         address recipient, uint256 deadline))",
        |r| {
            adds_liquidity(r);
            r.payee("recipient");
        },
    ),
    Decoder(
        "increaseLiquidity((uint256 tokenId, uint256 amount0Desired, uint256 amount1Desired, \
         uint256 amount0Min, uint256 amount1Min, uint256 deadline))",
        |r| {
            names_position(r);
            adds_liquidity(r);
        },
    ),
    // What it frees stays in the position, until that is collected.
    Decoder(
        "decreaseLiquidity((uint256 tokenId, uint128 liquidity, uint256 amount0Min, \
         uint256 amount1Min, uint256 deadline))",
        |r| {
            names_position(r);
            r.claim("liquidity", Claim::RemovesLiquidity);
            r.mark("deadline", Sense::Time);
        },
    ),
    Decoder(
        "collect((uint256 tokenId, address recipient, uint128 amount0Max, uint128 amount1Max))",
        collects,
    ),
    // The factory's, and a pool's. Anyone may call them.
    Decoder(
        "createPool(address tokenA, address tokenB, uint24 fee)",
        |_| {},
    ),
    Decoder("initialize(uint160 sqrtPriceX96)", |_| {}),
    Decoder("refundETH()", |r| r.claim("to", Claim::Payee(r.caller()))),
    Decoder("wrapETH(uint256 value)", |r| {
        let amount = r.amount("value", Asset::Native);
        r.claim("value", Claim::Wraps(amount));
    }),
    Decoder("pull(address token, uint256 value)", |r| {
        let token = r.token("token");
        r.amount("value", token);
    }),
];

fn swap(r: &mut Reader<'_>) {
    let ends = if r.has("path") {
        Ends::of_packed(r)
    } else {
        Some(Ends {
            sold: r.token("tokenIn"),
            bought: r.token("tokenOut"),
        })
    };
    amounts(r, ends, "amountOutMinimum", "amountInMaximum");
    if !r.has("deadline") {
        recipient(r, "recipient");
        return;
    }
    // The first router has a deadline in its swaps, and one shorthand: zero, for itself.
    r.mark("deadline", Sense::Time);
    let given = r.address("recipient");
    let meant = if given.is_zero() { r.contract() } else { given };
    recipient_meaning(r, "recipient", meant);
}

fn names_position(r: &mut Reader<'_>) {
    let id = r.uint("tokenId");
    r.claim("tokenId", Claim::NamesPosition(id));
}

/// A call for a position that exists does not show its tokens.
fn adds_liquidity(r: &mut Reader<'_>) {
    for side in ["0", "1"] {
        let token = format!("token{side}");
        let mut asset = None;
        if r.has(&token) {
            let token = r.token(&token);
            r.mark(&format!("amount{side}Min"), Sense::Amount(token));
            asset = Some(token);
        }
        let most = deposits(r, &format!("amount{side}Desired"), asset);
        least_deposit(r, &format!("amount{side}Min"), most);
    }
    r.mark("deadline", Sense::Time);
}

/// Zero stands for the manager itself, which keeps it for a later call to pay out.
fn collects(r: &mut Reader<'_>) {
    names_position(r);
    let mut to = r.address("recipient");
    if to.is_zero() {
        to = r.contract();
        r.mark("recipient", Sense::StandsFor(to));
    }
    r.claim("recipient", Claim::PaysFromPosition(to));
}

/// The payment calls know no shorthand: what they send to address 1 is lost there.
fn pays_out(r: &mut Reader<'_>) {
    let asset = if r.has("token") {
        r.token("token")
    } else {
        Asset::Native
    };
    let mut least = r.amount("amountMinimum", asset);
    if r.has("feeBips") {
        let kept = ALL_BIPS.saturating_sub(r.uint("feeBips"));
        least = scale(least, kept, ALL_BIPS);
    }
    pays_out_at_least(r, asset, least);
    r.claim("to", Claim::Collects);
    let to = if r.has("recipient") {
        r.address("recipient")
    } else {
        r.caller()
    };
    pays_to(r, "recipient", to);
    if r.has("feeRecipient") {
        r.payee("feeRecipient");
    }
}
