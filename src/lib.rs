//! The `aomi` command line. The product is the binary: [`run`] is the only public item.

mod account;
mod agent;
mod chain;
mod cli;
mod decode;
mod flow;
mod guard;
mod logging;
mod mcp;
mod protocol;
mod protocols;
mod report;
mod send;
mod serve;
mod signer;
mod simulate;
mod standards;
mod store;
mod types;
mod wallet;

/// Runs the command in this process's arguments and returns its exit code.
pub fn run() -> std::process::ExitCode {
    cli::run()
}
