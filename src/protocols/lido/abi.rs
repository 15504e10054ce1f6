//! Lido's functions, and how their calls read.

use alloy::sol;

use crate::decode::{Decoder, Reader, Sense};

sol! {
    struct WithdrawalStatus {
        uint256 stEth;
        uint256 shares;
        address owner;
        uint256 timestamp;
        bool isFinalized;
        bool isClaimed;
    }

    function submit(address referral) payable;
    function wrap(uint256 amount);
    function unwrap(uint256 amount);
    function getWstETHByStETH(uint256 amount) returns (uint256);
    function getStETHByWstETH(uint256 amount) returns (uint256);
    function requestWithdrawals(uint256[] amounts, address owner);
    function requestWithdrawalsWstETH(uint256[] amounts, address owner);
    function getWithdrawalRequests(address owner) returns (uint256[]);
    function getWithdrawalStatus(uint256[] ids) returns (WithdrawalStatus[]);
    function claimWithdrawal(uint256 id);

    event WithdrawalRequested(
        uint256 indexed id, address indexed requestor, address indexed owner,
        uint256 stEth, uint256 shares
    );
}

pub const FUNCTIONS: &[Decoder] = &[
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

/// An owner of zero means the caller.
fn requests(r: &mut Reader<'_>) {
    if !r.address("owner").is_zero() {
        r.payee("owner");
    }
}
