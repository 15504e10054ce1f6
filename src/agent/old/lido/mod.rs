//! Lido: staked ETH, its wrapped form, and the queue that turns it back into ETH.

pub mod contracts;

use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolEvent};

use self::contracts::WITHDRAWAL_QUEUE;
use super::context::{Calls, out_of_order};
use super::{ActionContext, Quantity, ToolOutput, allowances};
use crate::chain::Chain;
use crate::decode::{Decoder, Decoders, Reader, Sense};
use crate::protocol::{Booking, Info, Protocol, TracedCall};
use crate::types::{Amount, Asset, Call, Code, Error, MAX_BATCH, Result, Timestamp, Token};

sol! {
    struct Withdrawal { uint256 stEth; uint256 shares; address owner; uint256 timestamp; bool isFinalized; bool isClaimed; }

    function submit(address referral) payable;
    function wrap(uint256 amount);
    function unwrap(uint256 amount);
    function getWstETHByStETH(uint256 amount) returns (uint256);
    function getStETHByWstETH(uint256 amount) returns (uint256);
    function requestWithdrawals(uint256[] amounts, address owner);
    function requestWithdrawalsWstETH(uint256[] amounts, address owner);
    function getWithdrawalRequests(address owner) returns (uint256[]);
    function getWithdrawalStatus(uint256[] ids) returns (Withdrawal[]);
    function claimWithdrawal(uint256 id);

    event WithdrawalRequested(uint256 indexed id, address indexed requestor, address indexed owner, uint256 stEth, uint256 shares);
}

pub const STETH: &str = "stETH";
pub(super) const WSTETH: &str = "wstETH";
/// stETH counts in shares, so an amount can arrive this many wei short.
pub const ROUNDING: U256 = U256::from_limbs([2, 0, 0, 0]);
/// The queue takes 100 wei to 1,000 stETH in one request.
const SMALLEST_REQUEST: u64 = 100;
const LARGEST_REQUEST: u128 = 1_000 * 10u128.pow(18);

pub(super) const FUNCTIONS: &[Decoder] = &[
    Decoder("submit(address referral)", |_| {}),
    Decoder("wrap(uint256 amount)", |_| {}),
    Decoder("unwrap(uint256 amount)", |r| {
        r.mark("amount", Sense::Amount(r.itself()))
    }),
    Decoder(
        "requestWithdrawals(uint256[] amounts, address owner)",
        requests,
    ),
    Decoder(
        "requestWithdrawalsWstETH(uint256[] amounts, address owner)",
        requests,
    ),
    Decoder("claimWithdrawal(uint256 requestId)", |_| {}),
    Decoder(
        "claimWithdrawals(uint256[] requestIds, uint256[] hints)",
        |_| {},
    ),
    Decoder(
        "claimWithdrawalsTo(uint256[] requestIds, uint256[] hints, address recipient)",
        |r| r.payee("recipient"),
    ),
];

/// Zero means the caller.
fn requests(r: &mut Reader<'_>) {
    if !r.address("owner").is_zero() {
        r.payee("owner");
    }
}

pub(super) fn is(chain: &Chain, token: &Token, symbol: &str) -> bool {
    chain
        .token_named(symbol)
        .is_some_and(|listed| listed.asset == token.asset)
}

struct Deployment {
    queue: Address,
    steth: (Address, Token),
    wsteth: (Address, Token),
}

impl Deployment {
    /// Other chains have bridged copies of the tokens, which can be neither minted nor redeemed there.
    fn on(chain: &Chain) -> Result<Self> {
        let token = |symbol: &str| {
            chain
                .token_named(symbol)
                .and_then(|token| Some((token.asset.address()?, token)))
        };
        let parts = || {
            Some(Self {
                queue: chain.contract(WITHDRAWAL_QUEUE).ok()?,
                steth: token(STETH)?,
                wsteth: token(WSTETH)?,
            })
        };
        parts().ok_or_else(|| {
            Error::new(
                Code::Unsupported,
                format!("Lido is not on {chain}"),
                "Add \"on Ethereum\", or swap for wstETH here.",
            )
        })
    }
}

