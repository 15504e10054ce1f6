//! How the Universal Router's commands read. Those that differ between its versions stay undecoded.

use super::swap_fields::{Ends, amounts, pays_out_at_least, pays_to, recipient};
use crate::decode::{Claim, Decoder, Reader, Sense};
use crate::standards::permit2;
use crate::types::Asset;

/// The top bit of a command lets it fail, and the next is unused.
const ALLOW_REVERT: u8 = 0x80;
const COMMAND_MASK: u8 = 0x3f;

pub const FUNCTIONS: &[Decoder] = &[
    Decoder("execute(bytes commands, bytes[] inputs)", execute),
    Decoder(
        "execute(bytes commands, bytes[] inputs, uint256 deadline)",
        execute,
    ),
];

const COMMANDS: &[(u8, Decoder)] = &[
    (
        0x00,
        Decoder(
            "V3_SWAP_EXACT_IN(address recipient, uint amountIn, uint amountOutMin, bytes path, \
             bool payerIsUser)",
            swap,
        ),
    ),
    (
        0x01,
        Decoder(
            "V3_SWAP_EXACT_OUT(address recipient, uint amountOut, uint amountInMax, bytes path, \
             bool payerIsUser)",
            swap,
        ),
    ),
    (
        0x02,
        Decoder(
            "PERMIT2_TRANSFER_FROM(address token, address recipient, uint160 amount)",
            pays,
        ),
    ),
    (
        0x03,
        Decoder(
            "PERMIT2_PERMIT_BATCH(((address token, uint160 amount, uint48 expiration, \
             uint48 nonce)[] details, address spender, uint256 sigDeadline) permit, \
             bytes signature)",
            |r| permit2::allowances(r, "permit."),
        ),
    ),
    (
        0x04,
        Decoder(
            "SWEEP(address token, address recipient, uint256 amountMin)",
            pays,
        ),
    ),
    (
        0x05,
        Decoder(
            "TRANSFER(address token, address recipient, uint256 amount)",
            pays,
        ),
    ),
    (
        0x06,
        Decoder(
            "PAY_PORTION(address token, address recipient, uint256 bips)",
            pays,
        ),
    ),
    (
        0x08,
        Decoder(
            "V2_SWAP_EXACT_IN(address recipient, uint amountIn, uint amountOutMin, \
             address[] path, bool payerIsUser)",
            swap,
        ),
    ),
    (
        0x09,
        Decoder(
            "V2_SWAP_EXACT_OUT(address recipient, uint amountOut, uint amountInMax, \
             address[] path, bool payerIsUser)",
            swap,
        ),
    ),
    (
        0x0a,
        Decoder(
            "PERMIT2_PERMIT(((address token, uint160 amount, uint48 expiration, \
             uint48 nonce) details, address spender, uint256 sigDeadline) permit, bytes signature)",
            |r| permit2::allowances(r, "permit."),
        ),
    ),
    (
        0x0b,
        Decoder("WRAP_ETH(address recipient, uint256 amount)", pays),
    ),
    (
        0x0c,
        Decoder("UNWRAP_WETH(address recipient, uint256 amountMin)", pays),
    ),
    (
        0x0d,
        Decoder(
            "PERMIT2_TRANSFER_FROM_BATCH((address from, address to, uint160 amount, \
             address token)[] transfers)",
            transfers,
        ),
    ),
    (
        0x0e,
        Decoder(
            "BALANCE_CHECK_ERC20(address owner, address token, uint256 minBalance)",
            |_| {},
        ),
    ),
    (
        0x21,
        Decoder("EXECUTE_SUB_PLAN(bytes commands, bytes[] inputs)", execute),
    ),
];

fn execute(r: &mut Reader<'_>) {
    r.mark("deadline", Sense::Time);
    for (command, input) in r.bytes("commands").iter().zip(r.items("inputs")) {
        let number = command & COMMAND_MASK;
        match COMMANDS.iter().find(|(known, _)| *known == number) {
            Some((_, decoder)) => {
                r.runs(&input, decoder);
                if command & ALLOW_REVERT != 0 {
                    r.last_may_fail();
                }
            }
            None => {
                // It may well take what an earlier command left. The trace shows whether it does.
                r.claim(&input, Claim::Collects);
                r.leave_undecoded(format!("its command {command:#04x} is not known"));
            }
        }
    }
}

fn swap(r: &mut Reader<'_>) {
    let ends = if r.items("path").is_empty() {
        Ends::of_packed(r)
    } else {
        Ends::of_list(r)
    };
    amounts(r, ends, "amountOutMin", "amountInMax");
    recipient(r, "recipient");
}

fn pays(r: &mut Reader<'_>) {
    let mut asset = Asset::Native;
    if r.has("token") && !r.address("token").is_zero() {
        asset = Asset::Contract(r.address("token"));
    }
    r.mark("amount", Sense::Amount(asset));
    if r.has("amountMin") {
        let least = r.amount("amountMin", asset);
        pays_out_at_least(r, asset, least);
    }
    r.claim("to", Claim::Collects);
    recipient(r, "recipient");
}

fn transfers(r: &mut Reader<'_>) {
    for item in r.items("transfers") {
        let field = format!("{item}.to");
        let to = r.address(&field);
        pays_to(r, &field, to);
    }
}
