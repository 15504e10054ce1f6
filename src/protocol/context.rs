//! What an action works with.

use std::any::{Any, TypeId};
use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::sync::Arc;

use alloy::primitives::{Address, B256, U256};

use super::Registry;
use super::arguments::{Party, Quantity, TokenArg};
use super::output::Labelled;
use crate::chain::{Networks, Node};
use crate::standards::erc20::balanceOfCall;
use crate::types::{
    Amount, Asset, Code, Error, Progress, Result, Secret, SecretSource, Ticket, Token,
};

/// A transaction that this session sent.
#[derive(Clone, Debug)]
pub struct Sent {
    pub chain_id: u64,
    pub to: Address,
    pub hash: B256,
    /// Of a deposit that its provider must be told of.
    pub ticket: Option<Ticket>,
}

/// What is the same for every step of a turn.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    pub registry: &'static Registry,
    pub networks: &'a Networks,
    /// The address to compose for.
    pub account: Option<Address>,
    /// By their names in lower case.
    pub contacts: &'a BTreeMap<String, Address>,
    /// The oldest first.
    pub sent: &'a [Sent],
    pub secrets: &'a dyn SecretSource,
    pub etherscan_key: Option<&'a Secret>,
    pub progress: &'a dyn Progress,
}

/// One request's work on one chain. A step sees what the steps before it are sure to have done.
#[derive(Clone)]
pub struct ActionContext<'a> {
    pub env: Environment<'a>,
    pub node: Arc<Node>,
    /// How many steps of the request compose calls. They all need gas.
    pub steps: usize,
    /// Addresses that the user gave by an ENS name or picked from a list.
    pub named: Vec<Address>,
    /// What each allowance will be after the steps so far, by token and spender.
    pub allowances: BTreeMap<(Address, Address), U256>,
    pub resolved: Resolved,
    pub(super) results: Results,
    balances: BTreeMap<Asset, RunningBalance>,
    has_spent: bool,
    /// What protocols keep from one step to the next, by its type.
    kept: HashMap<TypeId, Arc<dyn Any + Send + Sync>>,
}

#[derive(Clone, Copy, Default)]
struct RunningBalance {
    /// As the chain had it when first asked.
    on_chain: Option<U256>,
    received: U256,
    spent: U256,
}

/// What one step has looked up. Its movements are declared from this, so that they cost no round
/// trip and agree with its calls.
#[derive(Clone, Default)]
pub struct Resolved {
    tokens: Vec<(TokenArg, Token)>,
    pub(super) parties: Vec<(Party, Labelled)>,
    amounts: Vec<(Quantity, Amount)>,
    /// The open side's amount in a trade's quote.
    pub quote: Option<U256>,
    /// The step's calls were composed here, so its amounts need no room.
    pub has_run: bool,
}

impl Resolved {
    pub fn note_amount(&mut self, quantity: &Quantity, amount: &Amount) {
        let entry = (quantity.clone(), amount.clone());
        if !self.amounts.contains(&entry) {
            self.amounts.push(entry);
        }
    }

    /// "All" with no token may have come to several.
    pub fn amounts_of(&self, quantity: &Quantity) -> Vec<Amount> {
        let matching = self.amounts.iter().filter(|(asked, _)| asked == quantity);
        matching.map(|(_, amount)| amount.clone()).collect()
    }

    /// The tokens and the parties that the step names.
    pub fn addresses(&self) -> impl Iterator<Item = Address> {
        let tokens = self.tokens.iter();
        let tokens = tokens.filter_map(|(_, token)| token.asset.address());
        tokens.chain(self.parties.iter().map(|(_, party)| party.address))
    }
}

/// What "it", "half of that" and "the rest" refer to.
#[derive(Clone, Default)]
pub(super) struct Results {
    /// The least that this step gives.
    current: Option<Amount>,
    /// The least that the step before gives.
    pub previous: Option<Amount>,
    /// What the last share left over.
    pub rest: Option<Amount>,
    /// The result that this step takes a share of.
    pub dividing: Option<Amount>,
    /// The result that the step before took a share of.
    pub divided: Option<Amount>,
}

/// What an account has of one token, in base units.
#[derive(Clone, Copy, Debug)]
pub struct Funds {
    /// Its balance, with all that the steps so far bring in.
    pub total: U256,
    /// What those steps leave of that.
    pub left: U256,
}

impl<'a> ActionContext<'a> {
    pub fn new(env: Environment<'a>, node: Arc<Node>) -> Self {
        Self {
            env,
            node,
            steps: 1,
            named: Vec::new(),
            allowances: BTreeMap::new(),
            resolved: Resolved::default(),
            results: Results::default(),
            balances: BTreeMap::new(),
            has_spent: false,
            kept: HashMap::new(),
        }
    }

