//! How bridges' calls read. They pay out on another chain, so their fields are the only evidence.

use alloy::primitives::Address;

use super::message::Burn;
use crate::decode::{Claim, Decoder, Reader, Sense};
use crate::types::Asset;

pub const FUNCTIONS: &[Decoder] = &[
    // CCTP, versions 1 and 2.
    Decoder(
        "depositForBurn(uint256 amount, uint32 destinationDomain, bytes32 mintRecipient, address burnToken)",
        cctp,
    ),
    Decoder(
        "depositForBurnWithCaller(uint256 amount, uint32 destinationDomain, bytes32 mintRecipient, address burnToken, \
         bytes32 destinationCaller)",
        cctp,
    ),
    Decoder(
        "depositForBurn(uint256 amount, uint32 destinationDomain, bytes32 mintRecipient, address burnToken, \
         bytes32 destinationCaller, uint256 maxFee, uint32 minFinalityThreshold)",
        cctp,
    ),
    Decoder(
        "depositForBurnWithHook(uint256 amount, uint32 destinationDomain, bytes32 mintRecipient, address burnToken, \
         bytes32 destinationCaller, uint256 maxFee, uint32 minFinalityThreshold, bytes hookData)",
        cctp,
    ),
    Decoder(
        "receiveMessage(bytes message, bytes attestation)",
        |r| match Burn::read(&r.bytes("message")) {
            Some(burn) => r.claim("message", Claim::Payee(burn.recipient)),
            None => r.leave_undecoded("its message is no burn of CCTP V2".into()),
        },
    ),
    // Across.
    Decoder(
        "depositV3(address depositor, address recipient, address inputToken, address outputToken, uint256 inputAmount, \
         uint256 outputAmount, uint256 destinationChainId, address exclusiveRelayer, uint32 quoteTimestamp, \
         uint32 fillDeadline, uint32 exclusivityDeadline, bytes message)",
        across,
    ),
    Decoder(
        "depositV3Now(address depositor, address recipient, address inputToken, address outputToken, uint256 inputAmount, \
         uint256 outputAmount, uint256 destinationChainId, address exclusiveRelayer, uint32 fillDeadlineOffset, \
         uint32 exclusivityDeadline, bytes message)",
        across,
    ),
    Decoder(
        "deposit(bytes32 depositor, bytes32 recipient, bytes32 inputToken, bytes32 outputToken, uint256 inputAmount, \
         uint256 outputAmount, uint256 destinationChainId, bytes32 exclusiveRelayer, uint32 quoteTimestamp, \
         uint32 fillDeadline, uint32 exclusivityParameter, bytes message)",
        across,
    ),
    // Stargate V2, and LayerZero's tokens.
    Decoder(
        "send((uint32 dstEid, bytes32 to, uint256 amountLD, uint256 minAmountLD, bytes extraOptions, bytes composeMsg, \
         bytes oftCmd) sendParam, (uint256 nativeFee, uint256 lzTokenFee) fee, address refundAddress)",
        stargate,
    ),
    Decoder(
        "sendToken((uint32 dstEid, bytes32 to, uint256 amountLD, uint256 minAmountLD, bytes extraOptions, bytes composeMsg, \
         bytes oftCmd) sendParam, (uint256 nativeFee, uint256 lzTokenFee) fee, address refundAddress)",
        stargate,
    ),
    // OP-stack chains.
    Decoder(
        "depositETH(uint32 _minGasLimit, bytes _extraData)",
        standard,
    ),
    Decoder("bridgeETH(uint32 _minGasLimit, bytes _extraData)", standard),
    Decoder(
        "depositETHTo(address _to, uint32 _minGasLimit, bytes _extraData)",
        standard,
    ),
    Decoder(
        "bridgeETHTo(address _to, uint32 _minGasLimit, bytes _extraData)",
        standard,
    ),
    Decoder(
        "depositERC20(address _token, address _remoteToken, uint256 _amount, uint32 _minGasLimit, bytes _extraData)",
        standard,
    ),
    Decoder(
        "bridgeERC20(address _token, address _remoteToken, uint256 _amount, uint32 _minGasLimit, bytes _extraData)",
        standard,
    ),
    Decoder(
        "depositERC20To(address _token, address _remoteToken, address _to, uint256 _amount, uint32 _minGasLimit, bytes _extraData)",
        standard,
    ),
    Decoder(
        "bridgeERC20To(address _token, address _remoteToken, address _to, uint256 _amount, uint32 _minGasLimit, bytes _extraData)",
        standard,
    ),
    // Arbitrum.
    Decoder(
        "outboundTransfer(address _token, address _to, uint256 _amount, uint256 _maxGas, uint256 _gasPriceBid, bytes _data)",
        standard,
    ),
    Decoder(
        "outboundTransferCustomRefund(address _token, address _refundTo, address _to, uint256 _amount, uint256 _maxGas, \
         uint256 _gasPriceBid, bytes _data)",
        |r| {
            standard(r);
            r.payee("_refundTo");
        },
    ),
    // zkSync.
    Decoder(
        "requestL2Transaction(address _contractL2, uint256 _l2Value, bytes _calldata, uint256 _l2GasLimit, \
         uint256 _l2GasPerPubdataByteLimit, bytes[] _factoryDeps, address _refundRecipient)",
        |r| {
            r.amount("_l2Value", Asset::Native);
            recipient(r, "_contractL2");
            // Zero gives the refund to the sender.
            if !r.address("_refundRecipient").is_zero() {
                r.payee("_refundRecipient");
            }
        },
    ),
];

