//! Sends tokens and the native coin.

use alloy::primitives::Bytes;
use alloy::sol_types::SolCall;

use super::{ActionContext, Party, Quantity, ToolOutput};
use crate::standards::erc20::transferCall;
use crate::types::{Asset, Call, Result};

pub(super) async fn send(
    context: &mut ActionContext<'_>,
    quantity: &Quantity,
    to: &Party,
) -> Result<ToolOutput> {
    let (to, label) = to.resolve(context).await?;
    let amount = quantity.resolve_for(context, to).await?;
    context.spend(&amount).await?;
    let call = match amount.token.asset {
        Asset::Native => Call::new(to, Bytes::new()).paying(amount.units),
        Asset::Contract(token) => Call::new(
            token,
            transferCall {
                to,
                amount: amount.units,
            }
            .abi_encode(),
        ),
    };
    let output = ToolOutput::of(context, vec![(call, format!("Send {amount} to {label}"))]);
    Ok(output.adding(if to == context.account()? { "That is the paying account's own address, so nothing changes hands. Under a permission it still uses up the limit." } else { "" }))
}
