//! The prompt: a line is a message, or after a slash any command of the command line.

use std::ffi::OsString;
use std::sync::Arc;

use clap::CommandFactory;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::MemHistory;
use rustyline::{CompletionType, Config, Editor};
use zeroize::Zeroizing;

use super::console::Console;
use super::output::Output;
use super::{Cli, dispatch, secret, show_unparsed};
use crate::flow::{self, Engine, Task};
use crate::report::{Report, program};
use crate::store::History;
use crate::types::{Code, Error, Progress, Result, mask_keys};
use crate::wallet::holds_mnemonic;

const HELP: &str = "\
Type what you want, as in: swap 100 USDC for WETH
  /tx list, /tx simulate tx-1, /tx sign tx-1   and any other command, after a slash
  /app NAME                                    switch the app
  /model RIG | list | show                     switch or show the model
  /key PROVIDER:KEY | show | clear             your key for a model's provider
  /help                                        this text
  :exit, :quit                                 leave; so does Ctrl-D
Tab completes. Ctrl-C stops a turn.";

const EXIT_WORDS: [&str; 6] = [":exit", ":quit", "/exit", "/quit", "exit", "quit"];

/// What Tab offers at the start of a line, beside the commands.
const FIRST_WORDS: [&str; 9] = [
    "/key", "/help", ":exit", ":quit", "swap", "send", "approve", "revoke", "balance",
];

type LineEditor<'a> = Editor<Completion<'a>, MemHistory>;

/// Reads and runs lines until the user leaves. Each is a task of its own, on this task's engine.
pub fn run(task: &Task, console: &Arc<Console>, output: &Output) -> Result<Report> {
    if task.settings.new_session {
        flow::sessions::start(task)?;
    }
    let mut editor = new_editor(task).map_err(unusable_terminal)?;
    let mut prompt = Prompt {
        engine: &task.engine,
        console,
        output,
        choices: Vec::new(),
    };
    let can_store_history = prompt.load_history(&mut editor);
    console.note("Say what you want, or type /help.");
    loop {
        let typed = match editor.readline("aomi> ") {
            Ok(typed) => Zeroizing::new(typed),
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(unusable_terminal(error)),
        };
        let line = typed.trim();
        if line.is_empty() {
            continue;
        }
        if EXIT_WORDS.contains(&line) {
            break;
        }
        if !may_hold_a_secret(line) {
            let is_new = editor.add_history_entry(line).unwrap_or(false);
            if is_new && can_store_history {
                prompt.store_in_history(line);
            }
        }
        prompt.run_line(line);
    }
    Ok(Report::empty())
}

fn new_editor(task: &Task) -> rustyline::Result<LineEditor<'_>> {
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .max_history_size(1000)?
        .build();
    let mut editor = Editor::with_history(config, MemHistory::new())?;
    editor.set_helper(Some(Completion { task }));
    Ok(editor)
}

fn unusable_terminal(error: ReadlineError) -> Error {
    let message = format!("cannot use this terminal: {error}");
    Error::new(Code::Usage, message, "Use `aomi chat` instead.")
}

fn may_hold_a_secret(line: &str) -> bool {
    let lower_case = line.to_lowercase();
    let is_about_secrets = ["key", "secret", "/wallet"]
        .iter()
        .any(|word| lower_case.contains(word));
    is_about_secrets || mask_keys(line) != line || holds_mnemonic(line)
}

/// What a line asks for.
enum Input<'a> {
    Help,
    /// `/key`, with the rest of the line.
    ProviderKey(&'a str),
    /// The words of a command line.
    Command(Vec<String>),
}

impl<'a> Input<'a> {
    fn read(line: &'a str) -> Result<Self> {
        let (first, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let rest = rest.trim();
        let name = first.trim_start_matches('/');
        match (first, rest) {
            ("/help", _) => Ok(Self::Help),
            ("/key", _) => Ok(Self::ProviderKey(rest)),
            ("/app" | "/model", "" | "show" | "current") => Ok(Self::words(&[name, "current"])),
            ("/app" | "/model", _) if rest != "list" && !rest.contains(' ') => {
                Ok(Self::words(&[name, "set", rest]))
            }
            // Replies name commands as a shell takes them.
            ("aomi", _) if rest.starts_with("tx ") => Self::split(rest),
            _ => match line.strip_prefix('/') {
                Some(command) => Self::split(command),
                None => Ok(Self::words(&["chat", "--", line])),
            },
        }
    }

    fn words(words: &[&str]) -> Self {
        Self::Command(owned(words))
    }

    fn split(command: &str) -> Result<Self> {
        match shlex::split(command) {
            Some(words) if !words.is_empty() => Ok(Self::Command(words)),
            _ => Err(bad_line("that line has no command, or an open quote")),
        }
    }
}

fn bad_line(message: &str) -> Error {
    Error::new(Code::Usage, message, "/help lists the commands.")
}

fn owned(words: &[&str]) -> Vec<String> {
    words.iter().map(ToString::to_string).collect()
}

struct Prompt<'a> {
    engine: &'a Arc<Engine>,
    console: &'a Arc<Console>,
    output: &'a Output,
    /// Which of the app, the model and the chain were set here. That outranks the options that the
    /// prompt was started with.
    choices: Vec<String>,
}

