//! `aomi chat` and `aomi --prompt`.

use crate::flow::{self, Task};
use crate::report::{Report, queueing};
use crate::store::read_input;
use crate::types::{MAX_MESSAGE, Result};

#[derive(clap::Args)]
pub struct Args {
    /// What you want, as in "swap 100 USDC for WETH"; - reads it from stdin. With a $ in it, use
    /// single quotes
    #[arg(required = true, allow_negative_numbers = true)]
    pub text: Vec<String>,
    /// Show the agent's tool calls as they happen
    #[arg(short, long)]
    pub verbose: bool,
    /// Queue this only once: the same key gives the same requests again
    #[arg(long, value_name = "KEY")]
    pub idempotency_key: Option<String>,
}

pub fn turn(task: &Task, text: &str, idempotency_key: Option<&str>) -> Result<Report> {
    let message = if text == "-" {
        read_input(std::io::stdin(), MAX_MESSAGE, "the message")?
    } else {
        text.to_owned()
    };
    task.terminal.catch_interrupts(true);
    let answered = task.block_on(flow::ask(task, &message, idempotency_key));
    task.terminal.catch_interrupts(false);
    Ok(queueing::answered(task, &answered?))
}
