//! `aomi tx add` and `aomi tx export`: requests from and to other tools.

use std::path::PathBuf;

use alloy::primitives::U256;

use super::input::{read_document, read_message, read_typed_data};
use crate::flow::Task;
use crate::flow::stage::{self, Addition, Calldata, Source};
use crate::report::{Report, queueing};
use crate::store::{BatchFile, read_input};
use crate::types::{MAX_FILE, Result, list_ids, parse_ids, parse_wei};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("source").required(true).args(["to", "file", "typed_data", "message"])))]
pub struct Add {
    /// Who to call or pay: an address, a contact, an ENS name or a listed token
    #[arg(long, value_name = "ADDRESS")]
    to: Option<String>,
    /// What to pay: wei, or with a unit as in 1.5ether or 20gwei
    #[arg(long, conflicts_with_all = ["file", "typed_data", "message"], allow_hyphen_values = true)]
    value: Option<String>,
    /// Raw calldata; - reads it from stdin
    #[arg(long, value_name = "HEX", conflicts_with_all = ["file", "typed_data", "message", "call"])]
    data: Option<String>,
    /// A function and its arguments as cast takes them: "transfer(address,uint256)" 0x… 1000000
    #[arg(value_name = "SIGNATURE ARG", conflicts_with_all = ["file", "typed_data", "message"], allow_negative_numbers = true)]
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
        let staged = super::block_on(stage::add(task, addition, self.idempotency_key.as_deref()))?;
        Ok(queueing::staged(task, &staged))
    }

    fn source(&self) -> Result<Source> {
        if let Some(path) = &self.file {
            let (name, document) = read_document(path)?;
            return BatchFile::parse(&document)
                .map(Source::Batch)
                .map_err(|error| error.within(name));
        }
        if let Some(path) = &self.typed_data {
            return read_typed_data(path).map(Source::TypedData);
        }
        if let Some(text) = &self.message {
            return read_message(text).map(Source::Message);
        }
        let data = match (self.call.split_first(), self.data.as_deref()) {
            (Some((signature, arguments)), _) => Calldata::Function {
                signature: signature.clone(),
                arguments: arguments.to_vec(),
            },
            (None, Some("-")) => {
                Calldata::from_hex(&read_input(std::io::stdin(), MAX_FILE, "stdin")?)?
            }
            (None, text) => Calldata::from_hex(text.unwrap_or_default())?,
        };
        let value = self
            .value
            .as_deref()
            .map_or(Ok(U256::ZERO), parse_wei)
            .map_err(|error| error.within("--value"))?;
        Ok(Source::Call {
            to: self.to.clone().unwrap_or_default(),
            value,
            data,
        })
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
        let document = match self.format {
            Format::Eip5792 => batch.to_send_calls(),
            Format::Safe => batch.to_safe(&format!("aomi {ids}")),
        };
        task.terminal.note(&format!(
            "An export is not checked: `aomi tx simulate {ids}` does that. It stays pending here, so once it has run \
             elsewhere, drop it with `aomi tx reject {ids}`."
        ));
        Ok(Report::new(format!("{document:#}"), document).verbatim())
    }
}
