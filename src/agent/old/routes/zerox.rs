//! 0x's Swap API, version 2, through its AllowanceHolder.

use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolValue};
use serde::Deserialize;
use serde_json::Value;

use super::offers::Route;
use super::{Built, Deposit, Leg, Wish, call_in};
use crate::agent::old::ActionContext;
use crate::agent::old::uniswap::{Exact, Swap, Wishes};
use crate::chain::{Api, Ask, KeyPlace, number_in};
use crate::decode::Decoder;
use crate::standards::erc7528::{NATIVE, asset};
use crate::types::{Asset, Call, Code, Error, Result, Timestamp, Token, Untrusted, scale};

sol! {
    function exec(address operator, address token, uint256 amount, address target, bytes data) payable;
    function execute((address, address, uint256) slippage, bytes[] actions, bytes32 zid) payable;
    function ownerOf(uint256 feature) returns (address);
    function prev(uint128 feature) returns (address);
}

const API: &str = "https://api.0x.org";
/// The registry's number for the Settler that a taker calls.
const TAKER_SUBMITTED: u128 = 2;
/// 0x names no expiry. Taking a route asks again, so this only keeps an old figure from being agreed to.
const LIFETIME_SECONDS: u64 = 300;
const WHOLE_BPS: u64 = 10_000;

pub const FUNCTIONS: &[Decoder] = &[
    Decoder(
        "exec(address operator, address token, uint256 amount, address target, bytes data)",
        |r| {
            let token = r.address("token");
            r.amount(
                "amount",
                if token.is_zero() {
                    Asset::Native
                } else {
                    asset(token)
                },
            );
            let call = Call::new(r.address("target"), r.bytes("data"));
            r.wraps("data", r.contract(), &call);
        },
    ),
    Decoder(
        "execute((address recipient, address buyToken, uint256 minAmountOut) slippage, bytes[] actions, bytes32 zid)",
        |r| {
            let bought = asset(r.address("slippage.buyToken"));
            r.minimum("slippage.minAmountOut", Some(bought));
            r.payee("slippage.recipient");
        },
    ),
];

pub(super) async fn leg(context: &mut ActionContext<'_>, swap: &Swap) -> Result<Leg> {
    let pair = swap.trade.resolve(context).await?;
    let target = context.node.chain.clone();
    target.contract(crate::agent::old::zerox::contracts::ALLOWANCE_HOLDER)?;
    let Exact::In(units) = pair.exact else {
        let hint = "Say how much to sell, or buy an exact amount on Uniswap.";
        return Err(Error::input("0x takes only an exact amount to sell", hint));
    };
    if pair
        .pooled(&context.node)
        .is_ok_and(|[sell, buy]| sell == buy)
    {
        let cause = format!(
            "there is nothing to trade between {} and {}",
            pair.sell, pair.buy
        );
        return Err(Error::input(
            cause,
            "Name two different tokens, or wrap or unwrap it with --app default.",
        ));
    }
    let wish = Wish::Swap(Swap {
        trade: pair.as_trade()?,
        ..swap.clone()
    });
    Ok(Leg {
        wish,
        paid: pair.sell.amount(units),
        wanted: pair.buy,
        target,
        recipient: None,
    })
}

fn address_of(token: &Token) -> Address {
    token.asset.address().unwrap_or(NATIVE)
}

/// A reply for this very amount, or `None` where 0x has no liquidity.
async fn ask(
    context: &ActionContext<'_>,
    leg: &Leg,
    route: &str,
    slippage: Option<U256>,
) -> Result<(Api, Option<Value>)> {
    let api = context.networks.api("zerox", API)?;
    let key = api.key(context.secrets)?;
    let mut query = vec![
        ("chainId", leg.target.id.to_string()),
        ("sellToken", address_of(&leg.paid.token).to_string()),
        ("buyToken", address_of(&leg.wanted).to_string()),
        ("sellAmount", leg.paid.units.to_string()),
    ];
    query.extend(
        context
            .account()
            .ok()
            .map(|taker| ("taker", taker.to_string())),
    );
    query.extend(slippage.map(|share| ("slippageBps", share.to_string())));
    let ask = Ask {
        query: query
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .collect(),
        headers: vec![("0x-version", "v2")],
        key: Some((&key, KeyPlace::Header("0x-api-key", ""))),
        ..Ask::get(&["swap", "allowance-holder", route], &[])
    };
    let reply = api
        .ask(&ask)
        .await?
        .map_err(|declined| api.refusal(&declined))?;
    match reply["liquidityAvailable"].as_bool() {
        Some(true) if number_in(&reply["sellAmount"]) == Some(leg.paid.units) => {
            Ok((api, Some(reply)))
        }
        Some(true) => Err(api.misshapen("sellAmount")),
        Some(false) => Ok((api, None)),
        None => Err(api.misshapen("liquidityAvailable")),
    }
}

fn amount(api: &Api, reply: &Value, name: &str) -> Result<U256> {
    number_in(&reply[name])
        .filter(|units| !units.is_zero())
        .ok_or_else(|| api.misshapen(name))
}

