//! The tools that a model is offered. None signs, sends, or takes a URL, a path or a secret.

use rig_core::completion::ToolDefinition;
use rig_core::message::ToolName;
use serde_json::{Map, Value, json};

use super::arguments::{Arguments as A, misfit};
use crate::agent::old::cow::Wish;
use crate::agent::old::routes::{self, Crossing, Pick};
use crate::agent::old::uniswap::{Swap, Trade};
use crate::agent::old::{Allowance, App, Collectible, Quantity, Tool};
use crate::chain::Networks;
use crate::protocol::Toolset;
use crate::protocol::manifest::{Lookup, Manifest};
use crate::types::{Result, Untrusted};

type Build = fn(A<'_>, &Networks) -> Result<Tool>;

#[derive(Clone, Copy)]
pub enum Work {
    Read(Build),
    Stage(Build),
    LookUpAbi,
    ReadContract,
    StageCall,
    AcceptOffer,
    /// Lists routes, and keeps them for `TakeRoute`.
    Routes(Build),
    TakeRoute,
    Simulate,
    Discard,
    DropLastBatch,
}

impl Work {
    pub fn stages(self) -> bool {
        matches!(
            self,
            Self::Stage(_) | Self::StageCall | Self::AcceptOffer | Self::TakeRoute
        )
    }

    /// Whether it can run beside the others of its round.
    pub fn only_reads(self) -> bool {
        matches!(self, Self::Read(_) | Self::LookUpAbi | Self::ReadContract)
    }
}

pub struct Entry {
    pub name: &'static str,
    /// `None` where every app has it.
    app: Option<App>,
    about: &'static str,
    /// With blanks between them. Those that end in `?` may be left out.
    parameters: &'static str,
    pub work: Work,
}

const fn entry(
    name: &'static str,
    app: Option<App>,
    parameters: &'static str,
    work: Work,
    about: &'static str,
) -> Entry {
    Entry {
        name,
        app,
        about,
        parameters,
        work,
    }
}

const TOKENS: Option<App> = Some(App::TOKENS);
const UNISWAP: Option<App> = Some(App::UNISWAP);
const AAVE: Option<App> = Some(App::AAVE);
const LIDO: Option<App> = Some(App::LIDO);
const BRIDGE: Option<App> = Some(App::BRIDGE);
const NFT: Option<App> = Some(App::NFT);
const CONTRACTS: Option<App> = Some(App::CONTRACTS);
const ZEROX: Option<App> = Some(App::ZEROX);
const KHALANI: Option<App> = Some(App::KHALANI);
const SALE: &str = "sell_token buy_token sell_amount limit? slippage_percent? chain?";
const TRADE: &str = "sell_token buy_token sell_amount? buy_amount? limit? slippage_percent? chain?";

use Work::{Read, Stage};

#[rustfmt::skip]
const CATALOG: &[Entry] = &[
    entry("balance", None, "token? owner? chain?", Read(|a, _| Ok(Tool::Balance { token: a.optional("token", A::token)?, owner: a.party_or_me("owner")? })),
        "An account's balance of one token, or its holdings with dollar values."),
    entry("price", None, "token unit? chain?", Read(|a, _| Ok(Tool::Price { token: a.token("token")?, unit: a.optional("unit", A::token)? })),
        "A token's price on Uniswap, in USDC unless `unit` says otherwise."),
    entry("gas_price", None, "chain?", Read(|_, _| Ok(Tool::GasPrice)), "The price of gas."),
    entry("transaction_status", None, "hash chain?", Read(|a, _| Ok(Tool::Status(a.hash("hash")?))), "What became of a transaction."),
    entry("resolve_name", None, "owner chain?", Read(|a, _| Ok(Tool::Resolve(a.party("owner")?))), "An ENS name's address, or an address's name."),
    entry("send", TOKENS, "amount token to chain?", Stage(|a, _| Ok(Tool::Send { quantity: a.amount()?, to: a.party("to")? })),
        "Stage a payment in a token or the native coin."),
    entry("wrap", TOKENS, "amount token chain?", Stage(|a, _| Ok(Tool::Wrap(a.amount()?))), "Stage wrapping the native coin, or stETH."),
    entry("unwrap", TOKENS, "amount token chain?", Stage(|a, _| Ok(Tool::Unwrap(a.amount()?))), "Stage unwrapping WETH, or wstETH."),
    entry("approve", TOKENS, "amount token spender chain?", Stage(approve),
        "Stage an allowance. The amount \"unlimited\" is only for a user who asked for that. Tools other than stage_call add their own."),
    entry("revoke", TOKENS, "token? spender? chain?", Stage(|a, _| Ok(Tool::Revoke { token: a.optional("token", A::token)?, spender: a.optional("spender", A::spender)? })),
        "Stage revoking approvals. What is left out means all."),
    entry("list_approvals", TOKENS, "token? spender? chain?", Read(|a, _| Ok(Tool::Approvals { token: a.optional("token", A::token)?, spender: a.optional("spender", A::spender)? })),
        "The account's open approvals."),
    entry("quote", UNISWAP, TRADE, Read(|a, _| swap(a).map(Tool::Quote)), "A Uniswap V3 quote. Give sell_amount or buy_amount."),
    entry("swap", UNISWAP, TRADE, Stage(|a, _| swap(a).map(Tool::Swap)), "Stage a Uniswap V3 swap, with its approval. Give sell_amount or buy_amount."),
    entry("cow_order", Some(App::COW), "sell_token buy_token sell_amount? buy_amount? limit? slippage_percent? minutes? partially_fillable? chain?", Stage(order),
        "Stage a signed order on CoW Protocol, with its approval: a limit order with `limit`, and otherwise at the market. It is a batch's last step."),
    entry("cow_orders", Some(App::COW), "chain?", Read(|_, _| Ok(Tool::Orders)), "The account's CoW orders, with fills and why one is not filling."),
    entry("aave_supply", AAVE, "amount token chain?", Stage(|a, _| Ok(Tool::Supply(a.amount()?))), "Stage a deposit at Aave V3."),
    entry("aave_withdraw", AAVE, "amount token chain?", Stage(|a, _| Ok(Tool::Withdraw(Some(a.amount()?)))), "Stage a withdrawal from Aave. A share is of the deposit."),
    entry("aave_borrow", AAVE, "amount token chain?", Stage(|a, _| Ok(Tool::Borrow { quantity: a.amount()?, is_risk_accepted: false })), "Stage a loan from Aave."),
    entry("aave_repay", AAVE, "amount token chain?", Stage(|a, _| Ok(Tool::Repay(Some(a.amount()?)))), "Stage a repayment to Aave. A share is of the debt."),
    entry("aave_position", AAVE, "owner? chain?", Read(|a, _| Ok(Tool::Position(a.party_or_me("owner")?))), "Deposits, debts and the health factor."),
    entry("aave_rates", AAVE, "token? chain?", Read(|a, _| Ok(Tool::Rates(a.optional("token", A::token)?))), "Aave's interest rates."),
    entry("lido_stake", LIDO, "amount token chain?", Stage(|a, _| Ok(Tool::Stake(a.amount()?))), "Stage staking ETH for stETH."),
    entry("lido_unstake", LIDO, "amount token chain?", Stage(|a, _| Ok(Tool::Unstake(a.amount()?))), "Stage a request to withdraw stETH or wstETH."),
    entry("lido_claim", LIDO, "id? chain?", Stage(|a, _| Ok(Tool::Claim(a.optional("id", A::whole)?))), "Stage claiming one withdrawal, or all that are ready."),
    entry("lido_withdrawals", LIDO, "chain?", Read(|_, _| Ok(Tool::Withdrawals)), "The account's withdrawal requests."),
    entry("bridge", BRIDGE, "amount token to_chain to? chain?", Stage(bridge),
        "Stage bridging USDC, or ETH from Ethereum to Base or Optimism. It takes minutes, so it is a batch's last step."),
    entry("bridge_status", BRIDGE, "hash? chain?", Read(|a, _| Ok(Tool::BridgeStatus(a.optional("hash", A::hash)?))), "How far a USDC bridge is; by default the last one."),
    entry("bridge_finish", BRIDGE, "hash? chain?", Stage(|a, _| Ok(Tool::FinishBridge(a.optional("hash", A::hash)?))),
        "Stage the mint that ends a USDC bridge. `chain` is where it began."),
    entry("zerox_quote", ZEROX, SALE, Work::Routes(|a, _| Ok(Tool::Routes(routes::Wish::Swap(swap(a)?), None))), "0x's best price for a sale, with its fees."),
    entry("zerox_swap", ZEROX, SALE, Stage(|a, _| Ok(Tool::Routes(routes::Wish::Swap(swap(a)?), Some(Pick::Only)))),
        "Stage a swap through 0x, with its approval, as a batch's only step."),
    entry("zerox_take", ZEROX, "", Work::TakeRoute, "Stage the quote that 0x gave last, once the user wants it."),
    entry("khalani_routes", KHALANI, "amount token to_chain to_token? to? chain?", Work::Routes(crossing),
        "List Khalani's routes to another chain, with output, fees and duration. Show them to the user, who picks one."),
    entry("khalani_take", KHALANI, "route", Work::TakeRoute, "Stage the listed route that the user picked, as a batch's only step."),
    entry("khalani_orders", KHALANI, "hash?", Read(|a, _| Ok(Tool::RouteStatus(a.optional("hash", A::hash)?))),
        "How far the account's Khalani orders are, or the one with this deposit."),
    entry("send_nft", NFT, "collection id to count? chain?", Stage(|a, _| Ok(Tool::SendNft { nft: nft(a)?, count: a.optional("count", A::whole)?, to: a.party("to")? })),
        "Stage sending an ERC-721 or ERC-1155 token."),
    entry("nft_owner", NFT, "collection id chain?", Read(|a, _| nft(a).map(Tool::NftOwner)), "Who holds an NFT."),
    entry("look_up_abi", CONTRACTS, "contract search? chain?", Work::LookUpAbi, "A contract's functions, from its verified source."),
    entry("read_contract", CONTRACTS, "contract signature arguments? returns? chain?", Work::ReadContract, "Call a view function."),
    entry("stage_call", CONTRACTS, "contract signature arguments? value? chain?", Work::StageCall, "Stage a call to any contract. Use it only where no other tool fits."),
    entry("accept_offer", None, "", Work::AcceptOffer, "Stage the step that needed the user's own yes, after they have said just that."),
    entry("simulate_batch", None, "", Work::Simulate, "Run all that is staged on a fork, and see the balance changes."),
    entry("discard_batch", None, "", Work::Discard, "Drop all that is staged in this turn."),
    entry("drop_last_batch", None, "", Work::DropLastBatch, "Take back what an earlier turn queued last, when the user cancels or corrects it."),
];

fn approve(a: A<'_>, _: &Networks) -> Result<Tool> {
    let allowance = if a.text("amount")? == "unlimited" {
        Allowance::Unlimited(a.token("token")?)
    } else {
        Allowance::Exactly(a.amount()?)
    };
    Ok(Tool::Approve {
        allowance,
        spender: a.spender("spender")?,
    })
}

fn bridge(a: A<'_>, networks: &Networks) -> Result<Tool> {
    Ok(Tool::Bridge {
        quantity: a.amount()?,
        chain_id: networks.chains.find(a.text("to_chain")?)?.id,
        to: a.party_or_me("to")?,
    })
}

fn crossing(a: A<'_>, networks: &Networks) -> Result<Tool> {
    let chain_id = networks.chains.find(a.text("to_chain")?)?.id;
    let token = a.optional("to_token", A::token)?;
    let crossing = Crossing {
        quantity: a.amount()?,
        chain_id,
        token,
        to: a.party_or_me("to")?,
    };
    Ok(Tool::Routes(routes::Wish::Crossing(crossing), None))
}

fn order(a: A<'_>, _: &Networks) -> Result<Tool> {
    let lifetime = a
        .optional("minutes", A::whole)?
        .map(|minutes| minutes.saturating_to::<u64>().saturating_mul(60));
    let is_partial = a
        .optional("partially_fillable", A::text)?
        .map_or(Ok(false), |text| text.parse());
    Ok(Tool::Order(Wish {
        swap: swap(a)?,
        lifetime,
        is_partial: is_partial.map_err(|_| misfit("partially_fillable is not true or false"))?,
    }))
}

fn nft(a: A<'_>) -> Result<Collectible> {
    Ok(Collectible {
        collection: a.party("collection")?,
        id: a.whole("id")?,
    })
}

fn swap(a: A<'_>) -> Result<Swap> {
    let side = |amount, token| a.optional(amount, |a, amount| a.quantity(amount, token));
    let (trade, open) = match (
        side("sell_amount", "sell_token")?,
        side("buy_amount", "buy_token")?,
    ) {
        (Some(sold), None) => (
            Trade::Sell(sold, a.token("buy_token")?),
            a.token("buy_token")?,
        ),
        (None, Some(bought @ (Quantity::Exact(..) | Quantity::Dollars(..)))) => (
            Trade::Buy(bought, a.token("sell_token")?),
            a.token("sell_token")?,
        ),
        _ => return Err(misfit("give either sell_amount, or a number as buy_amount")),
    };
    let limit = a
        .optional("limit", A::decimal)?
        .map(|limit| Quantity::Exact(limit, open));
    Ok(Swap {
        trade,
        limit,
        slippage: a.optional("slippage_percent", A::decimal)?,
        accepted_limit: None,
    })
}

fn schema_of(parameter: &str) -> Value {
    let about = match parameter {
        "amount" | "sell_amount" | "buy_amount" => {
            "In tokens, never in base units: \"1.5\", \"$50\", \"25%\", \"all\", or \"previous\" for what the step before gives"
        }
        "token" | "sell_token" | "buy_token" | "unit" => "A symbol or an address",
        "to_token" => "A symbol or an address on the other chain, if it is not the same token",
        "route" => "Its number in the list, or its name",
        "to" | "owner" => "\"me\", a contact, an ENS name or an address",
        "spender" => "\"uniswap\", \"aave\", a contact or an address",
        "contract" | "collection" => "An address, a contact or an ENS name",
        "chain" | "to_chain" => "A chain's name or id",
        "limit" => {
            "In tokens, if the user set one: the least to get for a sell_amount, or the most to pay for a buy_amount"
        }
        "slippage_percent" => "Only if the user set one; otherwise it is 0.5",
        "signature" => "With the parameters' names: \"deposit(uint256 assets,address receiver)\"",
        "returns" => "The result's types: \"(uint256,bool)\"",
        "value" => "The native coin to send along, in whole coins: \"0.1\"",
        "search" => "Only functions with this in their name",
        "minutes" => "How long the order lasts, if the user said",
        "partially_fillable" => "\"true\" only if the user allows it to fill in parts",
        "hash" => "A transaction's hash",
        "arguments" => {
            let about = "One for each parameter. Write every amount as {1.5 USDC} or {1.5 0xTOKEN}, and an address also as {me} or \
                         {USDC}. Lists go in [] and tuples in ()";
            return json!({"type": "array", "items": {"type": "string"}, "description": about});
        }
        _ => "A whole number",
    };
    json!({"type": "string", "description": about})
}

fn offered(toolset: &Toolset) -> impl Iterator<Item = &'static Entry> {
    CATALOG.iter().filter(|entry| toolset.has(entry.app))
}

