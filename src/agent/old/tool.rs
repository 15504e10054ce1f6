//! The registry of tools. A tool reads the chain and composes calls; it never signs or sends.

use alloy::primitives::{B256, U256};
use serde::{Deserialize, Serialize};

use super::uniswap::{self, Swap};
use super::{
    ActionContext, Allowance, App, Collectible, Invocation, Party, Quantity, Right, ToolOutput,
    aave, allowances, balances, bridges, contracts, cow, lido, lookups, nft, open_approvals,
    routes, transfers, weth,
};
use crate::chain::TokenRef;
use crate::types::Result;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Tool {
    Balance {
        token: Option<TokenRef>,
        owner: Party,
    },
    Price {
        token: TokenRef,
        unit: Option<TokenRef>,
    },
    GasPrice,
    Status(B256),
    Resolve(Party),
    Send {
        quantity: Quantity,
        to: Party,
    },
    /// The native coin or stETH.
    Wrap(Quantity),
    Unwrap(Quantity),
    Approve {
        allowance: Allowance,
        spender: Party,
    },
    /// Whatever is left out means all that are open.
    Revoke {
        token: Option<TokenRef>,
        spender: Option<Party>,
    },
    /// From the list that `Approvals` gave.
    RevokeListed(Right),
    Approvals {
        token: Option<TokenRef>,
        spender: Option<Party>,
    },
    Quote(Swap),
    Swap(Swap),
    Order(cow::Wish),
    Orders,
    /// An aggregator's routes. With a pick, that one is taken at once.
    Routes(routes::Wish, Option<routes::Pick>),
    /// From the list that `Routes` gave.
    TakeRoute(Box<routes::Offers>),
    /// Khalani's orders, or the one with this deposit.
    RouteStatus(Option<B256>),
    Supply(Quantity),
    /// `None` for every deposit, as for every debt in `Repay`.
    Withdraw(Option<Quantity>),
    Borrow {
        quantity: Quantity,
        is_risk_accepted: bool,
    },
    Repay(Option<Quantity>),
    Position(Party),
    Rates(Option<TokenRef>),
    Stake(Quantity),
    Unstake(Quantity),
    /// One withdrawal, or all that are ready.
    Claim(Option<U256>),
    Withdrawals,
    Bridge {
        quantity: Quantity,
        chain_id: u64,
        to: Party,
    },
    /// The burn's hash, by default the session's last.
    BridgeStatus(Option<B256>),
    FinishBridge(Option<B256>),
    SendNft {
        nft: Collectible,
        count: Option<U256>,
        to: Party,
    },
    NftOwner(Collectible),
    Read(Invocation),
    Call(Invocation),
}

impl Tool {
    /// `None` for the look-ups that every app has.
    pub fn app(&self) -> Option<App> {
        let is_staked = |quantity: &Quantity| matches!(quantity.token(), Some(TokenRef::Symbol(word)) if word.to_lowercase().ends_with("steth"));
        Some(match self {
            Self::Balance { .. }
            | Self::Price { .. }
            | Self::GasPrice
            | Self::Status(_)
            | Self::Resolve(_) => {
                return None;
            }
            Self::Wrap(quantity) | Self::Unwrap(quantity) if is_staked(quantity) => App::LIDO,
            Self::Send { .. } | Self::Wrap(_) | Self::Unwrap(_) | Self::Approve { .. } => {
                App::TOKENS
            }
            Self::Revoke { .. } | Self::RevokeListed(_) | Self::Approvals { .. } => App::TOKENS,
            Self::Quote(_) | Self::Swap(_) => App::UNISWAP,
            Self::Supply(_) | Self::Withdraw(_) | Self::Borrow { .. } | Self::Repay(_) => App::AAVE,
            Self::Order(_) | Self::Orders => App::COW,
            Self::Routes(wish, _) => wish.app(),
            Self::TakeRoute(picked) => picked.wish().app(),
            Self::RouteStatus(_) => App::KHALANI,
            Self::Position(_) | Self::Rates(_) => App::AAVE,
            Self::Stake(_) | Self::Unstake(_) | Self::Claim(_) | Self::Withdrawals => App::LIDO,
            Self::Bridge { .. } | Self::BridgeStatus(_) | Self::FinishBridge(_) => App::BRIDGE,
            Self::SendNft { .. } | Self::NftOwner(_) => App::NFT,
            Self::Read(_) | Self::Call(_) => App::CONTRACTS,
        })
    }

    /// The amount that it acts on.
    pub fn quantity(&self) -> Option<&Quantity> {
        match self {
            Self::Send { quantity, .. }
            | Self::Borrow { quantity, .. }
            | Self::Bridge { quantity, .. } => Some(quantity),
            Self::Wrap(quantity) | Self::Unwrap(quantity) | Self::Supply(quantity) => {
                Some(quantity)
            }
            Self::Stake(quantity) | Self::Unstake(quantity) => Some(quantity),
            Self::Withdraw(quantity) | Self::Repay(quantity) => quantity.as_ref(),
            Self::Approve {
                allowance: Allowance::Exactly(quantity),
                ..
            } => Some(quantity),
            Self::Quote(swap) | Self::Swap(swap) | Self::Order(cow::Wish { swap, .. }) => {
                Some(swap.trade.quantity())
            }
            _ => self.routed_wish().map(routes::Wish::quantity),
        }
    }

