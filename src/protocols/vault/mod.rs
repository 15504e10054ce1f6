//! ERC-4626 vaults. Anyone can deploy one, so none is identified: the user names it.

mod movements;
mod position;

use std::collections::BTreeMap;
use std::fmt;

use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::SolCall;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::chain::{Node, State, TokenRef};
use crate::protocol::arguments::{Party, Quantity, Size, TokenArg, share_of};
use crate::protocol::output::{Labelled, TokenAmount};
use crate::protocol::phrase::Wording;
use crate::protocol::valuation::{Backing, TokenUnits, Valuer};
use crate::protocol::{
    Action, ActionContext, Composed, DynAction, Info, Position, PositionKind, Protocol, Spec, Step,
    allowances,
};
use crate::standards::erc20::balanceOfCall;
use crate::types::{Amount, Asset, Call, Code, Error, Movement, Result, Token};

sol! {
    function asset() returns (address);
    function maxDeposit(address receiver) returns (uint256);
    function maxWithdraw(address owner) returns (uint256);
    function maxRedeem(address owner) returns (uint256);
    function previewDeposit(uint256 assets) returns (uint256);
    function previewWithdraw(uint256 assets) returns (uint256);
    function previewRedeem(uint256 shares) returns (uint256);
    function deposit(uint256 assets, address receiver);
    function withdraw(uint256 assets, address receiver, address owner);
    function redeem(uint256 shares, address receiver, address owner);
}

pub struct Vaults;

const INFO: Info = Info {
    aliases: &["erc-4626", "erc4626", "erc-4626 vault", "erc4626 vault"],
    ..Info::new("vault", "Vaults", "Deposit in any ERC-4626 vault")
};

impl Protocol for Vaults {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[&Deposit, &Withdraw, &position::ShowPosition]
    }

    fn positions(&self, owner: Address, known: &[Address], state: &mut dyn State) -> Vec<Position> {
        let position = |&contract: &Address| {
            let asset = state.read(contract, &assetCall {})?;
            let shares = state.read(contract, &balanceOfCall { owner })?;
            Some(Position {
                kind: PositionKind::Deposit,
                contract,
                asset: Asset::Contract(asset),
                units: state.read(contract, &previewRedeemCall { shares })?,
            })
        };
        let positions = known.iter().filter_map(position);
        positions.filter(|one| !one.units.is_zero()).collect()
    }

    fn valuer(&self) -> Option<&dyn Valuer> {
        Some(self)
    }
}

impl Valuer for Vaults {
    fn backing(&self, holding: TokenUnits, state: &mut dyn State) -> Option<Backing> {
        if holding.kind.is_some() {
            return None;
        }
        let shares = holding.units;
        let asset = state.read(holding.token, &assetCall {});
        let units = state.read(holding.token, &previewRedeemCall { shares })?;
        Some(Backing {
            underlying: vec![state.token(asset?).amount(units)],
            is_debt: false,
            is_vouched: false,
        })
    }

    fn redemption(&self, holding: TokenUnits, owner: Address) -> Option<Call> {
        let redeem = redeemCall {
            shares: holding.units,
            receiver: owner,
            owner,
        };
        Some(Call::new(holding.token, redeem.abi_encode()))
    }
}

struct Vault {
    name: Labelled,
    asset: Token,
    share: Token,
}

impl Vault {
    async fn find(party: &Party, context: &mut ActionContext<'_>) -> Result<Self> {
        let name = party.resolve(context).await?;
        let node = &context.node;
        let asset = ask(node, &name, assetCall {}).await?;
        // Other kinds of contract have an `asset()` too.
        ask(node, &name, maxRedeemCall::new((name.address,))).await?;
        let asset = TokenRef::Address(asset).resolve(node).await?;
        let share = TokenRef::Address(name.address).resolve(node).await?;
        Ok(Self { name, asset, share })
    }

    /// What redeeming `shares` gives, after any fee.
    async fn worth(&self, node: &Node, shares: U256) -> Result<Amount> {
        let units = ask(node, &self.name, previewRedeemCall { shares }).await?;
        Ok(self.asset.amount(units))
    }

