//! Finds the approvals that an account has open.

use std::collections::BTreeSet;
use std::fmt;

use alloy::primitives::{Address, B256, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolEvent};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::revoke::{RevokeListed, RevokeListedArgs};
use crate::chain::{Chain, Contract, MinedLog, Node, Query, TokenRef};
use crate::protocol::allowances::contract_of;
use crate::protocol::arguments::{Spender, TokenArg};
use crate::protocol::output::{Labelled, Text, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Prompt, Spec, Step};
use crate::standards::{erc20, nft, permit2};
use crate::types::{Amount, Call, GrantKind, MAX_BATCH, Result};

sol! {
    function setApprovalForAll(address operator, bool approved);
    function approve(address token, address spender, uint160 amount, uint48 expiration);

    event ApprovalForAll(address indexed owner, address indexed operator, bool approved);
    event Approval(
        address indexed owner, address indexed token, address indexed spender,
        uint160 amount, uint48 expiration
    );
    event Permit(
        address indexed owner, address indexed token, address indexed spender,
        uint160 amount, uint48 expiration, uint48 nonce
    );
}

pub const PARTIAL: &str = "The node would not search its history, \
                           so I looked only at the listed tokens and known spenders.";
/// Of the approvals that events point to, no more than these are read.
const MOST_ANNOUNCED: usize = 4 * MAX_BATCH;

/// Where an approval is recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Keeper {
    Token,
    /// For all of an NFT collection.
    Operator,
    Permit2(Address),
}

/// One approval of an account, without its amount.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ApprovalKey {
    pub token: Address,
    pub spender: Address,
    pub keeper: Keeper,
}

impl ApprovalKey {
    fn question(self, owner: Address) -> Query {
        let Self {
            token,
            spender,
            keeper,
        } = self;
        match keeper {
            Keeper::Token => Query::new(token, &erc20::allowanceCall { owner, spender }),
            Keeper::Operator => {
                let operator = spender;
                Query::new(token, &nft::isApprovedForAllCall { owner, operator })
            }
            Keeper::Permit2(permit2) => Query::new(
                permit2,
                &permit2::allowanceCall {
                    owner,
                    token,
                    spender,
                },
            ),
        }
    }

    pub fn kind(self) -> GrantKind {
        match self.keeper {
            Keeper::Token => GrantKind::Allowance,
            Keeper::Operator => GrantKind::Operator,
            Keeper::Permit2(_) => GrantKind::Permit2,
        }
    }

    pub fn revocation(self) -> Call {
        let Self {
            token,
            spender,
            keeper,
        } = self;
        match keeper {
            Keeper::Token => {
                let amount = U256::ZERO;
                Call::new(token, erc20::approveCall { spender, amount }.abi_encode())
            }
            Keeper::Operator => {
                let call = setApprovalForAllCall {
                    operator: spender,
                    approved: false,
                };
                Call::new(token, call.abi_encode())
            }
            Keeper::Permit2(permit2) => {
                let call = approveCall {
                    token,
                    spender,
                    amount: Default::default(),
                    expiration: Default::default(),
                };
                Call::new(permit2, call.abi_encode())
            }
        }
    }
}

/// What is left out means all.
#[derive(Deserialize, JsonSchema)]
pub struct ApprovalFilter {
    pub token: Option<TokenArg>,
    /// "uniswap", "aave", a contact or an address
    pub spender: Option<Spender>,
}

pub struct Found {
    pub open: Vec<(ApprovalKey, Amount)>,
    /// The node would not search its history.
    pub is_partial: bool,
}

pub struct ListApprovals;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct OpenApprovals {
    chain: String,
    owner: Text<Address>,
    approvals: Vec<OpenApproval>,
    /// The node would not search its history, so there may be more.
    is_partial: bool,
}

#[derive(Serialize, JsonSchema)]
struct OpenApproval {
    spender: Labelled,
    /// `allowance`, `permit2` or `operator`.
    kind: &'static str,
    amount: TokenAmount,
    /// What the spender may do.
    description: String,
}

impl Action for ListApprovals {
    type Args = ApprovalFilter;
    type Output = OpenApprovals;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Approvals),
        examples: &["list approvals"],
        ..Spec::reads("list_approvals", "The account's open approvals.")
    };

    async fn run(
        filter: ApprovalFilter,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<OpenApprovals>> {
        let found = find(context, &filter).await?;
        let mut approvals = Vec::new();
        let mut revocations = Vec::new();
        for (approval, amount) in found.open {
            approvals.push(OpenApproval {
                spender: context.labelled(approval.spender),
                kind: approval.kind().name(),
                description: approval.kind().describe(&amount),
                amount: amount.into(),
            });
            let step = Step::of::<RevokeListed>(&RevokeListedArgs { approval });
            revocations.push(step.on_chain(Some(context.node.chain.id)));
        }
        let output = OpenApprovals {
            chain: context.chain_name(),
            owner: Text(context.account()?),
            approvals,
            is_partial: found.is_partial,
        };
        if revocations.is_empty() {
            return Ok(Composed::answer(output));
        }
        Ok(Composed::prompting(
            output,
            Prompt::Revocations(revocations),
        ))
    }
}

