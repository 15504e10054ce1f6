//! Takes approvals back.

use std::fmt;

use alloy::primitives::U256;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::approvals::{self, ApprovalFilter, ApprovalKey, Keeper, PARTIAL};
use super::approve::{self, Approval};
use crate::chain::TokenRef;
use crate::protocol::output::{Labelled, Text};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Calls, Composed, Spec};
use crate::types::{Amount, Decimal, Result, Token};

pub struct Revoke;

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum RevokeOutput {
    Revoked(Revocations),
    /// The one approval that was named was not found open, and is set to zero if need be.
    Zeroed(Approval),
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Revocations {
    chain: String,
    revoked: Vec<Revocation>,
    /// How many approvals of unlisted tokens were left alone.
    skipped: usize,
    /// The node would not search its history, so there may be more.
    is_partial: bool,
}

#[derive(Serialize, JsonSchema)]
struct Revocation {
    token: Text<Token>,
    kind: &'static str,
    spender: Labelled,
}

impl Action for Revoke {
    type Args = ApprovalFilter;
    type Output = RevokeOutput;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Revoke),
        examples: &["revoke DAI for Uniswap"],
        ..Spec::composes(
            "revoke",
            "Stage revoking approvals. What is left out means all.",
        )
    };

    async fn run(
        filter: ApprovalFilter,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<RevokeOutput>> {
        let found = approvals::find(context, &filter).await?;
        if let (Some(token), Some(spender)) = (&filter.token, &filter.spender)
            && found.open.is_empty()
        {
            let token = token.resolve(&context.node).await?;
            let nothing = Amount::new(&Decimal::default(), &token)?;
            let zeroed = approve::set(context, nothing, spender).await?;
            return Ok(zeroed.map(RevokeOutput::Zeroed));
        }
        // Anyone can make a token that claims an approval of yours, so that revoking it runs their
        // code.
        let mut chosen = Vec::new();
        let mut skipped = 0;
        for (approval, amount) in found.open {
            let is_safe_to_call = filter.token.is_some()
                || matches!(approval.keeper, Keeper::Permit2(_))
                || context.node.chain.token_at(approval.token).is_some();
            if is_safe_to_call {
                chosen.push((approval, amount.token));
            } else {
                skipped += 1;
            }
        }
        let names_one = filter.token.is_some() && filter.spender.is_some();
        let mut composed = revoke_all(context, chosen);
        composed.output.skipped = skipped;
        composed.output.is_partial = found.is_partial && !names_one;
        Ok(composed.map(RevokeOutput::Revoked))
    }
}

pub struct RevokeListed;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct RevokeListedArgs {
    #[schemars(skip)]
    pub approval: ApprovalKey,
}

impl Action for RevokeListed {
    type Args = RevokeListedArgs;
    type Output = Revocations;
    const SPEC: Spec = Spec {
        is_model_tool: false,
        ..Spec::composes(
            "revoke_listed",
            "Revoke the approval that the user picked from the list.",
        )
    };

    async fn run(
        args: RevokeListedArgs,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<Revocations>> {
        let token = TokenRef::Address(args.approval.token)
            .resolve(&context.node)
            .await?;
        Ok(revoke_all(context, vec![(args.approval, token)]))
    }
}

fn revoke_all(
    context: &mut ActionContext<'_>,
    approvals: Vec<(ApprovalKey, Token)>,
) -> Composed<Revocations> {
    let mut calls = Calls::new();
    let mut revoked = Vec::new();
    for (approval, token) in approvals {
        if approval.keeper == Keeper::Token {
            context
                .allowances
                .insert((approval.token, approval.spender), U256::ZERO);
        }
        // The user picked it, so its contract counts as named.
        context.named.push(approval.token);
        let revocation = Revocation {
            token: Text(token),
            kind: approval.kind().name(),
            spender: context.labelled(approval.spender),
        };
        calls.push((approval.revocation(), revocation.to_string()));
        revoked.push(revocation);
    }
    let output = Revocations {
        chain: context.chain_name(),
        revoked,
        skipped: 0,
        is_partial: false,
    };
    Composed::new(output, calls)
}

impl fmt::Display for Revocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Revoke the {} {} of {}",
            self.token, self.kind, self.spender
        )
    }
}

impl fmt::Display for Revocations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { chain, skipped, .. } = self;
        match &self.revoked[..] {
            [] => writeln!(
                f,
                "There is no such open approval, so there is nothing to revoke."
            )?,
            [only] => writeln!(f, "{only} on {chain}.")?,
            several => writeln!(f, "Revoke {} approvals on {chain}.", several.len())?,
        }
        if *skipped > 0 {
            writeln!(
                f,
                "I left {skipped} of unlisted tokens alone. \
                 Say \"list approvals\", and revoke those by number."
            )?;
        }
        if self.is_partial {
            f.write_str(PARTIAL)?;
        }
        Ok(())
    }
}

impl fmt::Display for RevokeOutput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Revoked(revocations) => revocations.fmt(f),
            Self::Zeroed(approval) => approval.fmt(f),
        }
    }
}
