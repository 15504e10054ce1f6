//! Lido.

mod contracts;

use alloy::primitives::U256;
use alloy::sol;
use alloy::sol_types::SolEvent;

use self::contracts::WITHDRAWAL_QUEUE;
use crate::decode::{Decoder, Decoders, Reader, Sense};
use crate::protocol::{Booking, TracedCall};
use crate::protocol::{Info, Protocol};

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

/// stETH counts in shares, so an amount can arrive this many wei short.
pub const ROUNDING: U256 = U256::from_limbs([2, 0, 0, 0]);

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
