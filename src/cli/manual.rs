//! The command line described from its own definition: help, completions, the man page and
//! references/commands.md.

use clap::{Arg, Command, CommandFactory};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::{Cli, examples};
use crate::report::{Report, program};

const COMMON_HEADING: &str = "Options for every command:";
const SENDING_HEADING: &str = "Ways to send:";
/// The commands whose help keeps the options under `SENDING_HEADING`.
const SENDING_COMMANDS: [&str; 4] = ["tx sign", "tx simulate", "tx speedup", "tx cancel"];

/// The definition, with an example in each command's help.
pub fn command() -> Command {
    with_examples(Cli::command(), "aomi")
}

fn with_examples(command: Command, path: &str) -> Command {
    command.mut_subcommands(|subcommand| {
        let path = format!("{path} {}", subcommand.get_name());
        let example = examples::of(&path).unwrap_or_default();
        with_examples(subcommand, &path).after_help(format!("Example:\n  {example}"))
    })
}

/// A command's help without the options that would push its own off the screen. The program's own
/// help keeps them.
pub fn without_common_options(help: &str) -> String {
    let usage = help
        .lines()
        .find_map(|line| line.strip_prefix("Usage: aomi "));
    let Some(usage) = usage else {
        return help.to_owned();
    };
    let is_programs_own = usage.starts_with('[');
    if is_programs_own {
        return help.to_owned();
    }
    let sends = SENDING_COMMANDS.iter().any(|name| usage.starts_with(name));
    let mut text = String::new();
    let mut is_left_out = false;
    for line in help.split_inclusive('\n') {
        let heading = line.trim_end();
        if heading == COMMON_HEADING {
            text += "`aomi --help` has the options for every command, such as --json and \
                     --chain.\n\n";
            is_left_out = true;
        } else if heading.starts_with(|c: char| !c.is_whitespace()) {
            is_left_out = heading == SENDING_HEADING && !sends;
        }
        if !is_left_out {
            text += line;
        }
    }
    text
}

pub fn completions(shell: clap_complete::Shell) -> Report {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command(), "aomi", &mut script);
    program::completions(String::from_utf8_lossy(&script).into_owned())
}

/// The manual's entry for a command that has no subcommands.
struct CommandEntry {
    /// As in "aomi tx sign".
    path: String,
    about: String,
    /// Without those that every command takes.
    arguments: Vec<ArgumentEntry>,
    example: &'static str,
}

#[derive(Debug)]
struct ArgumentEntry {
    /// As in "-y, --yes".
    usage: String,
    help: String,
}

/// The definition with all that clap adds to it, such as the global options in each subcommand.
fn built_command() -> Command {
    let mut command = command();
    command.build();
    command
}

fn entries(command: &Command, path: &str) -> Vec<CommandEntry> {
    if !command.has_subcommands() {
        return vec![CommandEntry::new(command, path)];
    }
    let mut found = Vec::new();
    for subcommand in command.get_subcommands() {
        let name = subcommand.get_name();
        if name != "help" {
            found.extend(entries(subcommand, &format!("{path} {name}")));
        }
    }
    found
}

impl CommandEntry {
    fn new(command: &Command, path: &str) -> Self {
        let about = command.get_about().map(ToString::to_string);
        let own_arguments = command
            .get_arguments()
            .filter(|argument| !argument.is_global_set() && argument.get_id() != "help");
        Self {
            path: path.to_owned(),
            about: about.unwrap_or_default(),
            arguments: own_arguments.map(ArgumentEntry::new).collect(),
            example: examples::of(path).unwrap_or_default(),
        }
    }
}

impl ArgumentEntry {
    fn new(argument: &Arg) -> Self {
        let usage = match argument.get_short() {
            Some(short) => format!("-{short}, {argument}"),
            None => argument.to_string(),
        };
        let help = argument.get_help().map(ToString::to_string);
        let mut help = help.unwrap_or_default();
        if argument.get_action().takes_values() {
            let values = argument.get_possible_values();
            let names: Vec<&str> = values.iter().map(|value| value.get_name()).collect();
            if !names.is_empty() {
                help += &format!(": {}", names.join(", "));
            }
            if let Some(default) = argument.get_default_values().first() {
                help += &format!(" [default: {}]", default.display());
            }
        }
        Self { usage, help }
    }
}

/// One page for all commands.
pub fn man_page() -> Report {
    let man = Man::new(command()).source(concat!("aomi ", env!("CARGO_PKG_VERSION")));
    let mut head = Vec::new();
    for render_section in [
        Man::render_title,
        Man::render_name_section,
        Man::render_description_section,
        Man::render_options_section,
    ] {
        // Writing to memory cannot fail.
        let _ = render_section(&man, &mut head);
    }
    let head = String::from_utf8_lossy(&head);
    program::man_page(format!("{head}{}", commands_section()))
}

fn commands_section() -> String {
    let mut roff = Roff::new();
    roff.control("SH", ["COMMANDS"]);
    for entry in entries(&built_command(), "aomi") {
        roff.control("SS", [entry.path.as_str()]);
        roff.text([roman(entry.about)]);
        for argument in entry.arguments {
            roff.control("TP", []);
            roff.text([bold(argument.usage)]);
            roff.text([roman(argument.help)]);
        }
        roff.control("PP", []);
        roff.text([roman("Example: "), bold(entry.example)]);
    }
    roff.render()
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/references/commands.md");
    const HEAD: &str = "# Commands

Generated from the program by `UPDATE=1 cargo test --lib manual`. \
`aomi COMMAND --help` and `aomi man | man -l -` say the same.
[Output](output.md) has the JSON fields and the exit codes, and \
[Configuration](configuration.md) the order in which settings count.
";

    fn item(argument: &ArgumentEntry) -> String {
        format!("- `{}`: {}\n", argument.usage, argument.help)
    }

    fn markdown() -> String {
        let root = built_command();
        let mut page = HEAD.to_owned();
        for entry in entries(&root, "aomi") {
            page += &format!("\n## {}\n\n{}.\n", entry.path, entry.about);
            if entry.example != entry.path {
                page += &format!("Example: `{}`\n", entry.example);
            }
            if !entry.arguments.is_empty() {
                page += "\n";
            }
            for argument in &entry.arguments {
                page += &item(argument);
            }
        }
        for (title, is_global) in [
            ("With no command", false),
            ("Options for every command", true),
        ] {
            page += &format!("\n## {title}\n\n");
            for argument in root.get_arguments() {
                if argument.is_global_set() == is_global {
                    page += &item(&ArgumentEntry::new(argument));
                }
            }
        }
        page
    }

    #[test]
    fn the_reference_is_what_the_program_says() {
        if std::env::var_os("UPDATE").is_some() {
            std::fs::write(PAGE, markdown()).unwrap();
        }
        let is_current = std::fs::read_to_string(PAGE).unwrap() == markdown();
        assert!(
            is_current,
            "references/commands.md has drifted: run `UPDATE=1 cargo test --lib manual`"
        );
    }

    #[test]
    fn every_command_has_an_example_that_parses_and_every_argument_its_help() {
        for entry in entries(&built_command(), "aomi") {
            let path = &entry.path;
            assert!(entry.example.starts_with(path), "{path} has no example");
            let words = shlex::split(entry.example).unwrap();
            let parsed = command().try_get_matches_from(words);
            assert!(parsed.is_ok(), "{}", entry.example);
            for argument in &entry.arguments {
                assert!(argument.help.len() > 5, "{path}: {argument:?}");
            }
        }
    }
}
