use proptest::prelude::*;
use serde_json::json;

use super::template::Template;
use super::{ArgumentValues, Heard, Manifest};
use crate::types::{Hint, seeded};

const BINANCE: &str = include_str!("../../../data/apps/binance.toml");
const NEYNAR: &str = include_str!("../../../data/apps/neynar.toml");
const POLYMARKET: &str = include_str!("../../../data/apps/polymarket.toml");

fn refusal_of(text: &str) -> String {
    let error = Manifest::parse("mine", "mine.toml", text).err().unwrap();
    error.message
}

#[test]
fn the_shipped_manifests_have_no_mistake() {
    let apps = crate::protocols::apps(Vec::new());
    let mistakes: Vec<String> = apps.mistakes().map(ToString::to_string).collect();
    assert_eq!(mistakes, [""; 0]);
    assert_eq!(apps.toolset("default").unwrap().manifests.len(), 4);

    let from_windows = NEYNAR.replace('\n', "\r\n");
    let manifest = Manifest::parse("neynar", "", &from_windows).unwrap();
    assert_eq!(manifest.tools().len(), 4);
}

/// A text of the manifest, what replaces it, and a part of the error.
const MISTAKES: &[(&str, &str, &str)] = &[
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
];

#[test]
fn a_mistake_is_named_with_its_line() {
    for (right, wrong, cause) in MISTAKES {
        let index = BINANCE.lines().position(|line| line.contains(right));
        let place = format!("mine.toml, line {}: ", index.unwrap() + 1);
        let error = refusal_of(&BINANCE.replacen(right, wrong, 1));
        assert!(error.starts_with(&place), "{wrong}: {error}");
        assert!(error.contains(cause), "{wrong}: {error}");
    }
}

#[test]
fn a_newer_format_is_named_before_its_unknown_keys() {
    let newer = BINANCE.replace("format_version = 1", "format_version = 2\nnew = 1");
    assert!(refusal_of(&newer).contains("newer"));
}

#[test]
fn a_bad_argument_is_answered_with_the_example() {
    let manifest = Manifest::parse("binance", "", BINANCE).unwrap();
    let tool = &manifest.tools()[0];
    let error = tool.values(&Default::default()).unwrap_err();
    assert_eq!(error.message, "symbol is missing");
    let expected = format!("Ask as in \"{}\".", tool.example());
    assert!(matches!(error.hints(), [Hint::Advice(advice)] if *advice == expected));
}

#[test]
fn a_message_must_fit_a_phrase_whole() {
    let manifest = Manifest::parse("binance", "", BINANCE).unwrap();
    let heard = |message| match manifest.hear(message, false) {
        Heard::Request(tool, values) => {
            let values: Vec<String> = values.0.into_values().collect();
            format!("{} {}", tool.name(), values.join(" "))
        }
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
    let manifest = Manifest::parse("polymarket", "", POLYMARKET).unwrap();
    let topic = |message| match manifest.hear(message, true) {
        Heard::Request(_, values) => values.get("topic").map(str::to_owned),
        Heard::Named | Heard::Nothing => None,
    };
    assert_eq!(
        topic("search for polymarket ban").as_deref(),
        Some("polymarket ban")
    );
    assert_eq!(topic("search Polymarket for bans").as_deref(), Some("bans"));
    assert_eq!(topic("search for"), None);
}

#[test]
fn placeholders_are_filled_or_named() {
    let response = json!({
        "n": -1234567.891,
        "small": 999,
        "inner": "[\"a\", 2]",
        "none": null,
        "zero": "0",
    });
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
        let template = Template::try_from(template.to_owned()).unwrap();
        let filled = template.fill(&response, &ArgumentValues::default());
        assert_eq!(filled.as_deref().map_err(String::as_str), expected);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_manifest_is_refused_by_line_or_still_listens(
        at in 0..BINANCE.len(),
        removed in 0..9usize,
        inserted in "[{}|/$*\\[\\] a\"é]{0,4}",
    ) {
        let resume_at = (at + removed).min(BINANCE.len());
        let text = format!("{}{inserted}{}", &BINANCE[..at], &BINANCE[resume_at..]);
        match Manifest::parse("binance", "it", &text) {
            Ok(manifest) => {
                let heard = manifest.hear("price of BTCUSDT on binance", false);
                prop_assert!(!matches!(heard, Heard::Nothing));
            }
            Err(error) => prop_assert!(error.message.starts_with("it, line ")),
        }
    }
}