    fn require_asset(&self, token: &Token) -> Result<()> {
        let Self { name, asset, .. } = self;
        if token.asset == asset.asset {
            return Ok(());
        }
        let cause = format!("vault {name} holds {asset}, not {token}");
        let advice = match token.asset {
            Asset::Native => format!("A vault has no native coin. Name {asset}, or get it first."),
            Asset::Contract(_) => format!("Name {asset}, or check the vault's address."),
        };
        Err(Error::input(cause, format!("Nothing was queued. {advice}")))
    }
}

async fn ask<C: SolCall + Sync>(node: &Node, vault: &Labelled, call: C) -> Result<C::Return> {
    node.view(vault.address, &call).await?.ok_or_else(|| {
        let chain = &node.chain;
        let function = C::SIGNATURE;
        Error::input(
            format!("{vault} is no working ERC-4626 vault on {chain}: {function} gives no answer"),
            "Nothing was queued. Check the vault's address, and the chain.",
        )
    })
}

/// Whether more than 0.5% is lost.
fn loses_much(given: &Amount, got: &Amount) -> bool {
    given.units.saturating_sub(got.units) > given.units / U256::from(200)
}

/// How much more each vault takes, after the steps so far.
#[derive(Clone, Default)]
struct Room(BTreeMap<Address, U256>);

impl Room {
    async fn get(context: &ActionContext<'_>, vault: &Vault) -> Result<U256> {
        let kept = context.kept::<Self>().unwrap_or_default();
        if let Some(room) = kept.0.get(&vault.name.address) {
            return Ok(*room);
        }
        let receiver = context.account()?;
        ask(&context.node, &vault.name, maxDepositCall { receiver }).await
    }

    fn set(context: &mut ActionContext<'_>, vault: &Vault, room: U256) {
        let mut kept = context.kept::<Self>().unwrap_or_default();
        kept.0.insert(vault.name.address, room);
        context.keep(kept);
    }
}

struct Deposit;

#[derive(Deserialize, JsonSchema)]
struct DepositArgs {
    #[serde(flatten)]
    quantity: Quantity,
    /// The vault's address, a contact or an ENS name
    vault: Party,
}

#[derive(Serialize, JsonSchema)]
struct Paid {
    vault: Labelled,
    paid: TokenAmount,
    shares: TokenAmount,
    /// What redeeming those shares would give.
    worth: TokenAmount,
}

impl Action for Deposit {
    type Args = DepositArgs;
    type Output = Paid;
    const SPEC: Spec = Spec {
        wording: Wording {
            patterns: &[
                "deposit|supply {amount:amount} in|into|to {venue} [at] {vault:address}",
                "deposit|supply {amount:amount} in|into|to {vault:address} {venue}",
            ],
            ..Wording::NONE
        },
        examples: &[
            "deposit 100 USDC into vault <vault>",
            "deposit 100 DAI into the ERC-4626 vault <capped-vault>",
        ],
        identified_by: Some(&["vault"]),
        ..Spec::composes("vault_deposit", "Stage a deposit in an ERC-4626 vault.")
    };