    /// The trade that it is about.
    pub fn swap(&self) -> Option<&Swap> {
        match (self, self.routed_wish()) {
            (Self::Quote(swap) | Self::Swap(swap) | Self::Order(cow::Wish { swap, .. }), _) => {
                Some(swap)
            }
            (_, Some(routes::Wish::Swap(swap))) => Some(swap),
            _ => None,
        }
    }

    /// What it asks of an aggregator.
    pub fn routed_wish(&self) -> Option<&routes::Wish> {
        match self {
            Self::Routes(wish, _) => Some(wish),
            Self::TakeRoute(picked) => Some(picked.wish()),
            _ => None,
        }
    }

    /// Whether it never composes a call.
    pub fn only_reads(&self) -> bool {
        self.app().is_none()
            || matches!(self, Self::Routes(_, None) | Self::RouteStatus(_))
            || matches!(
                self,
                Self::Approvals { .. } | Self::Quote(_) | Self::Position(_) | Self::Rates(_)
            )
            || matches!(
                self,
                Self::Orders
                    | Self::Withdrawals
                    | Self::BridgeStatus(_)
                    | Self::NftOwner(_)
                    | Self::Read(_)
            )
    }

    pub async fn run(&self, context: &mut ActionContext<'_>) -> Result<ToolOutput> {
        if !self.only_reads() {
            context.begin_step();
        }
        match self {
            Self::Balance { token, owner } => {
                balances::report(context, token.as_ref(), owner).await
            }
            Self::Price { token, unit } => uniswap::price(context, token, unit.as_ref()).await,
            Self::GasPrice => lookups::gas_price(context).await,
            Self::Status(hash) => lookups::status(context, *hash).await,
            Self::Resolve(party) => lookups::resolve(context, party).await,
            Self::Send { quantity, to } => transfers::send(context, quantity, to).await,
            Self::Wrap(quantity) => weth::wrap(context, quantity).await,
            Self::Unwrap(quantity) => weth::unwrap(context, quantity).await,
            Self::Approve { allowance, spender } => {
                allowances::approve(context, allowance, spender).await
            }
            Self::Revoke { token, spender } => {
                open_approvals::revoke(context, token.as_ref(), spender.as_ref()).await
            }
            Self::RevokeListed(right) => open_approvals::revoke_listed(context, right).await,
            Self::Approvals { token, spender } => {
                open_approvals::list(context, token.as_ref(), spender.as_ref()).await
            }
            Self::Quote(swap) => uniswap::quote(context, swap).await,
            Self::Swap(swap) => uniswap::swap(context, swap).await,
            Self::Order(wish) => cow::place(context, wish).await,
            Self::Orders => {
                let orders = cow::list(context.networks, &context.node, context.account()?).await?;
                let lines: Vec<String> = orders.iter().take(20).map(ToString::to_string).collect();
                Ok(ToolOutput::reply(if lines.is_empty() {
                    "You have no orders.".into()
                } else {
                    lines.join("\n")
                }))
            }
            Self::Routes(wish, pick) => routes::find(context, wish, pick.as_ref()).await,
            Self::TakeRoute(picked) => routes::take(context, picked).await,
            Self::RouteStatus(hash) => routes::track(context, *hash).await,
            Self::Supply(quantity) => aave::supply(context, quantity).await,
            Self::Withdraw(quantity) => aave::withdraw(context, quantity.as_ref()).await,
            Self::Borrow {
                quantity,
                is_risk_accepted,
            } => aave::borrow(context, quantity, *is_risk_accepted).await,
            Self::Repay(quantity) => aave::repay(context, quantity.as_ref()).await,
            Self::Position(owner) => aave::position(context, owner).await,
            Self::Rates(token) => aave::rates(context, token.as_ref()).await,
            Self::Stake(quantity) => lido::stake(context, quantity).await,
            Self::Unstake(quantity) => lido::unstake(context, quantity).await,
            Self::Claim(id) => lido::claim(context, *id).await,
            Self::Withdrawals => lido::withdrawals(context).await,
            Self::Bridge {
                quantity,
                chain_id,
                to,
            } => bridges::bridge(context, quantity, *chain_id, to).await,
            Self::BridgeStatus(hash) => bridges::follow(context, *hash, false).await,
            Self::FinishBridge(hash) => bridges::follow(context, *hash, true).await,
            Self::SendNft { nft, count, to } => nft::send(context, nft, *count, to).await,
            Self::NftOwner(nft) => nft::owner(context, nft).await,
            Self::Read(invocation) => contracts::read(context, invocation).await,
            Self::Call(invocation) => contracts::call(context, invocation).await,
        }
    }
}
