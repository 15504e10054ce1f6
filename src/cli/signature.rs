//! `aomi signature`.

use std::path::PathBuf;

use serde_json::json;

use super::input::{read_message, read_typed_data};
use crate::flow::signatures::{self, Verdict};
use crate::flow::{Task, block_on};
use crate::report::Report;
use crate::simulate::signatures::digest;
use crate::types::{Code, Error, Payload, Result, parse_address};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the digest that a signature would be over
    Hash(Signed),
    /// Check a signature of a key, a contract, or an account that is not deployed yet
    Verify {
        /// Whose it should be
        #[arg(long, value_name = "ADDRESS")]
        signer: String,
        /// The signature's bytes
        #[arg(long, value_name = "HEX")]
        signature: String,
        #[command(flatten)]
        signed: Signed,
    },
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Signed {
    /// An EIP-191 message: text, or bytes as 0x…; - is stdin
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    message: Option<String>,
    /// An EIP-712 document; - is stdin
    #[arg(long, value_name = "PATH")]
    typed_data: Option<PathBuf>,
}

impl Signed {
    fn payload(&self) -> Result<Payload> {
        match &self.typed_data {
            Some(path) => read_typed_data(path).map(Payload::TypedData),
            None => read_message(self.message.as_deref().unwrap_or_default()).map(Payload::Message),
        }
    }
}

impl Command {
    pub fn run(&self, task: &Task) -> Result<Report> {
        match self {
            Self::Hash(signed) => digest(&signed.payload()?)
                .map(|(digest, _)| Report::new(digest.to_string(), json!({"digest": digest}))),
            Self::Verify {
                signer,
                signature,
                signed,
            } => {
                let signer = parse_address(signer).map_err(|error| error.within("--signer"))?;
                let signature = signature.trim().parse().map_err(|_| {
                    Error::input(
                        "--signature is not hex",
                        "Give 0x and an even number of hex digits.",
                    )
                })?;
                let Verdict { digest, method } = block_on(signatures::verify(
                    task,
                    signer,
                    &signed.payload()?,
                    &signature,
                ))?;
                let invalid = || {
                    let cause = format!("that is not a signature of {signer} over {digest}");
                    Error::new(
                        Code::InvalidSignature,
                        cause,
                        "Check the signer, the chain, and every byte of what was signed, a last line break too.",
                    )
                };
                let text = method.map_or("Invalid".into(), |method| {
                    format!("Valid: {signer} signed it, by {method}")
                });
                Ok(Report::new(
                    text,
                    json!({"valid": method.is_some(), "method": method, "digest": digest}),
                )
                .failing(method.is_none().then(invalid)))
            }
        }
    }
}
