//! `permission grant`: from flags or an ERC-7715 request to typed data in the queue.

use std::sync::Arc;

use alloy::eips::eip7702::constants::EIP7702_DELEGATION_DESIGNATOR;
use alloy::primitives::Address;
use alloy::sol_types::SolCall;

use super::Task;
use super::stage::{self, Staged, target};
use crate::chain::{Contract, Names, Node, TokenRef};
use crate::decode::Signature;
use crate::protocols::registry;
use crate::simulate::Fork;
use crate::standards::permissions::{
    Budget, Permission, Requested, Scope, Terms, addOwnerAddressCall, isOwnerAddressCall,
    parse_period,
};
use crate::types::{
    AccountKind, Amount, Call, Code, Error, FollowUp, Payload, PermissionId, Proposal, Result,
    Timestamp, Untrusted, parse_address,
};

/// A clock that is this many seconds ahead of the chain's still starts a period that the next block is in.
const CLOCK_ROOM: u64 = 15;
const LONGEST_LIFE: u64 = 10 * 366 * 86_400;

/// As the user wrote it.
pub struct GrantArguments {
    pub to: Option<String>,
    pub spend: Vec<String>,
    pub calls: Vec<String>,
    pub recipients: Vec<String>,
    pub expires: Option<String>,
    pub request: Option<Requested>,
}

pub async fn grant(task: &Task, arguments: &GrantArguments) -> Result<(PermissionId, Staged)> {
    task.require_no_permission("be passed on")?;
    let session = task.session_or_blank()?;
    let asked = arguments.request.as_ref().map(|request| request.chain_id);
    if let Some((given, asked)) = task
        .given_chain()?
        .zip(asked)
        .filter(|(given, asked)| given != asked)
    {
        let cause = format!("the request is for chain {asked}, but the options say {given}");
        return Err(Error::new(
            Code::WrongChain,
            cause,
            "Nothing was queued. Leave --chain out, or ask for a request for that chain.",
        ));
    }
    let node = task
        .networks()?
        .node_or_default(asked.or(task.chain_id(&session)?))
        .await?;
    let chain = node.chain.clone();
    let mut fork = Fork::open(node.clone()).await?;
    let owner = task
        .account(&session, Some(chain.id))
        .await?
        .ok_or_else(Error::no_wallet)?;
    let now = fork
        .head
        .timestamp
        .max(fork.time().saturating_sub(CLOCK_ROOM));
    let terms = terms(task, &node, arguments, owner, now).await?;
    if chain.name_of(terms.agent).is_some() {
        let cause = format!(
            "{} is a token or a protocol, and no agent",
            chain.label(terms.agent)
        );
        return Err(Error::input(
            cause,
            "Nothing was queued. Give the address of the agent's own key.",
        ));
    }
    let propose =
        |payload, what: String| Proposal::new(chain.id, Some(owner), payload, Untrusted::new(what));

    let mut proposals = Vec::new();
    let permission = match task.settings.sending.smart_account.map(|smart| smart.kind) {
        None => Permission::delegation(chain.id, &terms)?,
        Some(AccountKind::Coinbase) => Permission::spend(chain.id, &terms)?,
        Some(kind) => {
            let cause = format!("an account of the kind {kind} cannot grant permissions");
            return Err(Error::new(
                Code::Unsupported,
                cause,
                "Use --account coinbase, or leave it out.",
            ));
        }
    };
    let (role, contracts) = permission.contracts();
    let manager = chain.contract(role)?;
    for contract in contracts {
        if fork.code(contract).await?.is_empty() {
            let cause = format!(
                "{} has no code on {chain}, so nothing would enforce this grant",
                chain.label(contract)
            );
            return Err(Error::new(
                Code::Unsupported,
                cause,
                "Nothing was queued. Use a chain that has it.",
            ));
        }
    }
    if !permission.is_spend() {
        require_delegator(&mut fork, owner).await?;
    } else if fork
        .read(owner, &isOwnerAddressCall { owner: manager })
        .await?
        != Some(true)
    {
        let call = Call::new(owner, addOwnerAddressCall { owner: manager }.abi_encode());
        proposals.push(propose(
            Payload::Call(call),
            format!("Make the {role} an owner, so that it can carry out permissions"),
        ));
    }

    let mut names = Names::new(chain.clone());
    for token in terms
        .budgets
        .iter()
        .filter_map(|budget| budget.asset.address())
    {
        names.add_token(TokenRef::Address(token).resolve(&node).await?);
    }
    let what = format!(
        "Let {} {}",
        terms.agent,
        permission.terms.describe(registry().decoders(), &names)
    );
    proposals.push(Proposal {
        follow_up: Some(FollowUp::KeepPermission),
        ..propose(Payload::TypedData(permission.document()), what)
    });
    let reply = format!(
        "Once it is signed, `aomi permission export {}` prints it for the agent.",
        permission.id()
    );
    // An agent that only a file names is not named by the user.
    let named = Vec::from_iter(arguments.to.as_ref().map(|_| terms.agent));
    Ok((permission.id(), stage::own(task, reply, proposals, &named)?))
}

async fn require_delegator(fork: &mut Fork, owner: Address) -> Result<()> {
    let wanted = [
        EIP7702_DELEGATION_DESIGNATOR.as_slice(),
        fork.node
            .chain
            .contract(Contract::METAMASK_DELEGATOR)?
            .as_slice(),
    ]
    .concat();
    if fork.code(owner).await? == wanted {
        return Ok(());
    }
    Err(Error::new(
        Code::Unsupported,
        format!(
            "{owner} does not have MetaMask's account code on {}, which carries out permissions",
            fork.node.chain
        ),
        "Nothing was queued. Run `aomi wallet delegate metamask` and sign it, then grant again.",
    ))
}

