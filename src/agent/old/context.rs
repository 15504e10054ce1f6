//! What a tool works with, and what it gives back.

use std::collections::BTreeMap;
use std::sync::Arc;

use alloy::primitives::{Address, B256, U256};
use serde_json::Value;

use super::aave::Market;
use super::routes::Offers;
use super::{Right, Tool, balances};
use crate::chain::{Networks, Node};
use crate::protocol::{Registry, Sent};
use crate::types::{
    Amount, Asset, Call, Code, Error, FollowUp, Quoted, Result, Secret, SecretSource, Ticket, Token,
};

static NO_SECRETS: BTreeMap<String, Secret> = BTreeMap::new();

/// One message's work on one chain. A step sees what the steps before it are sure to have done.
#[derive(Clone)]
pub struct ActionContext<'a> {
    pub registry: &'static Registry,
    pub networks: &'a Networks,
    pub node: Arc<Node>,
    account: Option<Address>,
    /// The oldest first.
    pub sent: &'a [Sent],
    pub secrets: &'a dyn SecretSource,
    /// How many steps of the message compose calls. They all need gas.
    pub steps: usize,
    /// What the user's names stood for.
    pub named: Vec<Address>,
    /// The balances as the chain had them when first asked.
    held: BTreeMap<Asset, U256>,
    gains: BTreeMap<Asset, U256>,
    costs: BTreeMap<Asset, U256>,
    /// By token and spender.
    pub allowances: BTreeMap<(Address, Address), U256>,
    pub aave: Option<Market>,
    result: Option<Amount>,
    /// The least that the step before this one gives.
    pub previous: Option<Amount>,
    /// What the last share left over.
    pub rest: Option<Amount>,
    /// The result that this step takes a share of, and the one that the step before did.
    pub dividing: Option<Amount>,
    pub divided: Option<Amount>,
}

impl<'a> ActionContext<'a> {
    pub fn new(networks: &'a Networks, node: Arc<Node>, account: Option<Address>) -> Self {
        let (held, gains, costs, allowances, named) = Default::default();
        Self {
            registry: crate::protocols::registry(),
            networks,
            node,
            account,
            sent: &[],
            secrets: &NO_SECRETS,
            steps: 1,
            named,
            held,
            gains,
            costs,
            allowances,
            aave: None,
            result: None,
            previous: None,
            rest: None,
            dividing: None,
            divided: None,
        }
    }

    pub fn account(&self) -> Result<Address> {
        self.account.ok_or_else(Error::no_wallet)
    }

    pub fn begin_step(&mut self) {
        (self.previous, self.divided) = (self.result.take(), self.dividing.take());
    }

    /// The balance with all that earlier steps bring, and how much of that they leave.
    pub async fn funds(&mut self, token: &Token) -> Result<(U256, U256)> {
        let held = match self.held.get(&token.asset) {
            Some(held) => *held,
            None => {
                balances::balance(&self.node, token, self.account()?)
                    .await?
                    .units
            }
        };
        self.held.insert(token.asset, held);
        let so_far =
            |side: &BTreeMap<Asset, U256>| side.get(&token.asset).copied().unwrap_or_default();
        let all = held.saturating_add(so_far(&self.gains));
        Ok((all, all.saturating_sub(so_far(&self.costs))))
    }

    /// Refuses to compose a call that spends more than the account has.
    pub async fn require(&mut self, needed: &Amount) -> Result<()> {
        let owner = self.account()?;
        let held = needed.token.amount(self.funds(&needed.token).await?.1);
        if held.units >= needed.units {
            return Ok(());
        }
        let when = if self.costs.is_empty() {
            ""
        } else {
            " after the steps before it"
        };
        Err(Error::new(
            Code::InsufficientBalance,
            format!(
                "this needs {needed}, and {owner} has only {held} on {}{when}",
                self.node.chain
            ),
            "Nothing was queued. Ask for less or add funds; if a pending request would bring them, sign that first.",
        ))
    }

    pub async fn spend(&mut self, amount: &Amount) -> Result<()> {
        self.require(amount).await?;
        add(&mut self.costs, amount);
        Ok(())
    }

    /// `amount` is the least that the step gives.
    pub fn receive(&mut self, amount: Amount) {
        add(&mut self.gains, &amount);
        self.result = Some(amount);
    }
}

fn add(side: &mut BTreeMap<Asset, U256>, amount: &Amount) {
    let sum = side.entry(amount.token.asset).or_default();
    *sum = sum.saturating_add(amount.units);
}

/// Calls to queue, each with what it does.
pub type Calls = Vec<(Call, String)>;

/// Typed data to queue, after a tool's calls.
#[derive(Debug)]
pub struct Signable {
    pub document: Value,
    pub follow_up: FollowUp,
    pub description: String,
}

#[derive(Debug, Default)]
pub struct ToolOutput {
    pub reply: String,
    pub calls: Calls,
    pub signable: Option<Signable>,
    /// The calls' chain, where that is not the context's.
    pub chain_id: Option<u64>,
    /// The reply is a question, and this is what a yes to it runs.
    pub on_yes: Option<Tool>,
    /// The approvals that the reply numbers.
    pub listed: Vec<Right>,
    /// The routes that the reply numbers.
    pub offers: Option<Offers>,
    /// What the last call is held to. Those before it are approvals for it.
    pub quote: Option<Quoted>,
}

impl ToolOutput {
    pub fn reply(reply: String) -> Self {
        Self {
            reply,
            ..Self::default()
        }
    }

    pub fn offer(reply: String, on_yes: Tool) -> Self {
        Self {
            reply,
            on_yes: Some(on_yes),
            ..Self::default()
        }
    }

    /// The reply repeats what the last call does.
    pub fn of(context: &ActionContext<'_>, calls: Calls) -> Self {
        let reply = calls
            .last()
            .map(|(_, what)| format!("{what} on {}.", context.node.chain.name))
            .unwrap_or_default();
        Self {
            reply,
            calls,
            ..Self::default()
        }
    }

    pub fn adding(self, line: impl AsRef<str>) -> Self {
        Self {
            reply: format!("{}\n{}", self.reply, line.as_ref())
                .trim_end()
                .to_owned(),
            ..self
        }
    }
}

pub fn not_a_token(token: impl std::fmt::Display, function: &str) -> Error {
    Error::new(
        Code::UnknownToken,
        format!("{token} does not answer {function}(), so it is not a working token on this chain"),
        "Check the token's address, and that the node is on the chain you mean.",
    )
}

/// For a contract from the address book that gives no answer.
pub fn out_of_order(node: &Node, contract: Address) -> Error {
    let cause = format!(
        "{} does not answer on {}",
        node.chain.label(contract),
        node.chain
    );
    Error::new(
        Code::Unsupported,
        cause,
        "Nothing was queued. Check that the node is on the chain you mean.",
    )
}