    pub fn account(&self) -> Result<Address> {
        self.env.account.ok_or_else(Error::no_wallet)
    }

    pub fn chain_name(&self) -> String {
        self.node.chain.name.clone()
    }

    pub fn labelled(&self, address: Address) -> Labelled {
        let label = self.node.chain.label(address);
        Labelled { address, label }
    }

    pub async fn token(&mut self, name: &TokenArg) -> Result<Token> {
        let mut known = self.resolved.tokens.iter();
        if let Some((_, token)) = known.find(|(known, _)| known == name) {
            return Ok(token.clone());
        }
        let token = name.resolve(&self.node).await?;
        self.resolved.tokens.push((name.clone(), token.clone()));
        Ok(token)
    }

    /// Makes this step's result the previous one.
    pub fn begin_step(&mut self) {
        self.results.previous = self.results.current.take();
        self.results.divided = self.results.dividing.take();
    }

    pub async fn funds(&mut self, token: &Token) -> Result<Funds> {
        let mut balance = self.balances.get(&token.asset).copied().unwrap_or_default();
        let on_chain = match balance.on_chain {
            Some(units) => units,
            None => balance_of(&self.node, token, self.account()?).await?.units,
        };
        balance.on_chain = Some(on_chain);
        self.balances.insert(token.asset, balance);
        let total = on_chain.saturating_add(balance.received);
        let left = total.saturating_sub(balance.spent);
        Ok(Funds { total, left })
    }

    /// Refuses to compose a call that spends more than the account has.
    pub async fn require(&mut self, needed: &Amount) -> Result<()> {
        let owner = self.account()?;
        let left = self.funds(&needed.token).await?.left;
        if left >= needed.units {
            return Ok(());
        }
        let held = needed.token.amount(left);
        let chain = &self.node.chain;
        let when = if self.has_spent {
            " after the steps before it"
        } else {
            ""
        };
        Err(Error::new(
            Code::InsufficientBalance,
            format!("this needs {needed}, and {owner} has only {held} on {chain}{when}"),
            "Nothing was queued. Ask for less or add funds; \
             if a pending request would bring them, sign that first.",
        ))
    }

    /// Records that this step takes `amount` from the account, or refuses as `require` does.
    pub async fn spend(&mut self, amount: &Amount) -> Result<()> {
        self.require(amount).await?;
        self.deduct(amount);
        Ok(())
    }

    pub(super) fn deduct(&mut self, amount: &Amount) {
        let balance = self.balances.entry(amount.token.asset).or_default();
        balance.spent = balance.spent.saturating_add(amount.units);
        self.has_spent = true;
    }

    /// Records the least that this step gives, so that later steps can spend it.
    pub fn receive(&mut self, amount: Amount) {
        let balance = self.balances.entry(amount.token.asset).or_default();
        balance.received = balance.received.saturating_add(amount.units);
        self.results.current = Some(amount);
    }

    /// Keeps a protocol's own state for the later steps of this request.
    pub fn keep<T: Any + Send + Sync>(&mut self, state: T) {
        self.kept.insert(TypeId::of::<T>(), Arc::new(state));
    }

    /// What an earlier step gave to `keep`.
    pub fn kept<T: Any + Clone>(&self) -> Option<T> {
        self.kept.get(&TypeId::of::<T>())?.downcast_ref().cloned()
    }
}

/// The balance as the chain has it now.
pub async fn balance_of(node: &Node, token: &Token, owner: Address) -> Result<Amount> {
    let units = match token.asset {
        Asset::Native => node.balance(owner).await?,
        Asset::Contract(address) => {
            let units = node.view(address, &balanceOfCall { owner }).await?;
            units.ok_or_else(|| not_a_token(token, "balanceOf"))?
        }
    };
    Ok(token.amount(units))
}

pub fn not_a_token(token: impl Display, function: &str) -> Error {
    Error::new(
        Code::UnknownToken,
        format!("{token} does not answer {function}(), so it is not a working token on this chain"),
        "Check the token's address, and that the node is on the chain you mean.",
    )
}

/// For a contract from the address book that gives no answer.
pub fn no_answer(node: &Node, contract: Address) -> Error {
    let contract = node.chain.label(contract);
    Error::new(
        Code::Unsupported,
        format!("{contract} does not answer on {}", node.chain),
        "Nothing was queued. Check that the node is on the chain you mean.",
    )
}
