//! Composes a call to any contract.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::function::{FunctionArgs, ValueArgs};
use crate::protocol::output::{Labelled, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::types::Result;

pub struct StageCall;

#[derive(Deserialize, JsonSchema)]
pub struct CallArgs {
    #[serde(flatten)]
    function: FunctionArgs,
    #[serde(flatten)]
    value: ValueArgs,
}

#[derive(Serialize, JsonSchema)]
pub struct StagedCall {
    function: String,
    contract: Labelled,
    value: TokenAmount,
}

impl Action for StageCall {
    type Args = CallArgs;
    type Output = StagedCall;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::CallContract),
        examples: &["call deposit() on WETH sending 1 ETH"],
        ..Spec::composes(
            "stage_call",
            "Stage a call to any contract. Use it only where no other tool fits.",
        )
    };

    async fn run(args: CallArgs, context: &mut ActionContext<'_>) -> Result<Composed<StagedCall>> {
        let composed = args.function.compose(&args.value, context).await?;
        let output = StagedCall {
            function: composed.function,
            contract: composed.contract,
            value: context.node.chain.native.amount(composed.call.value).into(),
        };
        let calls = vec![(composed.call, output.description())];
        Ok(Composed {
            function_signature: Some(args.function.signature),
            ..Composed::new(output, calls)
        })
    }
}

impl StagedCall {
    fn description(&self) -> String {
        let Self {
            function,
            contract,
            value,
        } = self;
        if value.0.units.is_zero() {
            format!("Call {function} on {contract}")
        } else {
            format!("Call {function} on {contract} with {value}")
        }
    }
}

impl fmt::Display for StagedCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.", self.description())
    }
}
