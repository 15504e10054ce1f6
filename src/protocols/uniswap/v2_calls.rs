//! How the calls of the V2 router read. Sushi's are the same.

use super::swap_fields::{Ends, amounts, deposits, least_deposit, recipient};
use crate::decode::{Claim, Decoder, Reader, Sense};
use crate::types::Asset;

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "swapExactTokensForTokens(uint amountIn, uint amountOutMin, address[] path, address to, \
         uint deadline)",
        swap,
    ),
    Decoder(
        "swapTokensForExactTokens(uint amountOut, uint amountInMax, address[] path, address to, \
         uint deadline)",
        swap,
    ),
    Decoder(
        "swapExactTokensForETH(uint amountIn, uint amountOutMin, address[] path, address to, \
         uint deadline)",
        swap,
    ),
    Decoder(
        "swapTokensForExactETH(uint amountOut, uint amountInMax, address[] path, address to, \
         uint deadline)",
        swap,
    ),
    Decoder(
        "swapExactETHForTokens(uint amountOutMin, address[] path, address to, uint deadline)",
        swap,
    ),
    Decoder(
        "swapETHForExactTokens(uint amountOut, address[] path, address to, uint deadline)",
        swap,
    ),
    Decoder(
        "swapExactTokensForTokensSupportingFeeOnTransferTokens(uint amountIn, uint amountOutMin, \
         address[] path, address to, uint deadline)",
        swap,
    ),
    Decoder(
        "swapExactTokensForETHSupportingFeeOnTransferTokens(uint amountIn, uint amountOutMin, \
         address[] path, address to, uint deadline)",
        swap,
    ),
    Decoder(
        "swapExactETHForTokensSupportingFeeOnTransferTokens(uint amountOutMin, address[] path, \
         address to, uint deadline)",
        swap,
    ),
    Decoder(
        "addLiquidity(address tokenA, address tokenB, uint amountADesired, uint amountBDesired, \
         uint amountAMin, uint amountBMin, address to, uint deadline)",
        liquidity,
    ),
    Decoder(
        "addLiquidityETH(address token, uint amountTokenDesired, uint amountTokenMin, \
         uint amountETHMin, address to, uint deadline)",
        liquidity,
    ),
    Decoder(
        "removeLiquidity(address tokenA, address tokenB, uint liquidity, uint amountAMin, \
         uint amountBMin, address to, uint deadline)",
        liquidity,
    ),
    Decoder(
        "removeLiquidityETH(address token, uint liquidity, uint amountTokenMin, \
         uint amountETHMin, address to, uint deadline)",
        liquidity,
    ),
    // The factory's, and a pair's. Anyone may call them.
    Decoder("createPair(address tokenA, address tokenB)", |_| {}),
    Decoder("sync()", |_| {}),
    // SwapRouter02's way into V2 pools.
    Decoder(
        "swapExactTokensForTokens(uint amountIn, uint amountOutMin, address[] path, address to)",
        swap,
    ),
    Decoder(
        "swapTokensForExactTokens(uint amountOut, uint amountInMax, address[] path, address to)",
        swap,
    ),
];

fn swap(r: &mut Reader<'_>) {
    let ends = Ends::of_list(r);
    amounts(r, ends, "amountOutMin", "amountInMax");
    r.mark("deadline", Sense::Time);
    if r.has("deadline") {
        r.payee("to");
    } else {
        // Only SwapRouter02 has shorthands, and its swaps have no deadline.
        recipient(r, "to");
    }
}

fn liquidity(r: &mut Reader<'_>) {
    for (token, side) in [("tokenA", "A"), ("tokenB", "B"), ("token", "Token")] {
        if r.has(token) {
            let asset = r.token(token);
            let desired = format!("amount{side}Desired");
            if r.has(&desired) {
                let most = deposits(r, &desired, Some(asset));
                least_deposit(r, &format!("amount{side}Min"), most);
            }
            r.mark(&format!("amount{side}Min"), Sense::Amount(asset));
        }
    }
    if r.has("amountTokenDesired") {
        let asset = Some(r.wrapped(Asset::Native));
        let most = r.value();
        r.claim("value", Claim::Deposits { asset, most });
        least_deposit(r, "amountETHMin", most);
    }
    r.mark("amountETHMin", Sense::Amount(Asset::Native));
    r.mark("deadline", Sense::Time);
    r.payee("to");
}
