//! The prompt: a line is a message, or after a slash any command of the command line.

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;

use clap::CommandFactory;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::MemHistory;
use rustyline::{CompletionType, Config, Editor};
use serde_json::json;

use super::console::Console;
use super::output::Output;
use super::{Cli, dispatch, parse, secret, unparsed};
use crate::flow::{self, Task};
use crate::report::Report;
use crate::store::History;
use crate::types::{Code, Error, Progress, Result, mask_keys};

const HELP: &str = "\
Type what you want, as in: swap 100 USDC for WETH
  /tx list, /tx simulate tx-1, /tx sign tx-1   and any other command, after a slash
  /app NAME                                    switch the app
  /model RIG | list | show                     switch or show the model
  /key PROVIDER:KEY | show | clear             your key for a model's provider
  /help                                        this text
  :exit, :quit                                 leave; so does Ctrl-D
Tab completes. Ctrl-C stops a turn.";

pub fn run(task: &Task, console: &Arc<Console>, output: &Output) -> Result<Report> {
    let broken = |error: ReadlineError| {
        Error::new(
            Code::Usage,
            format!("cannot use this terminal: {error}"),
            "Use `aomi chat` instead.",
        )
    };
    if task.settings.new_session {
        flow::sessions::start(task)?;
    }
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .max_history_size(1000)
        .map_err(broken)?
        .build();
    let mut editor = Editor::with_history(config, MemHistory::new()).map_err(broken)?;
    editor.set_helper(Some(Completion { task }));
    let history = History::load(&task.engine.state)
        .inspect_err(|error| console.warn(&error.message))
        .ok();
    history
        .iter()
        .flat_map(|history| &history.lines)
        .for_each(|line| drop(editor.add_history_entry(line)));
    console.note("Say what you want, or type /help.");
    let mut switched = Vec::new();
    loop {
        let line = match editor.readline("aomi> ") {
            Ok(line) => zeroize::Zeroizing::new(line),
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(broken(error)),
        };
        match line.trim() {
            "" => {}
            ":exit" | ":quit" | "/exit" | "/quit" | "exit" | "quit" => break,
            line => {
                if may_be_kept(line)
                    && editor.add_history_entry(line).unwrap_or(false)
                    && history.is_some()
                {
                    History::append(&task.engine.state, line)
                        .unwrap_or_else(|error| console.warn(&error.message));
                }
                obey(line, &mut switched, console, output);
            }
        }
    }
    Ok(Report::new("", json!({})))
}

fn may_be_kept(line: &str) -> bool {
    let lower = line.to_lowercase();
    let may_hold_a_secret = ["key", "secret", "/wallet"]
        .iter()
        .any(|word| lower.contains(word));
    !may_hold_a_secret && mask_keys(line) == line && !crate::wallet::holds_mnemonic(line)
}

/// `switched` holds the choices made at the prompt, which outrank the options that it was started with.
fn obey(
    line: &str,
    switched: &mut Vec<String>,
    console: &Arc<Console>,
    output: &Output,
) -> ExitCode {
    let (command, rest) = line
        .split_once(char::is_whitespace)
        .map_or((line, ""), |(command, rest)| (command, rest.trim()));
    let words = |list: &[&str]| Some(list.iter().map(ToString::to_string).collect());
    let words: Option<Vec<String>> = match (command, rest) {
        ("/help", _) => return output.show(Ok(Report::new(HELP, json!({"help": HELP})))),
        ("/key", _) => Some(Vec::new()),
        ("/app" | "/model", "" | "show" | "current") => words(&[&command[1..], "current"]),
        ("/app" | "/model", name) if name != "list" && !name.contains(' ') => {
            words(&[&command[1..], "set", name])
        }
        // Replies name commands as a shell takes them.
        ("aomi", line) if line.starts_with("tx ") => shlex::split(line),
        _ => line.strip_prefix('/').map_or_else(
            || words(&["chat", "--", line]),
            |line| shlex::split(line).filter(|words| !words.is_empty()),
        ),
    };
    let Some(words) = words else {
        return output.show(Err(Error::new(
            Code::Usage,
            "that line has no command, or an open quote",
            "/help lists the commands.",
        )));
    };
    let choice = words
        .first()
        .filter(|_| words.get(1).is_some_and(|word| word == "set"))
        .cloned();
    // Each line runs with the options that the prompt was started with, and sees what the last one changed.
    let base = std::env::args_os().filter(|argument| argument != "--new-session");
    let outcome = match parse(base.chain(words.into_iter().map(OsString::from))) {
        Err(error) => return unparsed(&error),
        Ok(cli) if command == "/key" => cli.options.engine().and_then(|engine| {
            let settings = cli.options.settings(false)?;
            secret::key(&Task::new(engine, settings, console.clone()), rest)
        }),
        Ok(cli) if cli.command.is_none() => Err(Error::new(
            Code::Usage,
            "that line has no command",
            "/help lists the commands.",
        )),
        Ok(mut cli) => {
            cli.options.overruled = switched.iter().cloned().chain(choice.clone()).collect();
            dispatch(cli, console)
                .inspect(|report| switched.extend(choice.filter(|_| report.error.is_none())))
        }
    };
    console.rest();
    output.show(outcome)
}

struct Completion<'a> {
    task: &'a Task,
}

impl Completion<'_> {
    fn candidates(&self, before: &[&str]) -> Vec<String> {
        let cli = Cli::command();
        let texts = |list: &[&str]| list.iter().map(ToString::to_string).collect::<Vec<_>>();
        let names = |command: &clap::Command| {
            command
                .get_subcommands()
                .map(|one| one.get_name().to_owned())
                .collect::<Vec<_>>()
        };
        match before {
            [] => {
                let commands = names(&cli).into_iter().map(|name| format!("/{name}"));
                commands
                    .chain(texts(&[
                        "/key", "/help", ":exit", ":quit", "swap", "send", "approve", "revoke",
                        "balance",
                    ]))
                    .collect()
            }
            ["/key"] => texts(&["show", "clear"]),
            ["/tx", _, ..] => {
                let session = self.task.session().ok().flatten();
                session
                    .iter()
                    .flat_map(|session| session.pending())
                    .map(|queued| queued.request.id.to_string())
                    .collect()
            }
            [command] if command.starts_with('/') => cli
                .find_subcommand(&command[1..])
                .map(names)
                .unwrap_or_default(),
            _ => {
                let chains = self
                    .task
                    .networks()
                    .into_iter()
                    .flat_map(|networks| networks.chains.all());
                let contacts = self
                    .task
                    .contacts()
                    .into_iter()
                    .flat_map(|contacts| contacts.by_name.into_keys());
                chains
                    .flat_map(|chain| chain.tokens())
                    .map(|token| token.symbol)
                    .chain(contacts)
                    .collect()
            }
        }
    }
}

impl Completer for Completion<'_> {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let typed = line.get(..position).unwrap_or(line);
        let (before, word) = typed.rsplit_once(' ').unwrap_or(("", typed));
        let mut fitting = self.candidates(&before.split_whitespace().collect::<Vec<_>>());
        fitting.retain(|candidate| candidate.to_lowercase().starts_with(&word.to_lowercase()));
        fitting.sort();
        fitting.dedup();
        Ok((typed.len() - word.len(), fitting))
    }
}

impl rustyline::hint::Hinter for Completion<'_> {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Completion<'_> {}
impl rustyline::validate::Validator for Completion<'_> {}
impl rustyline::Helper for Completion<'_> {}