impl Prompt<'_> {
    /// Returns whether the file could be read. One that cannot is left alone.
    fn load_history(&self, editor: &mut LineEditor<'_>) -> bool {
        match History::load(&self.engine.state) {
            Ok(history) => {
                for line in history.lines {
                    let _ = editor.add_history_entry(line);
                }
                true
            }
            Err(error) => {
                self.console.warn(&error.message);
                false
            }
        }
    }

    fn store_in_history(&self, line: &str) {
        if let Err(error) = History::append(&self.engine.state, line) {
            self.console.warn(&error.message);
        }
    }

    fn run_line(&mut self, line: &str) {
        let outcome = match Input::read(line) {
            Ok(input) => self.run_input(input),
            Err(error) => Ok(Err(error)),
        };
        match outcome {
            Ok(outcome) => {
                self.console.rest();
                self.output.show(outcome)
            }
            Err(unparsed) => show_unparsed(&unparsed),
        };
    }

    /// The outer error is clap's, and may be a request for help.
    fn run_input(&mut self, input: Input<'_>) -> Result<Result<Report>, clap::Error> {
        Ok(match input {
            Input::Help => Ok(program::help(HELP)),
            Input::ProviderKey(rest) => self.run_key(with_starting_options(&[])?, rest),
            Input::Command(words) => self.run_command(with_starting_options(&words)?, &words),
        })
    }

    fn run_key(&self, cli: Cli, rest: &str) -> Result<Report> {
        let settings = cli.options.settings(false)?;
        let task = self.engine.task(settings, self.console.clone());
        secret::key(&task, rest)
    }

    fn run_command(&mut self, mut cli: Cli, words: &[String]) -> Result<Report> {
        if cli.command.is_none() {
            return Err(bad_line("that line has no command"));
        }
        let mut choices = self.choices.clone();
        if let [choice, verb, ..] = words
            && verb == "set"
        {
            choices.push(choice.clone());
        }
        cli.options.overruled = choices.clone();
        let report = dispatch(cli, self.console, Some(self.engine))?;
        if report.error.is_none() {
            self.choices = choices;
        }
        Ok(report)
    }
}

/// Each line runs with the options that the prompt was started with. Its session is started once.
fn with_starting_options(words: &[String]) -> Result<Cli, clap::Error> {
    let options = std::env::args_os().filter(|argument| argument != "--new-session");
    Cli::parse_words(options.chain(words.iter().map(OsString::from)))
}

struct Completion<'a> {
    task: &'a Task,
}

impl Completion<'_> {
    fn candidates(&self, words_before: &[&str]) -> Vec<String> {
        let cli = Cli::command();
        match words_before {
            [] => {
                let mut words = owned(&FIRST_WORDS);
                for name in subcommands(&cli) {
                    words.push(format!("/{name}"));
                }
                words
            }
            ["/key"] => owned(&["show", "clear"]),
            ["/tx", _, ..] => self.pending_ids(),
            [command] if command.starts_with('/') => match cli.find_subcommand(&command[1..]) {
                Some(command) => subcommands(command),
                None => Vec::new(),
            },
            _ => self.tokens_and_contacts(),
        }
    }

    fn pending_ids(&self) -> Vec<String> {
        let Ok(Some(session)) = self.task.session() else {
            return Vec::new();
        };
        let pending = session.pending().iter();
        pending
            .map(|queued| queued.request.id.to_string())
            .collect()
    }

    fn tokens_and_contacts(&self) -> Vec<String> {
        let mut names = Vec::new();
        if let Ok(networks) = self.task.networks() {
            for chain in networks.chains.all() {
                names.extend(chain.tokens().map(|token| token.symbol));
            }
        }
        if let Ok(contacts) = self.task.contacts() {
            names.extend(contacts.by_name.into_keys());
        }
        names
    }
}

fn subcommands(command: &clap::Command) -> Vec<String> {
    let subcommands = command.get_subcommands();
    subcommands.map(|one| one.get_name().to_owned()).collect()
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
        let words_before: Vec<&str> = before.split_whitespace().collect();
        let prefix = word.to_lowercase();

        let mut candidates = self.candidates(&words_before);
        candidates.retain(|candidate| candidate.to_lowercase().starts_with(&prefix));
        candidates.sort();
        candidates.dedup();
        Ok((typed.len() - word.len(), candidates))
    }
}

impl rustyline::hint::Hinter for Completion<'_> {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Completion<'_> {}
impl rustyline::validate::Validator for Completion<'_> {}
impl rustyline::Helper for Completion<'_> {}