pub(super) async fn routes(
    context: &mut ActionContext<'_>,
    leg: &Leg,
    swap: &Swap,
) -> Result<Vec<Route>> {
    let pair = swap.trade.resolve(context).await?;
    let wishes = Wishes::read(context, swap, &pair).await?;
    let (api, Some(reply)) = ask(context, leg, "price", None).await? else {
        return Ok(Vec::new());
    };
    let expected = amount(&api, &reply, "buyAmount")?;
    let fee = |(name, field): (&str, &str)| {
        let fee = &reply["fees"][field];
        let payers = [&leg.paid.token, &leg.wanted];
        let token = Address::deserialize(&fee["token"]).ok()?;
        let amount = payers
            .into_iter()
            .find(|payer| address_of(payer) == token)?
            .amount(number_in(&fee["amount"])?);
        Some(format!("{name} is {amount}"))
    };
    let mut fees: Vec<String> = [
        ("0x's fee", "zeroExFee"),
        ("a partner's fee", "integratorFee"),
    ]
    .into_iter()
    .filter_map(fee)
    .collect();
    fees.extend(
        number_in(&reply["totalNetworkFee"])
            .map(|wei| format!("gas is about {}", leg.target.native.amount(wei))),
    );
    let mut sources: Vec<&str> = reply["route"]["fills"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|fill| fill["source"].as_str())
        .collect();
    sources.dedup();
    Ok(vec![Route {
        name: Untrusted::excerpt(
            &if sources.is_empty() {
                "0x".into()
            } else {
                sources.join("+")
            },
            60,
        ),
        least: wishes.limit(&pair, expected)?.units,
        expected,
        fees,
        expires_at: Timestamp::from_seconds(Timestamp::now().seconds() + LIFETIME_SECONDS),
        ..Route::default()
    }])
}

/// Asks for a slippage that puts the calldata's own minimum at or above the one that was shown.
pub(super) async fn build(context: &ActionContext<'_>, leg: &Leg, route: &Route) -> Result<Built> {
    let mut expected = route.expected;
    for _ in 0..2 {
        let Some(room) = expected.checked_sub(route.least) else {
            break;
        };
        let slippage = scale(room, U256::from(WHOLE_BPS), expected);
        let (api, Some(reply)) = ask(context, leg, "quote", Some(slippage)).await? else {
            break;
        };
        expected = amount(&api, &reply, "buyAmount")?;
        if amount(&api, &reply, "minBuyAmount")? >= route.least {
            let call =
                call_in(&reply["transaction"]).ok_or_else(|| api.misshapen("transaction"))?;
            vet(context, leg, route, &call).await?;
            let pulls = leg.paid.token.asset != Asset::Native;
            return Ok(Built::Call(Deposit {
                call,
                pulls,
                expires_at: None,
                ticket: None,
            }));
        }
    }
    Ok(Built::Stale(
        "The price has moved against you since that quote.",
    ))
}

/// A contract can act one way on the fork and another on the chain. A registered Settler cannot: it pays
/// the minimum in its calldata to the recipient there, or reverts.
async fn vet(context: &ActionContext<'_>, leg: &Leg, route: &Route, call: &Call) -> Result<()> {
    let refuse = |flaw: String| {
        let cause = format!("0x's calldata does not keep to its quote: {flaw}");
        Err(Error::new(
            Code::Refused,
            cause,
            "Nothing was queued. Check AOMI_ZEROX_URL, or swap on Uniswap.",
        ))
    };
    let is_holder = call.to
        == leg
            .target
            .contract(crate::agent::old::zerox::contracts::ALLOWANCE_HOLDER)?;
    let Some(exec) = execCall::abi_decode(&call.data).ok().filter(|_| is_holder) else {
        return refuse(format!(
            "it is addressed to {}, and is no `exec` of 0x's AllowanceHolder",
            call.to
        ));
    };
    let terms = exec
        .data
        .strip_prefix(&executeCall::SELECTOR)
        .and_then(|arguments| arguments.get(..96));
    let Some((recipient, token, least)) =
        terms.and_then(|terms| <(Address, Address, U256)>::abi_decode_validate(terms).ok())
    else {
        return refuse("its minimum cannot be read".into());
    };
    let node = &context.node;
    let registry = leg
        .target
        .contract(crate::agent::old::zerox::contracts::REGISTRY)?;
    // The registry answers nothing while 0x has paused its Settler, and the one before must then not be used either.
    let is_registered = match node
        .view(
            registry,
            &ownerOfCall {
                feature: U256::from(TAKER_SUBMITTED),
            },
        )
        .await?
    {
        Some(settler) if settler == exec.target => true,
        Some(_) => {
            node.view(
                registry,
                &prevCall {
                    feature: TAKER_SUBMITTED,
                },
            )
            .await?
                == Some(exec.target)
        }
        None => false,
    };
    let takes_more = match leg.paid.token.asset {
        Asset::Native => {
            call.value != leg.paid.units || (!exec.token.is_zero() && exec.token != NATIVE)
        }
        Asset::Contract(sold) => {
            !call.value.is_zero() || exec.token != sold || exec.amount > leg.paid.units
        }
    };
    match () {
        () if !is_registered || exec.operator != exec.target => refuse(format!(
            "{} is not the Settler that 0x has registered",
            exec.target
        )),
        () if takes_more => refuse(format!("it may take more than {}", leg.paid)),
        () if recipient != context.account()? => refuse(format!("it pays {recipient}, not you")),
        () if token != address_of(&leg.wanted) || least < route.least => refuse(format!(
            "it does not promise {}",
            leg.wanted.amount(route.least)
        )),
        () => Ok(()),
    }
}
