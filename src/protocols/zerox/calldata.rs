//! How 0x's calldata reads, and the check that it keeps to its quote.

use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolValue};

use super::api::address_of;
use super::contracts::{ALLOWANCE_HOLDER, REGISTRY};
use crate::chain::Node;
use crate::decode::{Claim, Decoder, Reader};
use crate::protocol::ActionContext;
use crate::protocol::routes::{Leg, Route};
use crate::standards::erc7528::{NATIVE, asset};
use crate::types::{Amount, Asset, Call, Code, Error, Result};

sol! {
    // The AllowanceHolder.
    function exec(address operator, address token, uint256 amount, address target, bytes data);

    // A Settler.
    struct Slippage {
        address recipient;
        address buyToken;
        uint256 minAmountOut;
    }
    function execute(Slippage slippage, bytes[] actions, bytes32 zid);

    // The registry of Settlers.
    function ownerOf(uint256 feature) returns (address);
    function prev(uint128 feature) returns (address);
}

/// The registry's number for the Settler that a taker calls.
const TAKER_SUBMITTED: u128 = 2;
const SLIPPAGE_BYTES: usize = 3 * 32;

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "exec(address operator, address token, uint256 amount, address target, bytes data)",
        read_exec,
    ),
    Decoder(
        "execute((address recipient, address buyToken, uint256 minAmountOut) slippage, \
         bytes[] actions, bytes32 zid)",
        read_execute,
    ),
];

fn read_exec(r: &mut Reader<'_>) {
    let token = r.address("token");
    let sold = if token.is_zero() {
        Asset::Native
    } else {
        asset(token)
    };
    // For the length of the call, the operator may take this much by the holder's allowance.
    let most = r.amount("amount", sold);
    let asset = Some(sold);
    r.claim("amount", Claim::Deposits { asset, most });
    let inner = Call::new(r.address("target"), r.bytes("data"));
    r.wraps("data", r.contract(), &inner);
}

fn read_execute(r: &mut Reader<'_>) {
    let bought = asset(r.address("slippage.buyToken"));
    r.minimum("slippage.minAmountOut", Some(bought));
    r.payee("slippage.recipient");
}

/// A contract can act one way on the fork and another on the chain. A registered Settler cannot: it
/// pays the minimum in its calldata to the recipient there, or reverts.
pub async fn require_as_quoted(
    context: &ActionContext<'_>,
    leg: &Leg,
    route: &Route,
    call: &Call,
) -> Result<()> {
    let holder = context.node.chain.contract(ALLOWANCE_HOLDER)?;
    let exec = match execCall::abi_decode(&call.data) {
        Ok(exec) if call.to == holder => exec,
        _ => {
            return refuse(format!(
                "it is addressed to {}, and is no `exec` of 0x's AllowanceHolder",
                call.to
            ));
        }
    };
    let Some(slippage) = slippage_in(&exec.data) else {
        return refuse("its minimum cannot be read".into());
    };
    let settler = exec.target;
    if !is_registered(&context.node, settler).await? || exec.operator != settler {
        return refuse(format!(
            "{settler} is not the Settler that 0x has registered"
        ));
    }
    if may_take_more(call, &exec, &leg.paid) {
        return refuse(format!("it may take more than {}", leg.paid));
    }
    if slippage.recipient != context.account()? {
        return refuse(format!("it pays {}, not you", slippage.recipient));
    }
    if slippage.buyToken != address_of(&leg.wanted) || slippage.minAmountOut < route.least {
        let least = leg.wanted.amount(route.least);
        return refuse(format!("it does not promise {least}"));
    }
    Ok(())
}

/// The first argument of a call to `execute`.
fn slippage_in(calldata: &[u8]) -> Option<Slippage> {
    let arguments = calldata.strip_prefix(&executeCall::SELECTOR)?;
    Slippage::abi_decode_validate(arguments.get(..SLIPPAGE_BYTES)?).ok()
}

/// Whether it is the present Settler or the one before it.
async fn is_registered(node: &Node, settler: Address) -> Result<bool> {
    let registry = node.chain.contract(REGISTRY)?;
    let feature = U256::from(TAKER_SUBMITTED);
    // The registry answers nothing while 0x has paused its Settler, and the one before must then
    // not be used either.
    let Some(present) = node.view(registry, &ownerOfCall { feature }).await? else {
        return Ok(false);
    };
    if present == settler {
        return Ok(true);
    }
    let feature = TAKER_SUBMITTED;
    let previous = node.view(registry, &prevCall { feature }).await?;
    Ok(previous == Some(settler))
}

fn may_take_more(call: &Call, exec: &execCall, paid: &Amount) -> bool {
    match paid.token.asset {
        Asset::Native => {
            let takes_a_token = !exec.token.is_zero() && exec.token != NATIVE;
            call.value != paid.units || takes_a_token
        }
        Asset::Contract(sold) => {
            !call.value.is_zero() || exec.token != sold || exec.amount > paid.units
        }
    }
}

fn refuse(flaw: String) -> Result<()> {
    Err(Error::new(
        Code::Refused,
        format!("0x's calldata does not keep to its quote: {flaw}"),
        "Nothing was queued. Check AOMI_ZEROX_URL, or swap on Uniswap.",
    ))
}
