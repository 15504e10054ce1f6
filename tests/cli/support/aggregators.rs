//! Stand-ins for the APIs of 0x and Khalani, in the shapes of their SDKs' types. Their calldata runs on the devnet.

use std::time::{SystemTime, UNIX_EPOCH};

use alloy::primitives::aliases::{U24, U160};
use alloy::primitives::{Address, B256, Bytes, U256, address};
use alloy::sol;
use alloy::sol_types::{SolCall, SolValue};
use serde_json::{Value, json};

use super::{Answer, Asked, Devnet, Web, at, client, devnet};

sol! {
    function exec(address operator, address token, uint256 amount, address target, bytes data);
    function execute((address, address, uint256) terms, bytes[] actions, bytes32 zid);
    function transferFrom(address token, address owner, address to, uint256 amount);
    function approve(address spender, uint256 amount);
    function withdraw(uint256 amount);
    function exactInputSingle((address, address, uint24, address, uint256, uint256, uint160) params);
    function quoteExactInputSingle((address, address, uint256, uint24, uint160) params);
    function lock(address token, uint256 amount);
}

pub const ZEROX_KEY: &str = "zerox-test-key-0123456789";
pub const DEPOSIT_ADDRESS: Address = Address::repeat_byte(0xde);
const NATIVE: Address = address!("0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE");
/// It gets 0.15% of what is sold.
const FEE_TAKER: Address = Address::repeat_byte(0xfe);

/// Trades between USDC and WETH or ETH in the devnet's cheapest pool, and has no other liquidity.
pub fn zerox(chain: &Devnet) -> Web {
    let node = chain.url.clone();
    Web::start(move |asked| {
        if asked
            .headers
            .get("0x-api-key")
            .is_none_or(|key| key != ZEROX_KEY)
            || asked.headers["0x-version"] != "v2"
        {
            return Answer::status(
                401,
                json!({"message": "Invalid authentication credentials"}),
            );
        }
        let [sell, buy]: [Address; 2] =
            ["sellToken", "buyToken"].map(|name| asked.query[name].parse().unwrap());
        let [from, to] = [sell, buy].map(|token| if token == NATIVE { at("WETH") } else { token });
        if [from, to]
            .iter()
            .any(|token| ![at("USDC"), at("WETH")].contains(token))
        {
            return Answer::ok(json!({"liquidityAvailable": false, "zid": "0x01"}));
        }
        let amount: U256 = asked.query["sellAmount"].parse().unwrap();
        let fee = if sell == NATIVE {
            U256::ZERO
        } else {
            amount * U256::from(15) / U256::from(10_000)
        };
        let question = quoteExactInputSingleCall {
            params: (from, to, amount - fee, U24::from(500), U160::ZERO),
        };
        let call =
            json!([{"to": at("QuoterV2"), "data": Bytes::from(question.abi_encode())}, "latest"]);
        let bought: U256 = devnet::ask(&client(), &node, "eth_call", call)
            .as_str()
            .unwrap()[..66]
            .parse()
            .unwrap();
        let slippage: u64 = asked
            .query
            .get("slippageBps")
            .map_or(100, |share| share.parse().unwrap());
        let least = bought * U256::from(10_000 - slippage) / U256::from(10_000);
        let mut reply = json!({
            "liquidityAvailable": true, "sellToken": sell, "buyToken": buy, "sellAmount": amount.to_string(),
            "buyAmount": bought.to_string(), "minBuyAmount": least.to_string(), "totalNetworkFee": "200000000000000",
            "fees": {"integratorFee": null, "gasFee": null, "zeroExFee": {"amount": fee.to_string(), "token": sell, "type": "volume"}},
            "route": {"fills": [{"from": from, "to": to, "source": "Uniswap_V3", "proportionBps": "10000"}]},
        });
        if asked.path == "/swap/allowance-holder/quote" {
            let taker = asked.query["taker"].parse().unwrap();
            let settler = at("Settler");
            let router = at("SwapRouter02");
            let value = if sell == NATIVE { amount } else { U256::ZERO };
            let action = |to: Address, value: U256, data: Vec<u8>| {
                Bytes::from((to, value, Bytes::from(data)).abi_encode_params())
            };
            let pull = |to, amount| {
                action(
                    at("AllowanceHolder"),
                    U256::ZERO,
                    transferFromCall {
                        token: sell,
                        owner: taker,
                        to,
                        amount,
                    }
                    .abi_encode(),
                )
            };
            let mut actions = Vec::new();
            if sell != NATIVE {
                let approval = action(
                    sell,
                    U256::ZERO,
                    approveCall {
                        spender: router,
                        amount,
                    }
                    .abi_encode(),
                );
                actions.extend([pull(FEE_TAKER, fee), pull(settler, amount - fee), approval]);
            }
            let params = (
                from,
                to,
                U24::from(500),
                settler,
                amount - fee,
                least,
                U160::ZERO,
            );
            actions.push(action(
                router,
                value,
                exactInputSingleCall { params }.abi_encode(),
            ));
            actions.extend(
                (buy == NATIVE)
                    .then(|| action(to, U256::ZERO, withdrawCall { amount: bought }.abi_encode())),
            );
            let data = executeCall {
                terms: (taker, buy, least),
                actions,
                zid: B256::ZERO,
            }
            .abi_encode()
            .into();
            let token = if sell == NATIVE { Address::ZERO } else { sell };
            let data = Bytes::from(
                execCall {
                    operator: settler,
                    token,
                    amount,
                    target: settler,
                    data,
                }
                .abi_encode(),
            );
            reply["transaction"] = json!({"to": at("AllowanceHolder"), "data": data, "value": value.to_string(), "gas": "400000"});
        }
        Answer::ok(reply)
    })
}

