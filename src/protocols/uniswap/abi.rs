//! The parts of Uniswap V3's ABI that a swap needs, and how its reverts read.

use alloy::primitives::Address;
use alloy::sol;

/// How the routers write their caller as a recipient.
pub const CALLER: Address = Address::with_last_byte(1);
/// How the routers write themselves as a recipient.
pub const ROUTER_ITSELF: Address = Address::with_last_byte(2);

sol! {
    // The factory, a pool and QuoterV2.
    function getPool(address tokenA, address tokenB, uint24 fee) returns (address);
    function slot0() returns (uint160 sqrtPriceX96);
    function quoteExactInput(bytes path, uint256 amountIn)
        returns (uint256 amount, uint160[] sqrtPricesAfter);
    function quoteExactOutput(bytes path, uint256 amountOut)
        returns (uint256 amount, uint160[] sqrtPricesAfter);

    // SwapRouter02. Its deadline goes to `multicall`, not to the swap.
    struct ExactInputSingle {
        address tokenIn;
        address tokenOut;
        uint24 fee;
        address recipient;
        uint256 amountIn;
        uint256 amountOutMinimum;
        uint160 sqrtPriceLimitX96;
    }

    struct ExactOutputSingle {
        address tokenIn;
        address tokenOut;
        uint24 fee;
        address recipient;
        uint256 amountOut;
        uint256 amountInMaximum;
        uint160 sqrtPriceLimitX96;
    }

    struct ExactInput {
        bytes path;
        address recipient;
        uint256 amountIn;
        uint256 amountOutMinimum;
    }

    struct ExactOutput {
        bytes path;
        address recipient;
        uint256 amountOut;
        uint256 amountInMaximum;
    }

    function exactInputSingle(ExactInputSingle params);
    function exactOutputSingle(ExactOutputSingle params);
    function exactInput(ExactInput params);
    function exactOutput(ExactOutput params);
    function unwrapWETH9(uint256 amountMinimum, address recipient);
    function refundETH();
    function multicall(uint256 deadline, bytes[] data);
}

/// Uniswap's terse revert strings.
pub const REVERT_REASONS: &[(&str, &str)] = &[
    (
        "STF",
        "the router could not take the tokens: the balance or the allowance is too low",
    ),
    ("ST", "a token refused a transfer"),
    ("TF", "a token refused a transfer"),
    ("STE", "the recipient refused ETH"),
    (
        "IIA",
        "the pool received less than was sent, as with a token that takes a fee",
    ),
    ("SPL", "the pool has no liquidity left at this price"),
    (
        "Too little received",
        "the price has moved past the swap's minimum",
    ),
    (
        "Too much requested",
        "the price has moved past the swap's maximum",
    ),
    ("Transaction too old", "the swap's deadline has passed"),
];

/// The Universal Router's custom errors.
pub const ERRORS: &[&str] = &[
    "TransactionDeadlinePassed()",
    "InsufficientETH()",
    "InsufficientToken()",
    "V2TooLittleReceived()",
    "V2TooMuchRequested()",
    "V3TooLittleReceived()",
    "V3TooMuchRequested()",
    "ExecutionFailed(uint256 commandIndex, bytes message)",
];
