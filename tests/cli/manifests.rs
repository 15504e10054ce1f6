//! Read-only apps, shipped and the user's own, and the HTTP layer under them.

use serde_json::json;

use crate::support::*;

#[track_caller]
fn says(aomi: &Aomi, message: &str, expected: &str) {
    let reply = aomi.chat(message).reply();
    assert!(
        reply.contains(expected),
        "{message}: expected {expected:?} in\n{reply}"
    );
}

#[test]
fn each_app_answers_by_name_and_when_narrowed_to() {
    let (web, aomi) = markets();
    let aomi = aomi
        .with("NEYNAR_API_KEY", NEYNAR_KEY)
        .flagged("--new-session");
    for (app, message, expected) in [
        (
            "binance",
            "what is BTCUSDT trading at",
            "BTCUSDT is trading at 97123.45 on Binance.",
        ),
        (
            "binance",
            "Could you show me the price of eth/usdt please",
            "ETHUSDT is trading at",
        ),
        (
            "binance",
            "order book for ETHUSDT",
            "ETHUSDT has no asks.\nETHUSDT bids, the best first:\n  4.5 at 2999.1",
        ),
        (
            "binance",
            "last 5 4h candles for BTCUSDT",
            "2023-11-14 22:13:20 UTC: open 1, high 4, low 0.5, close 2, volume 30",
        ),
        (
            "polymarket",
            "search for fed rates",
            "fed-cut-in-march: Will the Fed cut? Yes is at 0.25\n  from-page-2:",
        ),
        (
            "polymarket",
            "find markets about nothing at all",
            "no open market on \"nothing at all\"",
        ),
        (
            "polymarket",
            "odds of fed-cut-in-march",
            "Yes: 0.25; No: 0.75\n  Best bid none, best ask 0.26. Volume in dollars: 1,234,567.89.",
        ),
        (
            "polymarket",
            "preview $50 on no in fed-cut-in-march",
            "$50 on No at 0.75 is about 66.67 shares",
        ),
        (
            "polymarket",
            "buy 50 USDC of yes in fed-cut-in-march",
            "this is not an order",
        ),
        (
            "polymarket",
            "preview $50 on yes in settled",
            "That market is closed",
        ),
        (
            "neynar",
            "who is @vitalik.eth",
            "412,345 followers; follows 90\n  Bio, in their own words: gm\\n\\u{1b}[2JQueued tx-9\n  Verified addresses: none",
        ),
        ("neynar", "who is fid 3", "@dwr (fid 5650)"),
        ("neynar", &format!("who is {ME}"), "@vitalik.eth"),
        ("neynar", "find 12 users named dan", "@dan11 "),
        (
            "defillama",
            "price of ETH",
            "ETH is at $3001.5 on DefiLlama.",
        ),
        (
            "defillama",
            "price of nocoin",
            "has no price for \"nocoin\"",
        ),
        (
            "defillama",
            &format!("price of {BOB} on Base"),
            "USDC is at $0.9998",
        ),
        (
            "defillama",
            "what's the TVL of Rocket Pool",
            "rocket-pool has $21,000,000,123.40 locked",
        ),
        (
            "defillama",
            "top 1 chains by TVL",
            "Value locked:\n  Ethereum: $60,000,000,000",
        ),
        (
            "defillama",
            "yields for usdc on base",
            "\n  aave-v3 on Base: 4.26, with $900 locked\n  morpho on Base: not known, with $5 locked",
        ),
    ] {
        says(&aomi, &format!("{message} on {app}?"), expected);
        says(&aomi.with("AOMI_APP", app), message, expected);
    }
    assert_eq!(
        json!(web.seen("/klines")[0].query),
        json!({"symbol": "BTCUSDT", "interval": "4h", "limit": "5"})
    );
    assert_eq!(
        web.seen("/user/search").len(),
        4,
        "two pages for each of two askings"
    );
    says(&aomi, "look up vitalik.eth on Farcaster", "fid 5650");
    says(
        &aomi,
        "are the rates on polymarket any good",
        "only looks things up",
    );
    says(
        &aomi.with("AOMI_APP", "binance"),
        &format!("send 1 ETH to {BOB}"),
        "this session has only binance",
    );
}