/// An address, also one that is left-padded to 32 bytes, and whether the field holds nothing more.
fn account(r: &mut Reader<'_>, path: &str) -> (Address, bool) {
    if !r.has_bytes(path) {
        return (r.address(path), true);
    }
    let word = r.bytes(path);
    let (padding, address) = word
        .split_last_chunk::<20>()
        .map_or((&[][..], Address::ZERO), |(rest, last)| (rest, last.into()));
    let exact = padding.iter().all(|byte| *byte == 0);
    if exact {
        r.mark(path, Sense::StandsFor(address));
    }
    (address, exact)
}

fn recipient(r: &mut Reader<'_>, path: &str) {
    let (to, exact) = account(r, path);
    r.claim(path, Claim::BridgePayee { to, exact });
}

fn cctp(r: &mut Reader<'_>) {
    let token = r.token("burnToken");
    r.amount("amount", token);
    r.mark("maxFee", Sense::Amount(token));
    recipient(r, "mintRecipient");
    // Only that caller could ever complete the transfer.
    if r.has("destinationCaller") && account(r, "destinationCaller") != (Address::ZERO, true) {
        recipient(r, "destinationCaller");
    }
}

fn across(r: &mut Reader<'_>) {
    let (token, _) = account(r, "inputToken");
    r.amount("inputAmount", Asset::Contract(token));
    r.minimum("outputAmount", None);
    recipient(r, "recipient");
    // A deposit that nobody fills is refunded to its depositor.
    let (depositor, _) = account(r, "depositor");
    r.claim("depositor", Claim::Payee(depositor));
}

fn stargate(r: &mut Reader<'_>) {
    r.minimum("sendParam.minAmountLD", None);
    r.amount("fee.nativeFee", Asset::Native);
    recipient(r, "sendParam.to");
    r.payee("refundAddress");
}

fn standard(r: &mut Reader<'_>) {
    if r.has("_token") {
        let token = r.token("_token");
        r.amount("_amount", token);
    }
    match r.has("_to") {
        true => recipient(r, "_to"),
        false => r.claim(
            "to",
            Claim::BridgePayee {
                to: r.caller(),
                exact: true,
            },
        ),
    }
}