pub(super) async fn stake(
    context: &mut ActionContext<'_>,
    quantity: &Quantity,
) -> Result<ToolOutput> {
    let Deployment {
        steth: (contract, steth),
        ..
    } = Deployment::on(&context.node.chain)?;
    let amount = quantity.resolve(context).await?;
    if amount.token.asset != Asset::Native {
        return Err(Error::input(
            format!("Lido stakes only ETH, not {}", amount.token),
            "Unwrap it or swap it for ETH first.",
        ));
    }
    context.spend(&amount).await?;
    context.receive(steth.amount(amount.units.saturating_sub(ROUNDING)));
    let call = Call::new(
        contract,
        submitCall {
            referral: Address::ZERO,
        }
        .abi_encode(),
    )
    .paying(amount.units);
    let output = ToolOutput::of(context, vec![(call, format!("Stake {amount} with Lido"))]);
    Ok(output
        .adding("You get as much stETH, whose balance grows with the rewards. Unstaking usually takes 1 to 5 days."))
}

pub(super) async fn wrap(context: &mut ActionContext<'_>, amount: &Amount) -> Result<ToolOutput> {
    let Deployment {
        wsteth: (contract, wsteth),
        ..
    } = Deployment::on(&context.node.chain)?;
    context.spend(amount).await?;
    let worth = context
        .node
        .view(
            contract,
            &getWstETHByStETHCall {
                amount: amount.units,
            },
        )
        .await?;
    let worth = worth.ok_or_else(|| out_of_order(&context.node, contract))?;
    let mut calls = allowances::for_spending(context, amount, contract).await?;
    calls.push((
        Call::new(
            contract,
            wrapCall {
                amount: amount.units,
            }
            .abi_encode(),
        ),
        format!("Wrap {amount} into {wsteth}"),
    ));
    context.receive(wsteth.amount(worth.saturating_sub(ROUNDING)));
    Ok(ToolOutput::of(context, calls).adding(format!("You get about {}.", wsteth.amount(worth))))
}

pub(super) async fn unwrap(context: &mut ActionContext<'_>, amount: &Amount) -> Result<ToolOutput> {
    let lido = Deployment::on(&context.node.chain)?;
    context.spend(amount).await?;
    let worth = in_steth(context, &lido, amount).await?;
    let steth = &lido.steth.1;
    context.receive(steth.amount(worth.saturating_sub(ROUNDING)));
    let call = Call::new(
        lido.wsteth.0,
        unwrapCall {
            amount: amount.units,
        }
        .abi_encode(),
    );
    Ok(ToolOutput::of(
        context,
        vec![(call, format!("Unwrap {amount} into {steth}"))],
    )
    .adding(format!("You get about {}.", steth.amount(worth))))
}

async fn in_steth(context: &ActionContext<'_>, lido: &Deployment, amount: &Amount) -> Result<U256> {
    if amount.token == lido.steth.1 {
        return Ok(amount.units);
    }
    let worth = context
        .node
        .view(
            lido.wsteth.0,
            &getStETHByWstETHCall {
                amount: amount.units,
            },
        )
        .await?;
    worth.ok_or_else(|| out_of_order(&context.node, lido.wsteth.0))
}

pub(super) async fn unstake(
    context: &mut ActionContext<'_>,
    quantity: &Quantity,
) -> Result<ToolOutput> {
    let lido = Deployment::on(&context.node.chain)?;
    let amount = quantity.resolve(context).await?;
    let owner = context.account()?;
    if ![&lido.steth.1, &lido.wsteth.1].contains(&&amount.token) {
        return Err(Error::input(
            format!("Lido redeems stETH and wstETH, not {}", amount.token),
            "Name one of the two.",
        ));
    }
    context.spend(&amount).await?;
    let worth = in_steth(context, &lido, &amount).await?;
    // The margin keeps each part under the limit should wstETH gain before it is mined.
    let margin = if amount.token == lido.steth.1 {
        U256::ZERO
    } else {
        worth / U256::from(100)
    };
    let parts = usize::try_from(
        worth
            .saturating_add(margin)
            .div_ceil(U256::from(LARGEST_REQUEST)),
    )
    .unwrap_or(usize::MAX);
    if worth < U256::from(SMALLEST_REQUEST) || parts > 50 {
        return Err(Error::input(
            format!("{amount} is outside what one message can unstake"),
            "Give between 100 wei and 50,000 stETH.",
        ));
    }
    let (part, extra) = amount.units.div_rem(U256::from(parts));
    let amounts: Vec<U256> = (0..parts)
        .map(|index| part + U256::from(U256::from(index) < extra))
        .collect();
    let data = match amount.token == lido.steth.1 {
        true => requestWithdrawalsCall { amounts, owner }.abi_encode(),
        false => requestWithdrawalsWstETHCall { amounts, owner }.abi_encode(),
    };
    let mut calls = allowances::for_spending(context, &amount, lido.queue).await?;
    calls.push((
        Call::new(lido.queue, data),
        format!("Request the withdrawal of {amount} from Lido"),
    ));
    Ok(ToolOutput::of(context, calls).adding(format!(
        "It is worth {}, usually takes 1 to 5 days, and cannot be taken back. Then say \"claim my Lido withdrawals\".",
        context.node.chain.native.amount(worth)
    )))
}