/// Has three routes, at one to one less their fees: Across and DeBridge by a call, the second with a fee on top, and
/// Hyperstream by a transfer. It has none to Polygon, and pages its orders one by one.
pub fn khalani() -> Web {
    let mut quotes = Vec::<Value>::new();
    let mut orders = Vec::<Value>::new();
    Web::start(move |asked| {
        let body = &asked.body;
        let error = |status, name: &str, message: &str| {
            Answer::status(status, json!({"name": name, "message": message}))
        };
        let quote = body["quoteId"]
            .as_str()
            .and_then(|id| quotes.get(id.parse::<U256>().ok()?.to::<usize>()))
            .cloned();
        match (asked.method.as_str(), asked.path.as_str(), quote) {
            ("POST", "/v1/quotes", _) if body["toChainId"] == 137 => {
                error(400, "CannotFillException", "No filler can take this")
            }
            ("POST", "/v1/quotes", _) => {
                quotes.push(body.clone());
                Answer::ok(
                    json!({"quoteId": B256::from(U256::from(quotes.len() - 1)), "routes": routes(body)}),
                )
            }
            ("POST", "/v1/deposit/build", Some(quote)) => {
                Answer::ok(deposit(&quote, body["routeId"].as_str().unwrap()))
            }
            ("PUT", "/v1/deposit/submit", _)
                if orders
                    .iter()
                    .any(|order| order["depositTxHash"] == body["txHash"]) =>
            {
                error(409, "DuplicateRecordException", "Already submitted")
            }
            ("PUT", "/v1/deposit/submit", Some(mut order)) => {
                let more = json!({
                    "id": format!("order-{}", orders.len() + 1), "status": "deposited", "srcAmount": order["amount"], "destAmount": order["amount"],
                    "depositTxHash": body["txHash"], "transactions": {"deposit": {"txHash": body["txHash"]}},
                });
                order
                    .as_object_mut()
                    .unwrap()
                    .extend(more.as_object().unwrap().clone());
                orders.insert(0, order);
                Answer::ok(json!({"orderId": orders[0]["id"], "txHash": body["txHash"]}))
            }
            ("GET", ..) => Answer::ok(page(&orders, asked)),
            _ => error(404, "QuoteNotFoundException", "Quote not found"),
        }
    })
}

fn routes(request: &Value) -> Vec<Value> {
    let amount: U256 = request["amount"].as_str().unwrap().parse().unwrap();
    let until = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_secs()
        + 600;
    let route = |(name, kept, seconds, method): (&str, u64, u64, &str)| {
        let out = amount * U256::from(kept) / U256::from(1000);
        let quote = json!({"amountIn": amount.to_string(), "amountOut": out.to_string(), "expectedDurationSeconds": seconds, "validBefore": until});
        json!({"routeId": name, "type": "external-intent-router", "depositMethods": [method], "quote": quote})
    };
    [
        ("DeBridge", 997, 300, "CONTRACT_CALL"),
        ("Across", 999, 60, "CONTRACT_CALL"),
        ("Hyperstream", 998, 20, "TRANSFER"),
        ("Signed", 1000, 5, "PERMIT2"),
    ]
    .map(route)
    .into()
}

fn deposit(quote: &Value, route: &str) -> Value {
    let (token, chain): (Address, _) = (
        quote["fromToken"].as_str().unwrap().parse().unwrap(),
        quote["fromChainId"].as_u64().unwrap(),
    );
    let amount: U256 = quote["amount"].as_str().unwrap().parse().unwrap();
    if route == "Hyperstream" {
        return json!({"kind": "TRANSFER", "depositAddress": DEPOSIT_ADDRESS, "amount": quote["amount"], "token": token, "chainId": chain, "memo": null, "expiresAt": null});
    }
    let step = |method: &str, params: Value| json!({"type": "eip1193_request", "request": {"method": method, "params": [params]}});
    let send = |to: Address, data: Vec<u8>, value: U256| {
        step(
            "eth_sendTransaction",
            json!({"to": to, "data": Bytes::from(data), "value": value}),
        )
    };
    let value = U256::from(if route == "DeBridge" {
        10u64.pow(15)
    } else {
        0
    }) + if token.is_zero() { amount } else { U256::ZERO };
    let mut steps = vec![step(
        "wallet_switchEthereumChain",
        json!({"chainId": format!("{chain:#x}")}),
    )];
    steps.extend((!token.is_zero()).then(|| {
        send(
            token,
            approveCall {
                spender: at("Gateway"),
                amount: U256::MAX,
            }
            .abi_encode(),
            U256::ZERO,
        )
    }));
    steps.push(send(
        at("Gateway"),
        lockCall { token, amount }.abi_encode(),
        value,
    ));
    steps.last_mut().unwrap()["deposit"] = json!(true);
    json!({"kind": "CONTRACT_CALL", "approvals": steps})
}

fn page(orders: &[Value], asked: &Asked) -> Value {
    let found: Vec<&Value> = orders
        .iter()
        .filter(|order| {
            asked
                .query
                .get("txHashSearch")
                .is_none_or(|hash| order["depositTxHash"] == **hash)
        })
        .collect();
    let at: usize = asked
        .query
        .get("cursor")
        .map_or(0, |cursor| cursor.parse().unwrap());
    json!({"data": Vec::from_iter(found.get(at)), "cursor": (at + 1 < found.len()).then_some(at + 1)})
}
