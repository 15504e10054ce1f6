//! An ENS name's address, and an address's name.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::chain::ens;
use crate::protocol::arguments::Party;
use crate::protocol::output::{Labelled, Text};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::types::Result;

pub struct ResolveName;

#[derive(Deserialize, JsonSchema)]
pub struct NameArgs {
    owner: Party,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Resolution {
    chain: String,
    account: Labelled,
    name: Option<Text<ens::Name>>,
    /// The address was given, and the name looked up.
    is_reverse: bool,
}

impl Action for ResolveName {
    type Args = NameArgs;
    type Output = Resolution;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::ResolveName),
        examples: &["who is alice.eth"],
        is_in_every_app: true,
        ..Spec::reads(
            "resolve_name",
            "An ENS name's address, or an address's name.",
        )
    };

    async fn run(args: NameArgs, context: &mut ActionContext<'_>) -> Result<Composed<Resolution>> {
        let account = args.owner.resolve(context).await?;
        let is_reverse = !matches!(args.owner, Party::Name(_));
        let name = match args.owner {
            Party::Name(name) => Some(name),
            _ => {
                let node = context.env.networks.for_names(&context.node)?;
                let mut names = ens::names_of(&node, &[account.address]).await?;
                names.pop().map(|(_, name)| name)
            }
        };
        Ok(Composed::answer(Resolution {
            chain: context.chain_name(),
            account,
            name: name.map(Text),
            is_reverse,
        }))
    }
}

impl fmt::Display for Resolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let address = self.account.address;
        match &self.name {
            None => write!(f, "{} has no ENS name.", self.account),
            Some(name) if self.is_reverse => write!(f, "{address} is {name}."),
            Some(name) => write!(f, "{name} is {address} on {}.", self.chain),
        }
    }
}
