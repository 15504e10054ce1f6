//! The command line described from its own definition: help, completions, the man page and references/commands.md.

use clap::{Arg, Command, CommandFactory};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};
use serde_json::json;

use super::{Cli, examples};
use crate::report::Report;

/// The definition, with an example in each command's help.
pub fn command() -> Command {
    fn illustrate(command: Command, path: &str) -> Command {
        command.mut_subcommands(|inner| {
            let path = format!("{path} {}", inner.get_name());
            let example = examples::of(&path).unwrap_or_default();
            illustrate(inner, &path).after_help(format!("Example:\n  {example}"))
        })
    }
    illustrate(Cli::command(), "aomi")
}

/// A command's help without the options that would push its own off the screen. The program's own help keeps them.
pub fn without_common_options(help: &str) -> String {
    let Some(usage) = help
        .lines()
        .find_map(|line| line.strip_prefix("Usage: aomi "))
        .filter(|usage| !usage.starts_with('['))
    else {
        return help.to_owned();
    };
    let sends = ["tx sign", "tx simulate", "tx speedup", "tx cancel"]
        .iter()
        .any(|command| usage.starts_with(command));
    let mut text = String::new();
    let mut is_left_out = false;
    for line in help.split_inclusive('\n') {
        match line.trim_end() {
            "Options for every command:" => {
                text += "`aomi --help` has the options for every command, such as --json and --chain.\n\n";
                is_left_out = true;
            }
            heading if heading.starts_with(|c: char| !c.is_whitespace()) => {
                is_left_out = heading == "Ways to send:" && !sends
            }
            _ => {}
        }
        text.extend((!is_left_out).then_some(line));
    }
    text
}

pub fn completions(shell: clap_complete::Shell) -> Report {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command(), "aomi", &mut script);
    let script = String::from_utf8_lossy(&script);
    Report::new(script.clone(), json!({"script": script})).verbatim()
}

/// A command that has none below it.
struct Leaf {
    path: String,
    about: String,
    /// How each is written, and what it is for. Those that every command takes are left out.
    arguments: Vec<(String, String)>,
    example: &'static str,
}

fn leaves(command: &Command, path: &str) -> Vec<Leaf> {
    if command.has_subcommands() {
        let inner = command
            .get_subcommands()
            .filter(|inner| inner.get_name() != "help");
        return inner
            .flat_map(|inner| leaves(inner, &format!("{path} {}", inner.get_name())))
            .collect();
    }
    let own = command
        .get_arguments()
        .filter(|argument| !argument.is_global_set() && argument.get_id() != "help");
    vec![Leaf {
        path: path.to_owned(),
        about: command
            .get_about()
            .map(ToString::to_string)
            .unwrap_or_default(),
        arguments: own.map(describe).collect(),
        example: examples::of(path).unwrap_or_default(),
    }]
}

fn describe(argument: &Arg) -> (String, String) {
    let mut help = argument
        .get_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    if argument.get_action().takes_values() {
        let values: Vec<String> = argument
            .get_possible_values()
            .iter()
            .map(|one| one.get_name().to_owned())
            .collect();
        help.extend((!values.is_empty()).then(|| format!(": {}", values.join(", "))));
        help.extend(
            argument
                .get_default_values()
                .first()
                .map(|value| format!(" [default: {}]", value.display())),
        );
    }
    (
        format!(
            "{}{argument}",
            argument
                .get_short()
                .map(|short| format!("-{short}, "))
                .unwrap_or_default()
        ),
        help,
    )
}

fn built() -> Command {
    let mut command = command();
    command.build();
    command
}

/// One page for all commands.
pub fn man_page() -> Report {
    let man = Man::new(command()).source(concat!("aomi ", env!("CARGO_PKG_VERSION")));
    let mut commands = Roff::new();
    commands.control("SH", ["COMMANDS"]);
    for Leaf {
        path,
        about,
        arguments,
        example,
    } in leaves(&built(), "aomi")
    {
        commands.control("SS", [path.as_str()]).text([roman(about)]);
        for (name, help) in arguments {
            commands
                .control("TP", [])
                .text([bold(name)])
                .text([roman(help)]);
        }
        commands
            .control("PP", [])
            .text([roman("Example: "), bold(example)]);
    }
    let mut page = Vec::new();
    for section in [
        Man::render_title,
        Man::render_name_section,
        Man::render_description_section,
        Man::render_options_section,
    ] {
        // Writing to memory cannot fail.
        let _ = section(&man, &mut page);
    }
    let page = String::from_utf8_lossy(&page).into_owned() + &commands.render();
    Report::new(page.clone(), json!({"page": page})).verbatim()
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/references/commands.md");
    const HEAD: &str = "# Commands

Generated from the program by `UPDATE=1 cargo test --lib manual`. `aomi COMMAND --help` and `aomi man | man -l -` say the same.
[Output](output.md) has the JSON fields and the exit codes, and [Configuration](configuration.md) the order in which settings count.
";

    fn markdown() -> String {
        let root = built();
        let items = |arguments: &[(String, String)]| {
            arguments
                .iter()
                .map(|(name, help)| format!("- `{name}`: {help}\n"))
                .collect::<String>()
        };
        let mut page = HEAD.to_owned();
        for Leaf {
            path,
            about,
            arguments,
            example,
        } in leaves(&root, "aomi")
        {
            page += &format!("\n## {path}\n\n{about}.\n");
            page.extend((example != path).then(|| format!("Example: `{example}`\n")));
            page.extend((!arguments.is_empty()).then(|| format!("\n{}", items(&arguments))));
        }
        for (title, is_global) in [
            ("With no command", false),
            ("Options for every command", true),
        ] {
            let options = root
                .get_arguments()
                .filter(|argument| argument.is_global_set() == is_global);
            page += &format!(
                "\n## {title}\n\n{}",
                items(&options.map(describe).collect::<Vec<_>>())
            );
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
        for Leaf {
            path,
            arguments,
            example,
            ..
        } in leaves(&built(), "aomi")
        {
            assert!(example.starts_with(&path), "{path} has no example");
            assert!(
                command()
                    .try_get_matches_from(shlex::split(example).unwrap())
                    .is_ok(),
                "{example}"
            );
            assert!(
                arguments.iter().all(|(_, help)| help.len() > 5),
                "{path}: {arguments:?}"
            );
        }
    }
}
