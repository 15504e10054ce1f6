use proptest::prelude::*;
use serde_json::json;

use super::template::Template;
use super::{Heard, Manifest, Values};
use crate::types::seeded;

const BINANCE: &str = include_str!("../../../data/apps/binance.toml");

#[test]
fn the_shipped_manifests_have_no_mistake() {
    let apps = crate::protocols::apps(Vec::new());
    assert_eq!(
        apps.mistakes().map(ToString::to_string).collect::<Vec<_>>(),
        [""; 0]
    );
    assert_eq!(apps.toolset("default").unwrap().manifests.len(), 4);
    let from_windows = include_str!("../../../data/apps/neynar.toml").replace('\n', "\r\n");
    assert_eq!(
        Manifest::parse("neynar", "", &from_windows)
            .unwrap()
            .tools()
            .len(),
        4
    );
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (right, wrong, cause) in [
        (
            "cache_seconds = 5",
            "cache_second = 5",
            "unknown field `cache_second`",
        ),
        ("cache_seconds = 5", "cache_seconds = 900", "at most 300"),
        ("url = \"https:", "url = \"ftp:", "not an http"),
        ("name = \"depth\"", "name = \"price\"", "two tools"),
        ("name = \"depth\"", "name = \"Order Book\"", "a tool's name"),
        ("{/price|price}", "{/price|price", "not closed"),
        ("{/symbol} is", "{pair} is", "`pair` is none"),
        ("{/1|number} at", "{/$side|number} at", "`side` is none"),
        ("/api/v3/depth", "/api/v3/depth?x=1", "no query"),
        ("/api/v3/depth", "/api/{version}/depth", "`version` is none"),
        (
            "limit = \"{levels}\" }",
            "limit = \"{/levels}\" }",
            "only arguments",
        ),
        ("\"{symbol} price\"", "\"price\"", "lacks {symbol}"),
        (
            "\"{symbol} price\"",
            "\"{symbol} [last price]\"",
            "is none of word",
        ),
        (
            "order book for ETHUSDT",
            "sell ETHUSDT",
            "does not call its tool",
        ),
        (
            "default = \"5\"",
            "default = \"five\"",
            "its default is not",
        ),
        ("at = \"/asks\"", "at = \"asks\"", "starts with /"),
        (
            "type = \"count\", default = \"5\"",
            "type = \"int\", default = \"5\"",
            "unknown variant",
        ),
    ] {
        let line = BINANCE
            .lines()
            .position(|line| line.contains(right))
            .unwrap()
            + 1;
        let error = Manifest::parse("mine", "mine.toml", &BINANCE.replacen(right, wrong, 1))
            .err()
            .unwrap()
            .message;
        assert!(
            error.starts_with(&format!("mine.toml, line {line}: ")) && error.contains(cause),
            "{wrong}: {error}"
        );
    }
    assert!(
        Manifest::parse(
            "mine",
            "",
            &BINANCE.replace("format_version = 1", "format_version = 2\nnew = 1")
        )
        .err()
        .unwrap()
        .message
        .contains("newer")
    );
}

#[test]
fn a_message_must_fit_a_phrase_whole() {
    let manifest = Manifest::parse("binance", "", BINANCE).unwrap();
    let heard = |message| match manifest.hear(message, false) {
        Heard::Request(tool, values) => format!(
            "{} {}",
            tool.name(),
            Vec::from_iter(values.0.into_values()).join(" ")
        ),
        Heard::Named => "named".into(),
        Heard::Nothing => "nothing".into(),
    };
    for (message, expected) in [
        (
            "What’s BTCUSDT trading at on Binance right now?",
            "price BTCUSDT",
        ),
        ("binance: sol-usdt price", "price SOLUSDT"),
        ("Binance's price for ethbtc", "price ETHBTC"),
        ("BTCUSDT 1M candles from binance", "candles 10 1M BTCUSDT"),
        ("BTCUSDT 1m candles from binance", "candles 10 1m BTCUSDT"),
        ("what is the price on binance", "named"),
        ("last 5000 candles for BTCUSDT on binance", "named"),
        ("price of BTCUSDT on binance and send 1 ETH to bob", "named"),
        ("price of BTCUSDT", "nothing"),
    ] {
        assert_eq!(heard(message), expected, "{message}");
    }
}

#[test]
fn an_argument_keeps_the_apps_name_and_takes_no_word_of_the_phrase() {
    let manifest = Manifest::parse(
        "polymarket",
        "",
        include_str!("../../../data/apps/polymarket.toml"),
    )
    .unwrap();
    let topic = |message| {
        if let Heard::Request(_, values) = manifest.hear(message, true) {
            values.0.get("topic").cloned()
        } else {
            None
        }
    };
    assert_eq!(
        topic("search for polymarket ban").as_deref(),
        Some("polymarket ban")
    );
    assert_eq!(topic("search Polymarket for bans").as_deref(), Some("bans"));
    assert_eq!(topic("search for"), None);
}

#[test]
fn holes_are_filled_or_named() {
    let reply =
        json!({"n": -1234567.891, "small": 999, "inner": "[\"a\", 2]", "none": null, "zero": "0"});
    for (template, expected) in [
        (
            "{/n|round} {/small|round} {{{/inner/0}}}",
            Ok("-1,234,567.89 999 {a}"),
        ),
        ("{/none|number|or n/a} {/zero|number}", Ok("n/a 0")),
        ("{/inner/0|number|or n/a}", Err("/inner/0")),
        ("{/small|over /zero}", Err("/zero")),
        ("{/none}", Err("/none")),
    ] {
        let filled = Template::try_from(template.to_owned())
            .unwrap()
            .fill(&reply, &Values::default());
        assert_eq!(filled.as_deref().map_err(String::as_str), expected);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_manifest_is_refused_by_line_or_still_listens(at in 0..BINANCE.len(), cut in 0..9usize, put in "[{}|/$*\\[\\] a\"é]{0,4}") {
        let text = format!("{}{put}{}", &BINANCE[..at], &BINANCE[(at + cut).min(BINANCE.len())..]);
        match Manifest::parse("binance", "it", &text) {
            Ok(manifest) => prop_assert!(!matches!(manifest.hear("price of BTCUSDT on binance", false), Heard::Nothing)),
            Err(error) => prop_assert!(error.message.starts_with("it, line ")),
        }
    }
}
