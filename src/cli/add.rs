//! `aomi tx add` and `aomi tx export`: requests from and to other tools.

use std::path::PathBuf;

use alloy::primitives::U256;
use clap::ArgGroup;

use super::input::{read_document, read_message, read_typed_data};
use crate::flow::Task;
use crate::flow::stage::{self, Addition, Calldata, Source};
use crate::report::{Report, export, queueing};
use crate::store::{BatchFile, read_input};
use crate::types::{MAX_FILE, Result, list_ids, parse_ids, parse_wei};

#[derive(clap::Args)]
#[command(group(
    ArgGroup::new("source").required(true).args(["to", "file", "typed_data", "message"])
))]
pub struct Add {
    /// Who to call or pay: an address, a contact, an ENS name or a listed token
    #[arg(long, value_name = "ADDRESS")]
    to: Option<String>,
    /// What to pay: wei, or with a unit as in 1.5ether or 20gwei
    #[arg(long, allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["file", "typed_data", "message"])]
    value: Option<String>,
    /// Raw calldata; - reads it from stdin
    #[arg(long, value_name = "HEX", conflicts_with_all = ["file", "typed_data", "message", "call"])]
    data: Option<String>,
    /// A function and its arguments as cast takes them: "transfer(address,uint256)" 0x… 1000000
    #[arg(value_name = "SIGNATURE ARG", allow_negative_numbers = true)]
    #[arg(conflicts_with_all = ["file", "typed_data", "message"])]
    call: Vec<String>,
    /// A batch in EIP-5792 or Safe Transaction Builder form; - is stdin
    #[arg(long, value_name = "PATH")]
    file: Option<PathBuf>,
    /// An EIP-712 document; - is stdin
    #[arg(long, value_name = "PATH")]
    typed_data: Option<PathBuf>,
    /// An EIP-191 message: text, or bytes as 0x…; - is stdin
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    message: Option<String>,
    /// Vouch for every address inside the calldata or file, as if you had typed it
    #[arg(long)]
    trusted: bool,
    /// What to call it in the queue
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Queue this only once: the same key gives the same requests again
    #[arg(long, value_name = "KEY")]
    idempotency_key: Option<String>,
}

impl Add {
    pub fn run(&self, task: &Task) -> Result<Report> {
        let addition = Addition {
            source: self.source()?,
            trusted: self.trusted,
            description: self.description.clone(),
        };
        let key = self.idempotency_key.as_deref();
        let staged = task.block_on(stage::add(task, addition, key))?;
        Ok(queueing::staged(task, &staged))
    }

    fn source(&self) -> Result<Source> {
        if let Some(path) = &self.file {
            let file = read_document(path)?;
            let batch = BatchFile::parse(&file.json).map_err(|error| error.within(file.name))?;
            return Ok(Source::Batch(batch));
        }
        if let Some(path) = &self.typed_data {
            return read_typed_data(path).map(Source::TypedData);
        }
        if let Some(text) = &self.message {
            return read_message(text).map(Source::Message);
        }
        let data = self.calldata()?;
        let value = match &self.value {
            Some(text) => parse_wei(text).map_err(|error| error.within("--value"))?,
            None => U256::ZERO,
        };
        let to = self.to.clone().unwrap_or_default();
        Ok(Source::Call { to, value, data })
    }

    fn calldata(&self) -> Result<Calldata> {
        if let Some((signature, arguments)) = self.call.split_first() {
            return Ok(Calldata::Function {
                signature: signature.clone(),
                arguments: arguments.to_vec(),
            });
        }
        match self.data.as_deref().unwrap_or_default() {
            "-" => Calldata::from_hex(&read_input(std::io::stdin(), MAX_FILE, "stdin")?),
            hex => Calldata::from_hex(hex),
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// The params of wallet_sendCalls
    #[value(alias = "5792", alias = "eip-5792")]
    Eip5792,
    /// A file for Safe's Transaction Builder
    Safe,
}

#[derive(clap::Args)]
pub struct Export {
    /// The requests, in the order they should run
    #[arg(required = true, value_name = "ID")]
    ids: Vec<String>,
    /// The form to write to stdout
    #[arg(long, value_enum, default_value = "eip5792")]
    format: Format,
}

impl Export {
    pub fn run(&self, task: &Task) -> Result<Report> {
        let ids = parse_ids(&self.ids)?;
        let batch = stage::export(task, &ids)?;
        let ids = list_ids(ids);
        task.terminal.note(&format!(
            "An export is not checked: `aomi tx simulate {ids}` does that. It stays pending here, \
             so once it has run elsewhere, drop it with `aomi tx reject {ids}`."
        ));
        Ok(match self.format {
            Format::Eip5792 => export::send_calls(&batch),
            Format::Safe => export::safe(&batch, &format!("aomi {ids}")),
        })
    }
}