impl fmt::Display for OpenApprovals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { owner, chain, .. } = self;
        let count = self.approvals.len();
        writeln!(f, "{owner} has {count} open approval(s) on {chain}.")?;
        for (number, approval) in (1..).zip(&self.approvals) {
            writeln!(
                f,
                "  {number}. {} may {}",
                approval.spender, approval.description
            )?;
        }
        if count > 0 {
            writeln!(
                f,
                "Say \"revoke 1\" for one of them, or \"revoke all approvals\"."
            )?;
        }
        if self.is_partial {
            f.write_str(PARTIAL)?;
        }
        Ok(())
    }
}

/// Events only say where to look. Each approval is then read from its contract.
pub async fn find(context: &mut ActionContext<'_>, filter: &ApprovalFilter) -> Result<Found> {
    let node = context.node.clone();
    let owner = context.account()?;
    let token = match &filter.token {
        Some(token) => Some(contract_of(&token.resolve(&node).await?)?),
        None => None,
    };
    let spender = match &filter.spender {
        Some(spender) => Some(spender.resolve(context).await?.address),
        None => None,
    };
    let mut candidates = usual_approvals(&node.chain, token, spender);
    let announced = announced(&node, owner).await?;
    let is_partial = announced.is_none();
    let is_wanted = |approval: &ApprovalKey| {
        token.is_none_or(|token| token == approval.token)
            && spender.is_none_or(|spender| spender == approval.spender)
    };
    let announced = announced.unwrap_or_default().into_iter().filter(is_wanted);
    candidates.extend(announced.take(MOST_ANNOUNCED));

    let questions: Vec<Query> = candidates
        .iter()
        .map(|approval| approval.question(owner))
        .collect();
    let answers = node.query_all(&questions).await?;
    let mut open = Vec::new();
    for (approval, answer) in candidates.into_iter().zip(answers) {
        let first_word = answer.returned().and_then(|data| data.get(..32));
        let units = first_word.map_or(U256::ZERO, U256::from_be_slice);
        if !units.is_zero() {
            let token = TokenRef::Address(approval.token).resolve(&node).await?;
            open.push((approval, token.amount(units)));
        }
    }
    Ok(Found { open, is_partial })
}

/// Each listed token with each known spender, where the user named none.
fn usual_approvals(
    chain: &Chain,
    token: Option<Address>,
    spender: Option<Address>,
) -> BTreeSet<ApprovalKey> {
    let is_known_spender = |address: &Address| {
        chain.role_of(*address).is_some_and(Contract::may_spend) || chain.is_staking_token(*address)
    };
    let tokens: Vec<Address> = match token {
        Some(token) => vec![token],
        None => chain
            .tokens()
            .filter_map(|token| token.asset.address())
            .collect(),
    };
    let spenders: Vec<Address> = match spender {
        Some(spender) => vec![spender],
        None => chain.addresses().filter(is_known_spender).collect(),
    };
    let mut approvals = BTreeSet::new();
    for token in tokens {
        for &spender in &spenders {
            approvals.insert(ApprovalKey {
                token,
                spender,
                keeper: Keeper::Token,
            });
        }
    }
    approvals
}

/// What the owner's approval events point to. `None` where the node will not search that far back.
async fn announced(node: &Node, owner: Address) -> Result<Option<Vec<ApprovalKey>>> {
    let head = node.head().await?.number;
    let mut approvals = Vec::new();
    for event in [
        erc20::Approval::SIGNATURE_HASH,
        ApprovalForAll::SIGNATURE_HASH,
        Approval::SIGNATURE_HASH,
        Permit::SIGNATURE_HASH,
    ] {
        let topics = [Some(event), Some(owner.into_word())];
        let Some(logs) = node.logs(None, &topics, 0..=head).await? else {
            return Ok(None);
        };
        let distinct: BTreeSet<ApprovalKey> = logs
            .iter()
            .filter_map(|log| approval_in(&node.chain, event, log))
            .collect();
        approvals.extend(distinct);
    }
    Ok(Some(approvals))
}

fn approval_in(chain: &Chain, event: B256, log: &MinedLog) -> Option<ApprovalKey> {
    let is_permit2 = chain.addresses_of(Contract::PERMIT2).contains(&log.address);
    let (token, spender, keeper) = match log.topics[..] {
        [_, _, operator] if event == ApprovalForAll::SIGNATURE_HASH => {
            (log.address, operator, Keeper::Operator)
        }
        [_, _, spender] => (log.address, spender, Keeper::Token),
        [_, _, token, spender] if is_permit2 => (
            Address::from_word(token),
            spender,
            Keeper::Permit2(log.address),
        ),
        _ => return None,
    };
    let spender = Address::from_word(spender);
    Some(ApprovalKey {
        token,
        spender,
        keeper,
    })
}
