//! `aomi signature`.

use std::path::PathBuf;

use super::input::{read_message, read_typed_data};
use crate::flow::{Task, signatures};
use crate::report::{self, Report};
use crate::simulate::signatures::digest;
use crate::types::{Error, Payload, Result, parse_address};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the digest that a signature would be over
    Hash(SignedContent),
    /// Check a signature of a key, a contract, or an account that is not deployed yet
    Verify {
        /// Whose it should be
        #[arg(long, value_name = "ADDRESS")]
        signer: String,
        /// The signature's bytes
        #[arg(long, value_name = "HEX")]
        signature: String,
        #[command(flatten)]
        content: SignedContent,
    },
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct SignedContent {
    /// An EIP-191 message: text, or bytes as 0x…; - is stdin
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    message: Option<String>,
    /// An EIP-712 document; - is stdin
    #[arg(long, value_name = "PATH")]
    typed_data: Option<PathBuf>,
}

impl SignedContent {
    fn payload(&self) -> Result<Payload> {
        if let Some(path) = &self.typed_data {
            return read_typed_data(path).map(Payload::TypedData);
        }
        let message = self.message.as_deref().unwrap_or_default();
        read_message(message).map(Payload::Message)
    }
}

impl Command {
    pub fn run(&self, task: &Task) -> Result<Report> {
        match self {
            Self::Hash(content) => {
                let (digest, _) = digest(&content.payload()?)?;
                Ok(report::signatures::digest(digest))
            }
            Self::Verify {
                signer,
                signature,
                content,
            } => verify(task, signer, signature, content),
        }
    }
}

fn verify(task: &Task, signer: &str, signature: &str, content: &SignedContent) -> Result<Report> {
    let signer = parse_address(signer).map_err(|error| error.within("--signer"))?;
    let Ok(signature) = signature.trim().parse() else {
        return Err(Error::input(
            "--signature is not hex",
            "Give 0x and an even number of hex digits.",
        ));
    };
    let payload = content.payload()?;
    let verification = task.block_on(signatures::verify(task, signer, &payload, &signature))?;
    Ok(report::signatures::verification(signer, verification))
}
