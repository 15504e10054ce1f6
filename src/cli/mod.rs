//! The command line: parse, call a flow, and hand what it returns to the one renderer.

mod add;
mod chat;
mod console;
mod examples;
mod input;
mod manual;
mod options;
mod order;
mod output;
mod overrides;
mod paint;
mod permission;
mod preferences;
mod repl;
mod rules;
mod secret;
mod sending;
mod serve;
mod session;
mod sign;
mod signature;
mod skill;
mod tx;
mod wallet;
mod wrap;

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;

use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::console::Console;
use self::options::Options;
use self::output::Output;
use crate::flow::{Engine, Lifetime, Task};
use crate::logging;
use crate::report::{Report, program};
use crate::types::{Code, Error, Progress, Result, Terminal, mask_keys};

const EXAMPLE: &str = "\
Example:
  aomi chat \"swap 100 USDC for WETH\" --new-session
  aomi tx list
  aomi tx simulate tx-1 tx-2
  aomi tx sign tx-1 tx-2";

/// Move money on EVM chains: say what you want, see what it would do, then sign it.
/// With no command, on a terminal, it opens a prompt.
#[derive(Parser)]
#[command(name = "aomi", disable_version_flag = true, after_help = EXAMPLE)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// One turn with the agent, like `aomi chat`
    #[arg(short, long, value_name = "TEXT")]
    prompt: Option<String>,
    /// With --prompt, show the agent's tool calls
    #[arg(long, requires = "prompt")]
    show_tool: bool,
    /// Print the version
    #[arg(short = 'V', long)]
    version: bool,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    /// Tell the agent what you want. It queues the calls and signs nothing
    Chat(chat::Args),
    /// The queue: add, show, simulate, sign, follow, replace, reject or export requests
    #[command(subcommand)]
    Tx(tx::Command),
    /// Conversations, each with its own queue
    #[command(subcommand)]
    Session(session::Command),
    /// The keys that sign
    #[command(subcommand)]
    Wallet(wallet::Command),
    /// Secrets for the agent's tools
    #[command(subcommand)]
    Secret(secret::Command),
    /// The agent's app
    #[command(subcommand)]
    App(preferences::Choice),
    /// The agent's model
    #[command(subcommand)]
    Model(preferences::Choice),
    /// The chain for new requests
    #[command(subcommand)]
    Chain(preferences::Choice),
    /// The backend, the endpoints and the folders
    #[command(subcommand)]
    Config(preferences::ConfigCommand),
    /// Names for addresses
    #[command(subcommand)]
    Contact(rules::ContactCommand),
    /// Spending limits, and addresses to allow or deny
    #[command(subcommand)]
    Policy(rules::PolicyCommand),
    /// Digests, and checking a signature
    #[command(subcommand)]
    Signature(signature::Command),
    #[command(subcommand, about = order::about())]
    Order(order::Command),
    /// Budgets for another key, enforced on the chain
    #[command(subcommand)]
    Permission(permission::Command),
    /// Run the agent as a backend for others. It signs nothing
    Serve(serve::Args),
    /// Serve chat and the queue as MCP tools, on stdio
    Mcp {
        /// Also offer tx_sign, which moves funds without asking
        #[arg(long)]
        allow_sign: bool,
    },
    /// The instructions that teach an LLM agent to use aomi
    #[command(subcommand)]
    Skill(skill::Command),
    /// Print a shell's completion script
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

impl Command {
    /// Whether it may have to start a session, and so takes `--new-session`.
    fn can_start_session(&self) -> bool {
        match self {
            Self::App(choice) | Self::Model(choice) | Self::Chain(choice) => {
                matches!(choice, preferences::Choice::Set { .. })
            }
            Self::Chat(_)
            | Self::Mcp { .. }
            | Self::Order(order::Command::Cancel { .. })
            | Self::Permission(permission::Command::Grant(_))
            | Self::Permission(permission::Command::Revoke { .. })
            | Self::Secret(secret::Command::Add { .. })
            | Self::Session(session::Command::New)
            | Self::Tx(tx::Command::Add(_))
            | Self::Wallet(wallet::Command::Delegate { .. }) => true,
            _ => false,
        }
    }

    fn run(self, task: &Task) -> Result<Report> {
        match self {
            Self::Chat(args) => {
                chat::turn(task, &args.text.join(" "), args.idempotency_key.as_deref())
            }
            Self::Tx(command) => command.run(task),
            Self::Session(command) => command.run(task),
            Self::Wallet(command) => command.run(task),
            Self::Secret(command) => command.run(task),
            Self::App(choice) => choice.app(task),
            Self::Model(choice) => choice.model(task),
            Self::Chain(choice) => choice.chain(task),
            Self::Config(command) => command.run(task),
            Self::Contact(command) => command.run(task),
            Self::Policy(command) => command.run(task),
            Self::Signature(command) => command.run(task),
            Self::Order(command) => command.run(task),
            Self::Permission(command) => command.run(task),
            Self::Serve(args) => args.run(task),
            Self::Mcp { allow_sign } => {
                crate::mcp::serve(task, allow_sign)?;
                Ok(Report::empty())
            }
            Self::Skill(command) => command.run(),
            Self::Completions { shell } => Ok(manual::completions(shell)),
            Self::Man => Ok(manual::man_page()),
        }
    }
}

impl Cli {
    fn parse_words(words: impl IntoIterator<Item = OsString>) -> Result<Self, clap::Error> {
        let matches = manual::command().try_get_matches_from(words)?;
        Self::from_arg_matches(&matches)
    }

    fn opens_prompt(&self) -> bool {
        self.command.is_none() && self.prompt.is_none()
    }

    fn is_server(&self) -> bool {
        matches!(self.command, Some(Command::Serve(_)))
    }

