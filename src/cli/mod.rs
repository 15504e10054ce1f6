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
use crate::flow::{Task, block_on};
use crate::report::Report;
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
    /// Signed orders on CoW Protocol
    #[command(subcommand)]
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
    fn starts_sessions(&self) -> bool {
        match self {
            Self::App(choice) | Self::Model(choice) | Self::Chain(choice) => {
                matches!(choice, preferences::Choice::Set { .. })
            }
            Self::Mcp { .. } | Self::Order(order::Command::Cancel { .. }) => true,
            Self::Permission(
                permission::Command::Grant(_) | permission::Command::Revoke { .. },
            ) => true,
            Self::Chat(_)
            | Self::Tx(tx::Command::Add(_))
            | Self::Secret(secret::Command::Add { .. }) => true,
            other => {
                matches!(
                    other,
                    Self::Session(session::Command::New)
                        | Self::Wallet(wallet::Command::Delegate { .. })
                )
            }
        }
    }
}

pub fn run() -> ExitCode {
    let cli = match parse(std::env::args_os()) {
        Ok(cli) => cli,
        Err(error) => return unparsed(&error),
    };
    let output = Output {
        json: cli.options.json,
    };
    let console = Arc::new(Console::default());
    let outcome = dispatch(cli, &console);
    console.rest();
    output.show(outcome)
}

fn parse(words: impl IntoIterator<Item = OsString>) -> Result<Cli, clap::Error> {
    Cli::from_arg_matches(&manual::command().try_get_matches_from(words)?)
}

fn dispatch(cli: Cli, console: &Arc<Console>) -> Result<Report> {
    if cli.version {
        let version = env!("CARGO_PKG_VERSION");
        return Ok(Report::new(
            version,
            serde_json::json!({"version": version}),
        ));
    }
    console.begin(
        cli.show_tool || matches!(&cli.command, Some(Command::Chat(args)) if args.verbose),
        !cli.options.json,
    );
    let is_start = matches!(
        cli.command,
        Some(Command::Session(session::Command::New) | Command::Mcp { .. })
    );
    if cli.options.detach
        && !(is_start
            || (cli.options.new_session && (cli.command.is_some() || cli.prompt.is_some())))
    {
        let hint = "Add --new-session, and give later commands the --session that it prints.";
        return Err(Error::new(
            Code::Usage,
            "--detach goes only with a command that starts a session",
            hint,
        ));
    }
    let output = Output {
        json: cli.options.json,
    };
    let engine = cli.options.engine()?;
    let mut settings = cli
        .options
        .settings(cli.command.as_ref().is_none_or(Command::starts_sessions))?;
    let is_server = matches!(cli.command, Some(Command::Serve(_)));
    settings.private_key.take_if(|_| is_server);
    let task = Task::new(engine, settings, console.clone());
    if !is_server {
        task.upgrade();
    }
    let outcome = match (cli.command, cli.prompt) {
        (None, Some(text)) => chat::turn(&task, &text, None),
        (Some(_), Some(_)) => Err(Error::new(
            Code::Usage,
            "--prompt does not go with a command",
            "Give one or the other.",
        )),
        (Some(Command::Chat(args)), None) => {
            chat::turn(&task, &args.text.join(" "), args.idempotency_key.as_deref())
        }
        (Some(Command::Tx(command)), None) => command.run(&task),
        (Some(Command::Session(command)), None) => command.run(&task),
        (Some(Command::Wallet(command)), None) => command.run(&task),
        (Some(Command::Contact(command)), None) => command.run(&task),
        (Some(Command::Policy(command)), None) => command.run(&task),
        (Some(Command::Secret(command)), None) => command.run(&task),
        (Some(Command::App(choice)), None) => choice.app(&task),
        (Some(Command::Model(choice)), None) => choice.model(&task),
        (Some(Command::Chain(choice)), None) => choice.chain(&task),
        (Some(Command::Config(command)), None) => command.run(&task),
        (Some(Command::Mcp { allow_sign }), None) => block_on(crate::mcp::serve(&task, allow_sign))
            .map(|()| Report::new("", serde_json::json!({}))),
        (Some(Command::Signature(command)), None) => command.run(&task),
        (Some(Command::Order(command)), None) => command.run(&task),
        (Some(Command::Permission(command)), None) => command.run(&task),
        (Some(Command::Serve(args)), None) => args.run(&task),
        (Some(Command::Skill(command)), None) => command.run(),
        (Some(Command::Completions { shell }), None) => Ok(manual::completions(shell)),
        (Some(Command::Man), None) => Ok(manual::man_page()),
        (None, None) if console.is_attended() => repl::run(&task, console, &output),
        (None, None) => {
            console.note(&Cli::command().render_help().to_string());
            Err(Error::new(
                Code::Usage,
                "no command was given",
                "Start with: aomi chat \"help\"",
            ))
        }
    };
    Ok(outcome
        .unwrap_or_else(Report::from)
        .in_session(task.session_aside()))
}

/// Help, or a usage error in the same form as every other error.
fn unparsed(error: &clap::Error) -> ExitCode {
    let output = Output {
        json: std::env::args_os().any(|argument| argument == "--json"),
    };
    let text = error.render().to_string();
    if !error.use_stderr() {
        let text = manual::without_common_options(&text);
        return output.show(Ok(Report::new(
            text.trim_end(),
            serde_json::json!({"help": text}),
        )
        .verbatim()));
    }
    // clap quotes the argument that it could not place, and that may be a key, a secret or a URL with one.
    let is_plain =
        |word: &str| word.len() <= 24 && word.bytes().all(|b| b.is_ascii_lowercase() || b == b'-');
    let stray = [ContextKind::InvalidArg, ContextKind::InvalidSubcommand]
        .into_iter()
        .find_map(|kind| error.get(kind));
    let stray = stray.filter(|_| {
        matches!(
            error.kind(),
            ErrorKind::UnknownArgument | ErrorKind::InvalidSubcommand
        )
    });
    let text = match stray
        .map(ToString::to_string)
        .filter(|word| !is_plain(word))
    {
        Some(word) => mask_keys(&text.replace(&format!("{word}'"), "[hidden]'")),
        None => mask_keys(&text),
    };
    let text = manual::without_common_options(&text);
    let (cause, usage) = match text.strip_prefix("error: ") {
        Some(text) => text.split_once("\n\n").unwrap_or((text, "")),
        None => (
            "a subcommand is missing",
            text.find("Usage:")
                .map_or(text.as_str(), |start| &text[start..]),
        ),
    };
    let lead = match error.kind() {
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
    output.show(Err(Error::new(
        Code::Usage,
        cause.trim(),
        format!("{lead}{}", usage.trim().trim_start_matches("tip: ")),
    )))
}