/// The manifests' tools, each under its name for a model.
pub fn lookups(toolset: &Toolset) -> impl Iterator<Item = (String, &Manifest, &Lookup)> {
    let all = toolset.manifests.iter().flat_map(|app| {
        app.tools()
            .iter()
            .map(move |tool| (format!("{}_{}", app.key(), tool.name()), &**app, tool))
    });
    all.filter(|(name, ..)| CATALOG.iter().all(|entry| entry.name != name))
}

pub fn definitions(toolset: &Toolset) -> Vec<ToolDefinition> {
    let define = |entry: &Entry| {
        let properties: Map<String, Value> = entry
            .names()
            .map(|name| (name.to_owned(), schema_of(name)))
            .collect();
        let required: Vec<&str> = entry
            .parameters
            .split_whitespace()
            .filter(|name| !name.ends_with('?'))
            .collect();
        let parameters = json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false});
        Some(ToolDefinition {
            name: ToolName::new(entry.name).ok()?,
            description: entry.about.into(),
            parameters,
        })
    };
    let describe = |(name, _, tool): (String, _, &Lookup)| {
        Some(ToolDefinition {
            name: ToolName::new(name).ok()?,
            description: tool.description.clone(),
            parameters: tool.schema(),
        })
    };
    offered(toolset)
        .filter_map(define)
        .chain(lookups(toolset).filter_map(describe))
        .collect()
}

pub fn find(toolset: &Toolset, name: &str) -> Result<&'static Entry> {
    offered(toolset)
        .find(|entry| entry.name == name)
        .ok_or_else(|| {
            misfit(format!(
                "there is no tool \"{}\"",
                Untrusted::excerpt(name, 60)
            ))
        })
}

impl Entry {
    pub fn is_of(&self, app: App) -> bool {
        self.app == Some(app)
    }

    fn names(&self) -> impl Iterator<Item = &'static str> {
        self.parameters
            .split_whitespace()
            .map(|name| name.trim_end_matches('?'))
    }

    /// An argument that was passed over could be a limit or a recipient.
    pub fn require_known(&self, given: &Map<String, Value>) -> Result<()> {
        match given
            .keys()
            .find(|key| self.names().all(|name| name != *key))
        {
            Some(key) => Err(misfit(format!(
                "{} takes no \"{}\"",
                self.name,
                Untrusted::excerpt(key, 60)
            ))),
            None => Ok(()),
        }
    }
}