    async fn run(args: DepositArgs, context: &mut ActionContext<'_>) -> Result<Composed<Paid>> {
        let vault = Vault::find(&args.vault, context).await?;
        let name = &vault.name;
        let paid = args.quantity.resolve(context).await?;
        vault.require_asset(&paid.token)?;
        let room = Room::get(context, &vault).await?;
        if paid.units > room {
            let room = vault.asset.amount(room);
            let cause = format!("vault {name} takes at most {room} more, not {paid}");
            let advice = "Nothing was queued. Deposit no more than that, or use another vault.";
            return Err(Error::input(cause, advice));
        }
        context.spend(&paid).await?;

        let assets = paid.units;
        let shares = ask(&context.node, name, previewDepositCall { assets }).await?;
        let worth = vault.worth(&context.node, shares).await?;
        let shares = vault.share.amount(shares);
        if shares.units.is_zero() || loses_much(&paid, &worth) {
            let cause = if shares.units.is_zero() {
                format!("{paid} would buy no shares in vault {name}")
            } else {
                format!("{paid} would buy shares worth only {worth} in vault {name}")
            };
            let advice = "Nothing was queued. Unless the amount is tiny, the price of a share is \
                          inflated or the fees are high: use another vault.";
            return Err(Error::input(cause, advice));
        }

        let receiver = context.account()?;
        let mut calls = allowances::for_spending(context, &paid, name.address).await?;
        let call = Call::new(name.address, depositCall { assets, receiver }.abi_encode());
        calls.push((call, format!("Deposit {paid} in vault {name}")));
        Room::set(context, &vault, room.saturating_sub(assets));
        context.receive(shares.clone());
        let output = Paid {
            vault: vault.name,
            paid: paid.into(),
            shares: shares.into(),
            worth: worth.into(),
        };
        Ok(Composed::new(output, calls))
    }

    async fn movements(step: &Step, context: &mut ActionContext<'_>) -> Result<Vec<Movement>> {
        movements::of_deposit(step.arguments_as()?, context).await
    }
}

impl fmt::Display for Paid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Deposit {} in vault {}, ", self.paid, self.vault)?;
        write!(f, "for about {}, worth {}.", self.shares, self.worth)
    }
}

struct Withdraw;

#[derive(Deserialize, JsonSchema)]
struct WithdrawArgs {
    /// "all" or a percentage is of the account's shares
    amount: Size,
    /// The vault's asset, or its own address for shares. "all" or a percentage needs none
    token: Option<TokenArg>,
    /// The vault's address, a contact or an ENS name
    vault: Party,
}

#[derive(Serialize, JsonSchema)]
struct Taken {
    vault: Labelled,
    shares: TokenAmount,
    received: TokenAmount,
    /// Whether the shares are fixed, and not what is received.
    redeems: bool,
}

impl WithdrawArgs {
    /// An amount of the asset, or of shares.
    async fn wanted(self, context: &mut ActionContext<'_>, vault: &Vault) -> Result<Amount> {
        let held = context.funds(&vault.share).await?.left;
        let token = match &self.token {
            Some(named) => Some(named.resolve(&context.node).await?),
            None => None,
        };
        let wanted = match &self.amount {
            Size::Share(percent) => vault.share.amount(share_of(held, percent)?),
            Size::Rest => vault.share.amount(held),
            Size::Exact(number) if token.is_none() => {
                let advice = format!("Nothing was queued. Say {number} {}.", vault.asset);
                return Err(Error::input(format!("{number} has no token"), advice));
            }
            size => {
                // An earlier step's result has its own token.
                let implied = if size.is_linked() {
                    None
                } else {
                    Some(&vault.asset)
                };
                let quantity = Quantity {
                    amount: size.clone(),
                    token: token.as_ref().or(implied).map(TokenArg::of),
                };
                quantity.resolve(context).await?
            }
        };
        let token = token.as_ref().unwrap_or(&wanted.token);
        if token.asset != vault.share.asset {
            vault.require_asset(token)?;
        }
        Ok(wanted)
    }
}

/// What the vault holds back of the account's deposit, in the asset.
async fn locked(node: &Node, vault: &Vault, owner: Address, redeems: bool) -> Result<U256> {
    let name = &vault.name;
    let shares = ask(node, name, balanceOfCall { owner }).await?;
    let whole = vault.worth(node, shares).await?.units;
    let open = if redeems {
        let most = ask(node, name, maxRedeemCall { owner }).await?;
        vault.worth(node, most.min(shares)).await?.units
    } else {
        ask(node, name, maxWithdrawCall { owner }).await?
    };
    let locked = whole.saturating_sub(open);
    // A limit may be rounded down, and one base unit must not stop "all".
    let is_rounding = locked == U256::ONE;
    Ok(if is_rounding { U256::ZERO } else { locked })
}

