//! Every command and argument, as `-h` lists them. Hidden aliases are steps in `commands.rs`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::{entry_breaks, hold};
use crate::releases::{read_json, releases};
use crate::support::Aomi;

#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Argument {
    #[serde(skip_serializing_if = "Option::is_none")]
    short: Option<String>,
    takes_value: bool,
    required: bool,
    repeats: bool,
    /// Empty if the help lists none.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    values: BTreeSet<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    default: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    env: Option<String>,
}

/// A command's arguments, by long flag or by position, as in `--json` and `#1`.
type Arguments = BTreeMap<String, Argument>;

impl Argument {
    fn breaks(&self, current: &Self) -> Vec<String> {
        let mut breaks = Vec::new();
        for (what, old, new) in [
            ("short flag", &self.short, &current.short),
            ("default", &self.default, &current.default),
            ("variable", &self.env, &current.env),
        ] {
            if old.is_some() && old != new {
                breaks.push(format!("its {what} was {old:?}, and is {new:?}"));
            }
        }
        if self.takes_value != current.takes_value {
            breaks.push("whether it takes a value has changed".into());
        }
        if self.repeats && !current.repeats {
            breaks.push("it no longer repeats".into());
        }
        breaks.extend(
            self.values
                .difference(&current.values)
                .map(|value| format!("{value} is gone")),
        );
        breaks
    }
}

fn command_breaks(released: &Arguments, current: &Arguments) -> Vec<String> {
    let mut breaks = entry_breaks(released, current, Argument::breaks);
    for (name, argument) in current {
        if argument.required && !released.get(name).is_some_and(|old| old.required) {
            breaks.push(format!("{name} is newly required"));
        }
    }
    breaks
}

/// Each entry of a help text under its heading, with wrapped lines joined.
fn entries(help: &str) -> Vec<(&str, String)> {
    let mut entries: Vec<(&str, String)> = Vec::new();
    let mut heading = "";
    // A wrapped example can have a flag at the start of a line.
    for line in help.lines().take_while(|line| *line != "Example:") {
        let text = line.trim_start();
        let indent = line.len() - text.len();
        if indent == 0 {
            heading = line;
        } else if indent == 2 || (indent == 6 && text.starts_with("--")) {
            entries.push((heading, text.to_owned()));
        } else if let Some((_, entry)) = entries.last_mut() {
            // Two blanks part an argument from its description.
            *entry += if entry.contains("  ") { " " } else { "  " };
            *entry += text;
        }
    }
    entries
}

/// The text of a note such as `[default: 120]`.
fn note<'a>(entry: &'a str, label: &str) -> Option<&'a str> {
    let (_, rest) = entry.split_once(&format!("[{label}: "))?;
    rest.split([']', '=']).next()
}

fn possible_values(syntax: &str, entry: &str) -> BTreeSet<String> {
    if let Some(listed) = note(entry, "possible values") {
        return listed.split(", ").map(str::to_owned).collect();
    }
    match syntax.split(['<', '>']).nth(1) {
        Some(name) if name.contains('|') => name.split('|').map(str::to_owned).collect(),
        _ => BTreeSet::new(),
    }
}

fn arguments(help: &str) -> Arguments {
    let usage = help
        .lines()
        .find(|line| line.starts_with("Usage: "))
        .unwrap();
    let mut arguments = Arguments::new();
    let mut position = 0;
    for (_, entry) in entries(help) {
        let syntax = entry.split("  ").next().unwrap();
        let mut argument = Argument {
            takes_value: syntax.contains(['<', '[']),
            repeats: syntax.ends_with("..."),
            values: possible_values(syntax, &entry),
            default: note(&entry, "default").map(str::to_owned),
            env: note(&entry, "env").map(str::to_owned),
            ..Argument::default()
        };
        if syntax.starts_with(['<', '[']) {
            position += 1;
            argument.required = syntax.starts_with('<');
            arguments.insert(format!("#{position}"), argument);
        } else if syntax.starts_with('-') {
            let long = syntax
                .split(' ')
                .find(|word| word.starts_with("--"))
                .unwrap_or(syntax);
            argument.short = syntax.split_once(", ").map(|(short, _)| short.to_owned());
            argument.required = usage.split(' ').any(|word| word == long);
            arguments.insert(long.trim_end_matches('.').to_owned(), argument);
        }
    }
    arguments
}

fn collect(aomi: &Aomi, path: &[&str], commands: &mut BTreeMap<String, Arguments>) {
    let ran = aomi.run(&[&path[1..], &["-h"]].concat());
    let help = ran.text();
    let mut own = arguments(help);
    // The options for every command are kept once, with the program's.
    if let Some(common) = commands.get("aomi") {
        own.retain(|name, argument| argument.required || !common.contains_key(name));
    }
    commands.insert(path.join(" "), own);
    for (heading, entry) in entries(help) {
        let name = entry.split(' ').next().unwrap();
        if heading == "Commands:" && name != "help" {
            collect(aomi, &[path, &[name]].concat(), commands);
        }
    }
}

#[test]
fn commands_keep_their_arguments() {
    let mut commands = BTreeMap::new();
    collect(&Aomi::offline(), &["aomi"], &mut commands);
    hold("commands", &commands, command_breaks);
}

#[test]
fn every_released_command_has_a_recorded_step() {
    let names = |path: &_| read_json::<BTreeMap<String, IgnoredAny>>(path).into_keys();
    for release in releases() {
        let mut steps = Vec::new();
        for entry in fs::read_dir(release.join("interface"))
            .unwrap()
            .map(Result::unwrap)
        {
            if entry.file_name().to_str().unwrap().starts_with("steps-") {
                steps.extend(names(&entry.path()).map(|step| format!("aomi {step}")));
            }
        }
        for command in names(&release.join("interface/commands.json")) {
            assert!(
                steps.iter().any(|step| step.starts_with(&command)),
                "no step runs {command}"
            );
        }
    }
}

#[test]
fn an_optional_argument_may_be_added_and_no_other_change_made() {
    let help = "Usage: aomi export [OPTIONS] <ID>...\n\nArguments:\n  <ID>...  Which\n\nOptions:\n  \
        -f, --format <FORMAT>  How [env: FORMAT] [default: a] [possible\n          values: a, b]\n";
    let breaks = |from: &str, to: &str| {
        command_breaks(&arguments(help), &arguments(&help.replace(from, to)))
    };
    assert_eq!(
        breaks("Options:\n", "Options:\n      --new  More\n"),
        [""; 0]
    );
    assert_eq!(breaks("a, b", "a, b, c"), [""; 0]);
    assert_eq!(breaks("a, b", "a"), ["--format: b is gone"]);
    assert_eq!(breaks("--format", "--form"), ["--format is gone"]);
    assert_eq!(
        breaks("[OPTIONS]", "--format <FORMAT>"),
        ["--format is newly required"]
    );
    assert_eq!(
        breaks("Which\n", "Which\n  <TO>  Where\n"),
        ["#2 is newly required"]
    );
    for (from, to) in [
        ("-f, ", "    "),
        (" <FORMAT>", ""),
        ("...", ""),
        ("env: F", "env: "),
        ("default: a", "default: b"),
    ] {
        assert_eq!(breaks(from, to).len(), 1, "{from}");
    }
}
