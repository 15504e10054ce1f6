//! How the calls of the V2 router read. Sushi's are the same.

use super::v3_calls::{amounts, recipient};
use crate::decode::{Decoder, Reader, Sense};
use crate::types::Asset;

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "swapExactTokensForTokens(uint amountIn, uint amountOutMin, address[] path, address to, uint deadline)",
        swap,
    ),
    Decoder(
        "swapTokensForExactTokens(uint amountOut, uint amountInMax, address[] path, address to, uint deadline)",
        swap,
    ),
    Decoder(
        "swapExactTokensForETH(uint amountIn, uint amountOutMin, address[] path, address to, uint deadline)",
        swap,
    ),
    Decoder(
        "swapTokensForExactETH(uint amountOut, uint amountInMax, address[] path, address to, uint deadline)",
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
        "swapExactTokensForTokensSupportingFeeOnTransferTokens(uint amountIn, uint amountOutMin, address[] path, \
         address to, uint deadline)",
        swap,
    ),
    Decoder(
        "swapExactTokensForETHSupportingFeeOnTransferTokens(uint amountIn, uint amountOutMin, address[] path, \
         address to, uint deadline)",
        swap,
    ),
    Decoder(
        "swapExactETHForTokensSupportingFeeOnTransferTokens(uint amountOutMin, address[] path, address to, uint deadline)",
        swap,
    ),
    Decoder(
        "addLiquidity(address tokenA, address tokenB, uint amountADesired, uint amountBDesired, uint amountAMin, \
         uint amountBMin, address to, uint deadline)",
        liquidity,
    ),
    Decoder(
        "addLiquidityETH(address token, uint amountTokenDesired, uint amountTokenMin, uint amountETHMin, address to, \
         uint deadline)",
        liquidity,
    ),
    Decoder(
        "removeLiquidity(address tokenA, address tokenB, uint liquidity, uint amountAMin, uint amountBMin, address to, \
         uint deadline)",
        liquidity,
    ),
    Decoder(
        "removeLiquidityETH(address token, uint liquidity, uint amountTokenMin, uint amountETHMin, address to, uint deadline)",
        liquidity,
    ),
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
    let tokens = listed_ends(r);
    amounts(r, tokens, "amountOutMin", "amountInMax");
    r.mark("deadline", Sense::Time);
    if r.has("deadline") {
        r.payee("to")
    } else {
        recipient(r, "to")
    }
}

fn liquidity(r: &mut Reader<'_>) {
    for (token, side) in [("tokenA", "A"), ("tokenB", "B"), ("token", "Token")] {
        if r.has(token) {
            let sense = Sense::Amount(r.token(token));
            ["Desired", "Min"]
                .iter()
                .for_each(|bound| r.mark(&format!("amount{side}{bound}"), sense));
        }
    }
    r.mark("amountETHMin", Sense::Amount(Asset::Native));
    r.mark("deadline", Sense::Time);
    r.payee("to");
}

/// The token sold and the token bought in a `path` that is a list.
pub(super) fn listed_ends(r: &mut Reader<'_>) -> Option<[Asset; 2]> {
    let path = r.items("path");
    Some([r.token(path.first()?), r.token(path.last()?)])
}
