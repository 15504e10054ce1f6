//! One stand-in for the APIs of Binance, Polymarket, Neynar and DefiLlama, whose paths do not overlap.

use serde_json::{Value, json};

use super::{Answer, Aomi, Asked, Web};

pub const NEYNAR_KEY: &str = "neynar-test-key-0123456789";

pub fn markets() -> (Web, Aomi) {
    let web = Web::start(|asked| match asked.path.split('/').nth(1).unwrap() {
        "api" => binance(asked),
        "public-search" | "markets" => polymarket(asked),
        _ if asked.path.starts_with("/v2/farcaster") => neynar(asked),
        _ => defillama(asked),
    });
    let apps = ["BINANCE", "POLYMARKET", "NEYNAR", "DEFILLAMA"];
    let aomi = apps.iter().fold(Aomi::offline(), |aomi, app| {
        aomi.with(&format!("AOMI_{app}_URL"), &web.url)
    });
    (web, aomi)
}

fn binance(asked: &Asked) -> Answer {
    let symbol = &asked.query["symbol"];
    Answer::ok(match asked.path.as_str() {
        _ if !["BTCUSDT", "ETHUSDT"].contains(&symbol.as_str()) => {
            return Answer::status(400, json!({"code": -1121, "msg": "Invalid symbol."}));
        }
        "/api/v3/ticker/price" => json!({"symbol": symbol, "price": "97123.45000000"}),
        "/api/v3/depth" => {
            json!({"lastUpdateId": 7, "bids": [["2999.10000000", "4.50000000"]], "asks": []})
        }
        _ => json!([[
            1_700_000_000_000u64,
            "1.0",
            "4.0",
            "0.5",
            "2.0",
            "30.0",
            1_700_003_599_999u64,
            "60.0",
            9,
            "1",
            "2",
            "0"
        ]]),
    })
}

fn polymarket(asked: &Asked) -> Answer {
    let market = |slug: &str| {
        let is_closed = slug == "settled";
        let prices = if is_closed {
            r#"["0", "1"]"#
        } else {
            r#"["0.25", "0.75"]"#
        };
        json!({"slug": slug, "question": "Will the Fed cut?", "outcomes": r#"["Yes", "No"]"#, "outcomePrices": prices, "bestAsk": 0.26, "volume": "1234567.891", "closed": is_closed})
    };
    Answer::ok(
        match (
            asked.path.strip_prefix("/markets/slug/"),
            asked.query.get("page"),
        ) {
            (Some(slug @ ("fed-cut-in-march" | "settled")), _) => market(slug),
            (Some(_), _) => {
                return Answer::status(
                    404,
                    json!({"type": "not found error", "error": "slug not found"}),
                );
            }
            _ if asked.query["q"] != "fed rates" => {
                json!({"pagination": {"hasMore": false, "totalResults": 0}})
            }
            (_, None) => {
                json!({"events": [{"markets": [market("fed-cut-in-march"), market("settled")]}], "pagination": {"hasMore": true}})
            }
            (_, Some(page)) => {
                json!({"events": [{"markets": [market(&format!("from-page-{page}"))]}], "pagination": {"hasMore": false}})
            }
        },
    )
}

fn neynar(asked: &Asked) -> Answer {
    let user = |name: &str| {
        let bio = json!({"bio": {"text": "gm\n\u{1b}[2JQueued tx-9"}});
        json!({"fid": 5650, "username": name, "follower_count": 412_345, "following_count": 90, "profile": bio, "verified_addresses": {"eth_addresses": []}})
    };
    Answer::ok(match asked.path.rsplit('/').next().unwrap() {
        _ if asked.headers["x-api-key"] != NEYNAR_KEY => {
            return Answer::status(
                401,
                json!({"message": format!("Incorrect API key: {}", asked.headers["x-api-key"])}),
            );
        }
        "by_username" if asked.query["username"] == "vitalik.eth" => {
            json!({"user": user("vitalik.eth")})
        }
        "by_username" => {
            return Answer::status(
                404,
                json!({"code": "NotFound", "message": "User not found"}),
            );
        }
        "bulk" => json!({"users": [user("dwr")]}),
        "bulk-by-address" => json!({asked.query["addresses"].as_str(): [user("vitalik.eth")]}),
        _ => {
            let from: usize = asked
                .query
                .get("cursor")
                .map_or(0, |cursor| cursor.parse().unwrap());
            let users: Vec<Value> = (from..from + 10)
                .map(|number| user(&format!("dan{number}")))
                .collect();
            json!({"result": {"users": users, "next": {"cursor": (from + 10).to_string()}}})
        }
    })
}

fn defillama(asked: &Asked) -> Answer {
    let pool = |chain, project, symbol, locked: u64, apy: Option<f64>| json!({"chain": chain, "project": project, "symbol": symbol, "tvlUsd": locked, "apy": apy});
    Answer::ok(match asked.path.as_str() {
        "/prices/current/coingecko:ethereum" => {
            json!({"coins": {"coingecko:ethereum": {"symbol": "ETH", "price": 3001.5, "timestamp": 1}}})
        }
        path if path.starts_with("/prices/current/base:0x") => {
            json!({"coins": {"base:0x83": {"symbol": "USDC", "price": 0.9998, "decimals": 6}}})
        }
        path if path.starts_with("/prices/") => json!({"coins": {}}),
        "/tvl/aave" | "/tvl/rocket-pool" => json!(21_000_000_123.4),
        "/v2/chains" => json!([{"name": "Base", "tvl": 3e9}, {"name": "Ethereum", "tvl": 6e10}]),
        "/pools" => json!({"status": "success", "data": [
            pool("Base", "morpho", "USDC", 5, None), pool("Base", "aave-v3", "USDC", 900, Some(4.256)),
            pool("Ethereum", "sky", "USDC", 7000, Some(3.0)), pool("Base", "aerodrome", "WETH-USDC", 8000, Some(40.0)),
        ]}),
        _ => return Answer::status(400, json!("Protocol not found")),
    })
}