pub(super) async fn withdrawals(context: &ActionContext<'_>) -> Result<ToolOutput> {
    let (_, open) = unclaimed(context).await?;
    let mut reply = format!(
        "{} has {} unclaimed Lido withdrawal(s).",
        context.account()?,
        open.len()
    );
    for (id, request) in &open {
        let since = Timestamp::from_seconds(request.timestamp.saturating_to());
        let state = if request.isFinalized {
            "ready to claim".into()
        } else {
            format!("waiting since {since}")
        };
        reply += &format!(
            "\n  #{id}: {}, {state}",
            context.node.chain.native.amount(request.stEth)
        );
    }
    Ok(ToolOutput::reply(reply))
}

pub(super) async fn claim(
    context: &mut ActionContext<'_>,
    wanted: Option<U256>,
) -> Result<ToolOutput> {
    let (queue, open) = unclaimed(context).await?;
    let native = context.node.chain.native.clone();
    let ready = open
        .iter()
        .filter(|(id, request)| request.isFinalized && wanted.is_none_or(|wanted| wanted == *id));
    let call = |(id, request): &(U256, Withdrawal)| {
        (
            Call::new(queue, claimWithdrawalCall { id: *id }.abi_encode()),
            format!(
                "Claim up to {} from Lido withdrawal #{id}",
                native.amount(request.stEth)
            ),
        )
    };
    let calls: Calls = ready.take(MAX_BATCH).map(call).collect();
    Ok(match calls.len() {
        0 => withdrawals(context)
            .await?
            .adding("Nothing that you asked for is ready, so nothing was queued."),
        1 => ToolOutput::of(context, calls),
        count => ToolOutput {
            reply: format!("Claim {count} Lido withdrawals."),
            calls,
            ..ToolOutput::default()
        },
    })
}

async fn unclaimed(context: &ActionContext<'_>) -> Result<(Address, Vec<(U256, Withdrawal)>)> {
    let node = &context.node;
    let queue = Deployment::on(&context.node.chain)?.queue;
    let owner = context.account()?;
    let mut ids = node
        .view(queue, &getWithdrawalRequestsCall { owner })
        .await?
        .ok_or_else(|| out_of_order(node, queue))?;
    ids.sort_unstable();
    let states = node
        .view(queue, &getWithdrawalStatusCall { ids: ids.clone() })
        .await?
        .ok_or_else(|| out_of_order(node, queue))?;
    Ok((
        queue,
        ids.into_iter()
            .zip(states)
            .filter(|(_, request)| !request.isClaimed)
            .collect(),
    ))
}

pub struct Lido;

const INFO: Info = Info {
    deployments: contracts::DEPLOYMENTS,
    ..Info::new(
        "lido",
        "Lido",
        "Stake ETH, wrap and unwrap stETH, request and claim withdrawals",
    )
};

impl Protocol for Lido {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            functions: &[FUNCTIONS],
            ..Decoders::NONE
        }
    }

    /// The queue takes the stETH of a request, unless that is made for someone else.
    fn bookings(&self, call: &TracedCall<'_>) -> Vec<Booking> {
        let queues = call.chain.addresses_of(WITHDRAWAL_QUEUE);
        let requests = call
            .logs
            .iter()
            .filter(|log| queues.contains(&log.address))
            .filter_map(|log| WithdrawalRequested::decode_log(log).ok());
        let mut bookings = Vec::new();
        for request in requests {
            let Some(steth) = call.chain.token_named(STETH) else {
                break;
            };
            let units = if request.owner == call.account {
                request.stEth.saturating_add(ROUNDING)
            } else {
                U256::ZERO
            };
            bookings.push(Booking::Intake {
                holder: call.to,
                asset: steth.asset,
                units,
            });
        }
        bookings
    }
}