impl Action for Withdraw {
    type Args = WithdrawArgs;
    type Output = Taken;
    const SPEC: Spec = Spec {
        wording: Wording {
            patterns: &[
                "withdraw|redeem {amount:portion} from|in {venue} [at] {vault:address}",
                "withdraw|redeem {amount:portion} from|in {vault:address} {venue}",
            ],
            ..Wording::NONE
        },
        examples: &[
            "withdraw 50 USDC from vault <vault>",
            "withdraw half from vault <vault>",
            "redeem all from vault <capped-vault>",
        ],
        identified_by: Some(&["vault"]),
        ..Spec::composes("vault_withdraw", "Stage an ERC-4626 vault withdrawal.")
    };

    async fn run(args: WithdrawArgs, context: &mut ActionContext<'_>) -> Result<Composed<Taken>> {
        let vault = Vault::find(&args.vault, context).await?;
        let name = &vault.name;
        let node = context.node.clone();
        let owner = context.account()?;
        let held = context.funds(&vault.share).await?.left;
        let wanted = args.wanted(context, &vault).await?;
        if held.is_zero() {
            let cause = format!("{owner} has no shares in vault {name}");
            let advice = "Nothing was queued. Check the address, or sign a pending deposit first.";
            return Err(Error::new(Code::InsufficientBalance, cause, advice));
        }

        let redeems = wanted.token.asset == vault.share.asset;
        let shares = if redeems {
            wanted.units
        } else {
            ask(&node, name, previewWithdrawCall::new((wanted.units,))).await?
        };
        let whole = vault.worth(&node, held).await?;
        if shares > held {
            let held = vault.share.amount(held);
            let cause = format!("{owner} has only {whole} in vault {name}, as {held}");
            let advice = "Nothing was queued. Ask for less, or withdraw all.";
            return Err(Error::new(Code::InsufficientBalance, cause, advice));
        }
        let cost = vault.worth(&node, shares).await?;
        let received = if redeems { cost.clone() } else { wanted };
        let locked = locked(&node, &vault, owner, redeems).await?;
        let most = vault.asset.amount(whole.units.saturating_sub(locked));
        if received.units > most.units {
            let cause = format!("vault {name} gives at most {most} now, not {received}");
            let advice = "Nothing was queued. Withdraw no more than that, or try again later.";
            return Err(Error::input(cause, advice));
        }
        if received.units.is_zero() || loses_much(&cost, &received) {
            let cause = format!("vault {name} would give {received} for shares worth {cost}");
            let advice = "Nothing was queued. Shares are rounded: ask for more, or withdraw all.";
            return Err(Error::input(cause, advice));
        }

        let data = if redeems {
            redeemCall::new((shares, owner, owner)).abi_encode()
        } else {
            withdrawCall::new((received.units, owner, owner)).abi_encode()
        };
        let call = Call::new(name.address, data);
        let room = Room::get(context, &vault).await?;
        Room::set(context, &vault, room.saturating_add(received.units));
        let shares = vault.share.amount(shares);
        context.spend(&shares).await?;
        context.keep(movements::Redemption {
            shares: shares.clone(),
            worth: cost,
        });
        context.receive(received.clone());
        let output = Taken {
            vault: vault.name,
            shares: shares.into(),
            received: received.into(),
            redeems,
        };
        let description = output.to_string().trim_end_matches('.').to_owned();
        Ok(Composed::new(output, vec![(call, description)]))
    }

    async fn movements(step: &Step, context: &mut ActionContext<'_>) -> Result<Vec<Movement>> {
        movements::of_withdrawal(step.arguments_as()?, context).await
    }
}

impl fmt::Display for Taken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let vault = &self.vault;
        let shares = &self.shares;
        let assets = &self.received;
        if self.redeems {
            write!(f, "Redeem {shares} from vault {vault}, for about {assets}.")
        } else {
            write!(
                f,
                "Withdraw {assets} from vault {vault}, for about {shares}."
            )
        }
    }
}