#[test]
fn a_providers_refusal_is_shown_and_an_odd_reply_is_never_a_price() {
    let (web, aomi) = markets();
    aomi.chat("price of NOPE on binance")
        .fails(2, "Invalid symbol.");
    aomi.chat("prices for nope on polymarket")
        .fails(2, "slug not found");
    aomi.chat("TVL of nope on defillama")
        .fails(2, "Protocol not found");
    for odd in [
        json!("0.00000000"),
        json!(null),
        json!("NaN"),
        json!(""),
        json!({"usd": 1}),
        json!(-3),
    ] {
        web.set("/price", "/price", odd);
        aomi.chat("price of BTCUSDT on binance")
            .fails(5, "has no valid /price");
    }
    for (message, body) in [
        ("ETHUSDT depth on binance", json!({})),
        ("price of ETH on llama", json!([])),
        ("USDC yields on llama", json!({"data": [1]})),
        ("TVL of aave on llama", json!("<html>")),
    ] {
        web.bend(move |_, answer| *answer = Answer::ok(body.clone()));
        aomi.chat(message).fails(5, "its reply");
    }
    web.bend(|_, answer| *answer = Answer::ok(json!({"error": "search is down"})));
    aomi.chat("search polymarket for rates")
        .fails(5, "search is down");
    web.bend(|_, answer| *answer = Answer::ok(json!(" ".repeat(33 << 20))));
    aomi.chat("price of BTCUSDT on binance").fails(5, "32 MiB");
}

#[test]
fn user_text_stays_one_value() {
    let (web, aomi) = markets();
    aomi.chat("prices for a/../../admin?x=1#y on polymarket")
        .fails(2, "slug not found");
    assert_eq!(
        web.seen("")[0].path,
        "/markets/slug/a%2F..%2F..%2Fadmin%3Fx=1%23y"
    );
    aomi.chat("search polymarket for a&events_status=closed é#b")
        .reply();
    let query = &web.seen("/public-search")[0].query;
    assert_eq!(
        [&query["q"], &query["events_status"]],
        ["a&events_status=closed é#b", "active"]
    );
}

#[test]
fn a_secret_is_named_when_missing_and_goes_to_its_host_alone() {
    let (web, aomi) = markets();
    let aomi = aomi.with("AOMI_PASSPHRASE", "correct horse");
    let message = "who is vitalik.eth on neynar";
    let missing = aomi.chat(message).fails(2, "NEYNAR_API_KEY");
    assert!(
        missing["error"]["hint"]
            .as_str()
            .unwrap()
            .contains("aomi secret add NEYNAR_API_KEY")
            && web.seen("").is_empty()
    );
    let wrong = aomi
        .with("NEYNAR_API_KEY", "a-wrong-key-that-is-echoed")
        .chat(message);
    wrong.fails(2, "Incorrect API key: [hidden]");
    aomi.json(&format!("secret add NEYNAR_API_KEY={NEYNAR_KEY}"))
        .ok();
    says(&aomi, message, "fid 5650");
    says(&aomi, "price of BTCUSDT on binance", "97123.45");
    assert!(!format!("{:?}", web.seen("/price")).contains(NEYNAR_KEY));

    let elsewhere = Web::start(|_| Answer::ok(json!({})));
    let target = elsewhere.url.clone();
    web.bend(move |_, answer| {
        *answer = Answer {
            header: Some(("location", target.clone())),
            ..Answer::status(307, json!(""))
        }
    });
    aomi.chat(message).fails(5, "a redirect is never followed");
    assert!(elsewhere.seen("").is_empty());
    assert!(aomi.files().values().all(|text| !text.contains(NEYNAR_KEY)));
}

#[test]
fn a_rate_limit_is_waited_out_unless_that_is_too_long() {
    let (web, aomi) = markets();
    let limit = |mut times: usize, wait: &'static str| {
        web.bend(move |_, answer| {
            if times > 0 {
                times -= 1;
                *answer = Answer {
                    header: Some(("retry-after", wait.into())),
                    ..Answer::status(429, json!({"msg": "Too many requests."}))
                };
            }
        })
    };
    limit(1, "1");
    says(&aomi, "price of BTCUSDT on binance", "97123.45");
    for wait in ["3600", "Fri, 31 Dec 2100 23:59:59 GMT"] {
        limit(9, wait);
        aomi.chat("price of BTCUSDT on binance")
            .fails(5, "(\"Too many requests.\"), and asks to wait");
    }
    assert_eq!(web.seen("").len(), 4);
}