    fn is_verbose(&self) -> bool {
        self.show_tool || matches!(&self.command, Some(Command::Chat(args)) if args.verbose)
    }

    fn engine_lifetime(&self) -> Lifetime {
        if self.opens_prompt() || matches!(self.command, Some(Command::Mcp { .. })) {
            Lifetime::ManyRequests
        } else {
            Lifetime::OneCommand
        }
    }

    fn log_mode(&self) -> logging::Mode {
        if self.is_server() {
            logging::Mode::Server
        } else {
            logging::Mode::Command
        }
    }

    fn check_detach(&self) -> Result<()> {
        let starts_session = match self.command {
            Some(Command::Session(session::Command::New) | Command::Mcp { .. }) => true,
            // The prompt's lines go to the active session, so its own cannot be detached.
            _ => self.options.new_session && !self.opens_prompt(),
        };
        if self.options.detach && !starts_session {
            return Err(Error::new(
                Code::Usage,
                "--detach goes only with a command that starts a session",
                "Add --new-session, and give later commands the --session that it prints.",
            ));
        }
        Ok(())
    }
}

pub fn run() -> ExitCode {
    let cli = match Cli::parse_words(std::env::args_os()) {
        Ok(cli) => cli,
        Err(error) => return show_unparsed(&error),
    };
    let output = Output {
        json: cli.options.json,
    };
    let console = Arc::new(Console::default());
    let outcome = dispatch(cli, &console, None);
    console.rest();
    output.show(outcome)
}

/// Runs one command line. `running_engine` is the prompt's, for a line that was typed there.
fn dispatch(
    cli: Cli,
    console: &Arc<Console>,
    running_engine: Option<&Arc<Engine>>,
) -> Result<Report> {
    if cli.version {
        return Ok(program::version());
    }
    logging::start(cli.log_mode())?;
    let json = cli.options.json;
    console.begin(cli.is_verbose(), !json);
    cli.check_detach()?;

    let engine = match running_engine {
        Some(engine) => engine.clone(),
        None => options::engine(cli.engine_lifetime())?,
    };
    let is_server = cli.is_server();
    let can_start_session = cli.command.as_ref().is_none_or(Command::can_start_session);
    let mut settings = cli.options.settings(can_start_session)?;
    // A server signs nothing, so it neither holds a key nor moves one.
    if is_server {
        settings.private_key = None;
    }
    let task = engine.task(settings, console.clone());
    if !is_server {
        task.adopt_npm_folder();
    }

    let outcome = match (cli.command, cli.prompt) {
        (Some(command), None) => command.run(&task),
        (None, Some(text)) => chat::turn(&task, &text, None),
        (Some(_), Some(_)) => Err(Error::new(
            Code::Usage,
            "--prompt does not go with a command",
            "Give one or the other.",
        )),
        (None, None) if console.is_attended() => repl::run(&task, console, &Output { json }),
        (None, None) => Err(no_command(console)),
    };
    let report = outcome.unwrap_or_else(Report::from);
    Ok(report.in_session(task.session_aside()))
}

fn no_command(console: &Console) -> Error {
    console.note(&Cli::command().render_help().to_string());
    Error::new(
        Code::Usage,
        "no command was given",
        "Start with: aomi chat \"help\"",
    )
}

/// Shows help, or a usage error in the same form as every other error.
fn show_unparsed(error: &clap::Error) -> ExitCode {
    let output = Output {
        json: std::env::args_os().any(|argument| argument == "--json"),
    };
    if error.use_stderr() {
        return output.show(Err(usage_error(error)));
    }
    let help = manual::without_common_options(&error.render().to_string());
    output.show(Ok(program::help(&help).verbatim()))
}

/// clap gives its cause and its usage only as one text.
fn usage_error(error: &clap::Error) -> Error {
    let text = manual::without_common_options(&without_secrets(error));
    let (cause, usage) = match text.strip_prefix("error: ") {
        Some(text) => text.split_once("\n\n").unwrap_or((text, "")),
        None => {
            let usage_start = text.find("Usage:").unwrap_or(0);
            ("a subcommand is missing", &text[usage_start..])
        }
    };
    let tip = match error.kind() {
        ErrorKind::InvalidSubcommand if usage.contains("Usage: aomi [") => {
            "A request in words goes after chat, as in `aomi chat \"balance\"`.\n"
        }
        ErrorKind::MissingRequiredArgument
            if usage.contains("Usage: aomi tx ") && cause.contains("<ID") =>
        {
            "`aomi tx list` shows the ids.\n"
        }
        _ => "",
    };
    let usage = usage.trim().trim_start_matches("tip: ");
    Error::new(Code::Usage, cause.trim(), format!("{tip}{usage}"))
}

/// clap quotes the argument that it could not place, and that may be a key, a secret or a URL with
/// one.
fn without_secrets(error: &clap::Error) -> String {
    let mut text = error.render().to_string();
    if let Some(word) = stray_argument(error)
        && !looks_like_a_flag_or_command(&word)
    {
        text = text.replace(&format!("{word}'"), "[hidden]'");
    }
    mask_keys(&text)
}

fn stray_argument(error: &clap::Error) -> Option<String> {
    if !matches!(
        error.kind(),
        ErrorKind::UnknownArgument | ErrorKind::InvalidSubcommand
    ) {
        return None;
    }
    let argument = error.get(ContextKind::InvalidArg);
    let subcommand = error.get(ContextKind::InvalidSubcommand);
    argument.or(subcommand).map(ToString::to_string)
}

fn looks_like_a_flag_or_command(word: &str) -> bool {
    word.len() <= 24 && word.chars().all(|c| c.is_ascii_lowercase() || c == '-')
}
