//! A contract's functions, from its verified source.

use std::fmt;

use alloy::primitives::Address;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::placeholders;
use crate::chain::verified;
use crate::protocol::output::Text;
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::types::Result;

pub struct LookUpAbi;

#[derive(Deserialize, JsonSchema)]
pub struct AbiArgs {
    /// An address, a contact or an ENS name
    contract: String,
    /// Only functions with this in their name
    search: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Abi {
    contract: Text<Address>,
    /// Who verified the source. Null where none was found.
    source: Option<String>,
    /// Where the contract is a proxy.
    implementation: Option<Text<Address>>,
    functions: Vec<String>,
}

impl Action for LookUpAbi {
    type Args = AbiArgs;
    type Output = Abi;
    const SPEC: Spec = Spec::reads(
        "look_up_abi",
        "A contract's functions, from its verified source.",
    );

    async fn run(args: AbiArgs, context: &mut ActionContext<'_>) -> Result<Composed<Abi>> {
        let address = placeholders::address(&args.contract, context)
            .await?
            .address;
        let env = context.env;
        let activity = format!("Looking up the source of {address}");
        env.progress.activity(&activity);
        env.progress.tool(Self::SPEC.name, &activity, false);
        let chain_id = context.node.chain.id;
        let found = verified::abi(env.networks, chain_id, address, env.etherscan_key).await?;

        let mut abi = Abi {
            contract: Text(address),
            source: None,
            implementation: None,
            functions: Vec::new(),
        };
        if let Some(found) = found {
            let search = args.search.unwrap_or_default().to_lowercase();
            abi.source = Some(found.source.to_string());
            abi.implementation = found.implementation.map(Text);
            for function in &found.functions {
                if function.name.to_lowercase().contains(&search) {
                    abi.functions.push(function.full_signature());
                }
            }
        }
        Ok(Composed::answer(abi))
    }
}

impl fmt::Display for Abi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.contract)?;
        let Some(source) = &self.source else {
            return f.write_str(" has no verified source that could be found.");
        };
        if let Some(implementation) = self.implementation {
            write!(f, ", a proxy for {implementation}")?;
        }
        writeln!(
            f,
            ", as verified at {source}. That says nothing of whether it is honest."
        )?;
        f.write_str(&self.functions.join("\n"))
    }
}