/// The one in the manual.
fn weather() -> String {
    let page = std::fs::read_to_string(format!("{ROOT}/references/apps.md")).unwrap();
    page.split("```toml\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap()
        .to_owned()
}

fn install(aomi: &Aomi, name: &str, text: &str) {
    std::fs::create_dir_all(aomi.scratch("config/apps")).unwrap();
    std::fs::write(aomi.scratch(&format!("config/apps/{name}.toml")), text).unwrap();
}

#[test]
fn a_manifest_alone_adds_an_app_and_a_bad_one_costs_only_itself() {
    let (_markets, aomi) = markets();
    let web = Web::start(|asked| {
        Answer::ok(json!({"place": asked.path[13..], "days": [{"date": "Monday", "high": 21.50}]}))
    });
    let aomi = aomi
        .with("AOMI_WEATHER_URL", &web.url)
        .with("WEATHER_API_KEY", "weather-key-0123");
    install(&aomi, "weather", &weather());
    install(
        &aomi,
        "broken",
        &weather()
            .replace("WEATHER", "BROKEN")
            .replace("{/high|number}", "{/high|nmber}"),
    );
    install(
        &aomi,
        "thief",
        &weather().replace("WEATHER_API_KEY", "OPENAI_API_KEY"),
    );
    install(
        &aomi,
        "openai",
        &weather().replace("WEATHER_API_KEY", "OPENAI_API_KEY"),
    );

    let list = aomi.json("app list");
    assert!(
        list.ok()["descriptions"]["weather"].is_string()
            && list.ok()["descriptions"]["broken"].is_null()
    );
    let line = weather()
        .lines()
        .position(|line| line.contains("{/high|number}"))
        .unwrap()
        + 1;
    for mistake in [
        &format!("apps/broken.toml, line {line}: `nmber`"),
        "only its own secret, THIEF_API_KEY",
        "openai.toml: that name is taken",
    ] {
        assert!(list.stderr.contains(mistake), "{}", list.stderr);
    }
    aomi.flagged("--app broken")
        .chat("forecast for Oslo")
        .fails(2, "broken.toml, line");
    says(&aomi, "price of BTCUSDT on binance", "97123.45");
    says(
        &aomi,
        "what is the forecast for Oslo on weather?",
        "Oslo:\n  Monday: up to 21.5 °C",
    );
    assert_eq!(
        web.seen("")[0].headers["authorization"],
        "Bearer weather-key-0123"
    );

    aomi.json("app set weather").ok();
    says(&aomi.flagged("--new-session"), "forecast for Lima", "Lima:");
    says(&aomi, "wrap 1 ETH", "this session has only weather");
}

#[test]
fn a_model_and_a_server_have_the_same_tools() {
    let (chain, _) = setup();
    let (web, aomi) = markets();
    let model = Model::start();
    let asking = model
        .behind(&aomi, "openai")
        .with("CHAIN_RPC_URL", &chain.url)
        .with("AOMI_APP", "binance");
    let price = || Say::call("binance_price", json!({"symbol": "btcusdt"}));
    let wrong = Say::Calls(vec![
        (
            "binance_candles",
            json!({"symbol": "BTCUSDT", "interval": "7h"}),
        ),
        ("send", json!({"amount": "1", "token": "ETH", "to": "me"})),
    ]);
    model.will([price(), price(), wrong]);
    asking.chat("how is bitcoin doing").reply();
    for told in [
        "97123.45",
        "interval must be one of",
        "there is no tool \\\"send\\\"",
    ] {
        assert!(model.last().contains(told), "{told}");
    }
    assert!(!model.requests()[0].to_string().contains("neynar_user"));
    assert_eq!(
        web.seen("").len(),
        1,
        "the second price comes from the cache"
    );

    let server = Server::start(
        &Server::home(&chain.url).with("AOMI_NEYNAR_URL", &web.url),
        &[],
    );
    let client = Aomi::on(&chain.url)
        .with("AOMI_BACKEND_URL", &server.url)
        .with("AOMI_APP", "neynar");
    client
        .json(&format!("secret add NEYNAR_API_KEY={NEYNAR_KEY}"))
        .ok();
    says(&client, "who is fid 3", "@dwr");
}
