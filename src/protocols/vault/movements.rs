//! What a deposit in a vault, or a withdrawal from one, asks for.

use super::{DepositArgs, Vault, WithdrawArgs, ask, previewWithdrawCall};
use crate::protocol::ActionContext;
use crate::types::{Amount, Asset, Holding, Movement, Result};

/// The shares that a withdrawal takes.
#[derive(Clone)]
pub(super) struct Redemption {
    pub shares: Amount,
    /// In the vault's asset.
    pub worth: Amount,
}

pub(super) async fn of_deposit(
    args: DepositArgs,
    context: &mut ActionContext<'_>,
) -> Result<Vec<Movement>> {
    let vault = args.vault.resolve(context).await?.address;
    let paid = context.paid_amount(&args.quantity).await?;
    let gets = match context.node.chain.token_at(vault) {
        Some(_) => Holding::Wallet(Asset::Contract(vault)),
        None => Holding::Deposit(paid.asset()),
    };
    let gives = Holding::Wallet(paid.asset());
    Ok(vec![Movement::at_any_rate(gives, paid.most, gets)])
}

pub(super) async fn of_withdrawal(
    args: WithdrawArgs,
    context: &mut ActionContext<'_>,
) -> Result<Vec<Movement>> {
    let Redemption { shares, worth } = match context.kept::<Redemption>() {
        Some(redemption) if context.resolved.has_run => redemption,
        _ => look_up(args, context).await?,
    };
    let asset = worth.token.asset;
    let most_worth = Movement::with_price_room(worth.units);
    context.expect_proceeds(worth.token.amount(most_worth));
    let gets = Holding::Wallet(asset);
    // A listed token counts as itself, and not as what it stands for.
    let movement = if shares.token.is_listed() {
        let most = Movement::with_price_room(shares.units);
        Movement::at_any_rate(Holding::Wallet(shares.token.asset), most, gets)
    } else {
        Movement::at_any_rate(Holding::Deposit(asset), most_worth, gets)
    };
    Ok(vec![movement])
}

async fn look_up(args: WithdrawArgs, context: &mut ActionContext<'_>) -> Result<Redemption> {
    let vault = Vault::find(&args.vault, context).await?;
    let wanted = args.wanted(context, &vault).await?;
    if wanted.token.asset == vault.share.asset {
        return Ok(Redemption {
            worth: vault.worth(&context.node, wanted.units).await?,
            shares: wanted,
        });
    }
    let preview = previewWithdrawCall {
        assets: wanted.units,
    };
    let shares = ask(&context.node, &vault.name, preview).await?;
    Ok(Redemption {
        shares: vault.share.amount(shares),
        worth: wanted,
    })
}
