//! The rules in ARCHITECTURE.md, checked on the source's text.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::ROOT;

/// From the top. A layer imports only from those after it.
const LAYERS: [&str; 20] = [
    "cli",
    "mcp",
    "serve",
    "report",
    "flow",
    "agent",
    "send",
    "account",
    "signer",
    "guard",
    "simulate",
    "wallet",
    "store",
    "protocols",
    "protocol",
    "standards",
    "decode",
    "chain",
    "logging",
    "types",
];
const COMPOSERS: [&str; 3] = ["agent", "protocols", "protocol"];
const KEYS_AND_RECORDS: [&str; 5] = ["send", "account", "signer", "wallet", "store"];

/// Modules of `protocols/` whose names are ordinary words, or that are no protocol.
const ORDINARY: [&str; 9] = [
    "bridges",
    "contracts",
    "format_1",
    "lookups",
    "manifests",
    "mod",
    "nft",
    "tokens",
    "vault",
];
/// Names that stand for a protocol beside those of the modules.
const OTHER_NAMES: [&str; 7] = [
    "1inch", "cctp", "cowswap", "steth", "wsteth", "atoken", "settler",
];

struct Source {
    path: PathBuf,
    /// Without the file's tests.
    text: String,
}

fn is_test_file(path: &Path) -> bool {
    let name = path.file_stem().unwrap().to_string_lossy();
    name.ends_with("tests") || name == "corpus"
}

fn sources_in(folder: &Path) -> Vec<Source> {
    let mut sources = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if is_test_file(&path) {
            continue;
        }
        if path.is_dir() {
            sources.extend(sources_in(&path));
        } else {
            let text = fs::read_to_string(&path).unwrap();
            let text = text
                .split("#[cfg(test)]\nmod tests {")
                .next()
                .unwrap()
                .to_owned();
            sources.push(Source { path, text });
        }
    }
    sources
}

fn sources(layer: &str) -> Vec<Source> {
    sources_in(&Path::new(ROOT).join("src").join(layer))
}

/// The names of what a folder holds, without their endings.
fn entries(folder: &str) -> BTreeSet<String> {
    let entries = fs::read_dir(Path::new(ROOT).join(folder)).unwrap();
    entries
        .map(|entry| {
            entry
                .unwrap()
                .path()
                .file_stem()
                .unwrap()
                .to_string_lossy()
                .into_owned()
        })
        .collect()
}

/// The identifier after each occurrence of `prefix`.
fn names_after<'a>(text: &'a str, prefix: &str) -> Vec<&'a str> {
    let is_end = |c: char| !c.is_alphanumeric() && c != '_';
    text.split(prefix)
        .skip(1)
        .map(|rest| rest.split(is_end).next().unwrap())
        .collect()
}

/// In lower case, with `snake_case` and `CamelCase` taken apart, and also whole.
fn words(text: &str) -> BTreeSet<String> {
    let mut words = BTreeSet::new();
    for word in text.split(|c: char| !c.is_ascii_alphanumeric()) {
        words.insert(word.to_lowercase());
        let mut part = String::new();
        for letter in word.chars() {
            if letter.is_ascii_uppercase() {
                words.insert(std::mem::take(&mut part));
            }
            part.push(letter.to_ascii_lowercase());
        }
        words.insert(part);
    }
    words
}

fn protocol_modules() -> Vec<String> {
    let modules = entries("src/protocols").into_iter();
    modules.filter(|name| !name.ends_with("tests")).collect()
}

#[test]
fn imports_point_down_and_agents_never_reach_a_key() {
    let mut modules = entries("src");
    modules.retain(|name| name != "lib" && name != "main");
    assert_eq!(modules, LAYERS.map(String::from).into());
    for (depth, layer) in LAYERS.iter().enumerate() {
        for Source { path, text } in sources(layer) {
            assert!(
                !text.contains("crate::{"),
                "{path:?} hides its imports from this test"
            );
            for other in names_after(&text, "crate::") {
                assert!(
                    !LAYERS[..depth].contains(&other),
                    "{path:?} imports {other}"
                );
                let reaches_a_key = COMPOSERS.contains(layer) && KEYS_AND_RECORDS.contains(&other);
                assert!(!reaches_a_key, "{path:?} imports {other}");
            }
        }
    }
}

#[test]
fn nothing_outside_protocols_names_one() {
    let mut names = protocol_modules();
    names.retain(|name| !ORDINARY.contains(&name.as_str()));
    names.extend(OTHER_NAMES.map(String::from));
    assert!(names.contains(&"aave".to_owned()));
    let mut found = Vec::new();
    for layer in LAYERS.iter().filter(|layer| **layer != "protocols") {
        for Source { path, text } in sources(layer) {
            // The standard library's `Cow` is no protocol.
            let words = words(
                &text
                    .replace("borrow::Cow", "")
                    .replace("Cow<", "")
                    .replace("Cow::", "")
                    // The name of the token LINK.
                    .replace(r#"("LINK", "chainlink")"#, ""),
            );
            for name in names.iter().filter(|name| words.contains(*name)) {
                found.push(format!("{path:?} names {name}"));
            }
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn no_protocol_imports_another() {
    let modules = protocol_modules();
    let folder = Path::new(ROOT).join("src/protocols");
    for Source { path, text } in sources("protocols") {
        let within = path.strip_prefix(&folder).unwrap();
        let is_top_level = within.components().count() == 1 || within.ends_with("mod.rs");
        let upward = if is_top_level {
            "super::"
        } else {
            "super::super::"
        };
        let own = within.with_extension("");
        for prefix in ["crate::protocols::", upward] {
            for name in names_after(&text, prefix) {
                let is_other =
                    modules.iter().any(|module| module == name) && !own.starts_with(name);
                assert!(!is_other, "{path:?} imports {name}");
            }
        }
    }
}

/// A cause that no file there knows would be shown without a next step.
#[test]
fn every_typed_cause_has_its_hints_in_the_front_end() {
    let hints: String = sources("report/hints")
        .into_iter()
        .map(|source| source.text)
        .collect();
    let mut count = 0;
    for Source { path, text } in sources("") {
        for cause in names_after(&text, "impl Cause for ") {
            assert!(hints.contains(cause), "{cause} of {path:?} has no hints");
            count += 1;
        }
    }
    assert!(count > 0);
}

/// The wording of such a command belongs in `report/hints/`.
#[test]
fn no_error_below_the_front_ends_has_advice_that_names_a_flag_or_a_command() {
    let below = LAYERS.iter().skip_while(|layer| **layer != "flow");
    let mut found = Vec::new();
    for Source { path, text } in below.flat_map(|layer| sources(layer)) {
        for constructor in ["Error::new(", "Error::input(", "_hint("] {
            for rest in text.split(constructor).skip(1) {
                let advice = last_argument(rest);
                if advice.contains("`aomi ") || advice.contains(" --") {
                    found.push(format!("{path:?}: {advice}"));
                }
            }
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

/// `text` starts just inside a call's opening bracket.
fn last_argument(text: &str) -> &str {
    let mut depth = 0;
    let mut start = 0;
    let mut last = "";
    let mut is_quoted = false;
    let mut is_escaped = false;
    for (at, c) in text.char_indices() {
        match c {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = true,
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' if depth > 0 => depth -= 1,
            ',' | ')' if depth == 0 => {
                if !text[start..at].trim().is_empty() {
                    last = text[start..at].trim();
                }
                if c == ')' {
                    break;
                }
                start = at + 1;
            }
            _ => {}
        }
    }
    last
}