async fn terms(
    task: &Task,
    node: &Arc<Node>,
    arguments: &GrantArguments,
    owner: Address,
    now: u64,
) -> Result<Terms> {
    let place = async |word: &str, flag: &str| {
        target(task, node, word.trim())
            .await
            .map_err(|error| error.within(flag))
    };
    let request = arguments.request.as_ref();
    let given = arguments
        .expires
        .as_deref()
        .map(|text| expiry(text, now))
        .transpose()?;
    let end = given
        .into_iter()
        .chain(request.and_then(|request| request.end))
        .min();
    let end = end.ok_or_else(|| {
        Error::input(
            "a grant always has an expiry, and this has none",
            "Give one, as in --expires 7d.",
        )
    })?;
    if end <= now.saturating_add(CLOCK_ROOM) || end - now > LONGEST_LIFE {
        let cause = format!(
            "it would expire at {}, which is past or over ten years away",
            Timestamp::from_seconds(end)
        );
        return Err(Error::input(
            cause,
            "Give another expiry, as in --expires 7d.",
        ));
    }
    let agent = match &arguments.to {
        Some(word) => Some(place(word, "--to").await?),
        None => None,
    };
    if let Some(Requested {
        owner: meant,
        agent: asked,
        budget,
        recipients,
        ..
    }) = request
    {
        if let Some((theirs, ours)) = [(*meant, owner), (Some(*asked), agent.unwrap_or(*asked))]
            .into_iter()
            .find_map(|(theirs, ours)| Some((theirs.filter(|theirs| *theirs != ours)?, ours)))
        {
            let cause = format!("the request names {theirs} where you have {ours}");
            return Err(Error::new(
                Code::WrongKey,
                cause,
                "Nothing was queued. Check its from against your account, and its to against --to.",
            ));
        }
        let budget = Budget {
            start: if budget.start == 0 { now } else { budget.start },
            ..*budget
        };
        return Ok(Terms {
            owner,
            agent: *asked,
            end,
            budgets: vec![budget],
            recipients: recipients.clone(),
            scopes: Vec::new(),
        });
    }
    let agent = agent
        .ok_or_else(|| Error::new(Code::Usage, "a grant needs an agent", "Give --to ADDRESS."))?;
    let mut terms = Terms {
        owner,
        agent,
        end,
        ..Terms::default()
    };
    for text in &arguments.spend {
        terms.budgets.push(
            budget(node, text, now)
                .await
                .map_err(|error| error.within("--spend"))?,
        );
    }
    for word in &arguments.recipients {
        let recipient = place(word, "--recipient").await?;
        terms
            .recipients
            .extend((!terms.recipients.contains(&recipient)).then_some(recipient));
    }
    for text in &arguments.calls {
        let (contract, function) = text.split_once(':').ok_or_else(|| {
            Error::input(
                "--call is not ADDRESS:SIGNATURE",
                "Write it like \"0x…:claim(uint256)\", in quotes.",
            )
        })?;
        let selector = function
            .parse::<Signature>()
            .map_err(|error| error.within("--call"))?
            .selector();
        terms.scopes.push(Scope {
            contract: place(contract, "--call").await?,
            selector,
        });
    }
    Ok(terms)
}

/// `100 USDC/day`.
async fn budget(node: &Node, text: &str, start: u64) -> Result<Budget> {
    let malformed = || {
        Error::input(
            format!("\"{}\" is not a limit", Untrusted::excerpt(text, 80)),
            "Write it like \"100 USDC/day\".",
        )
    };
    let (amount, period) = text.rsplit_once('/').ok_or_else(malformed)?;
    let [number, token] = amount.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err(malformed());
    };
    let token = if token.starts_with("0x") {
        TokenRef::Address(parse_address(token)?)
    } else {
        TokenRef::Symbol(token.into())
    };
    let amount = Amount::new(
        &number.parse().map_err(|_| malformed())?,
        &token.resolve(node).await?,
    )?;
    Ok(Budget {
        asset: amount.token.asset,
        units: amount.units,
        period: parse_period(period)?,
        start,
    })
}

/// `7d`, a date, or a time with its offset.
fn expiry(text: &str, now: u64) -> Result<u64> {
    let text = text.trim();
    let (count, unit) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit())
            .unwrap_or(text.len()),
    );
    let seconds = match unit.trim().trim_end_matches('s') {
        "m" | "min" => parse_period("minute").ok(),
        "h" => parse_period("hour").ok(),
        "d" => parse_period("day").ok(),
        "w" => parse_period("week").ok(),
        word => parse_period(word).ok(),
    };
    let after = seconds
        .zip(count.parse::<u64>().ok())
        .map(|(seconds, count)| now.saturating_add(seconds.saturating_mul(count)));
    let at = || {
        text.parse::<jiff::Timestamp>()
            .or_else(|_| format!("{text}T00:00:00Z").parse())
            .ok()?
            .as_second()
            .try_into()
            .ok()
    };
    after.or_else(at).ok_or_else(|| {
        let cause = format!("--expires: \"{}\" is no duration and no date", Untrusted::excerpt(text, 40));
        Error::input(cause, "Give 30m, 12h, 7d, 4w, a date such as 2030-01-31 (00:00 UTC), or 2030-01-31T18:00:00Z.")
    })
}

pub type Wish = GrantArguments; // TEMPORARY
