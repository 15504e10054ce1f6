//! How bridges' calls read. They pay out on another chain, so their fields are the only evidence.

use alloy::primitives::{Address, U256};

use super::destinations::FarChain;
use super::message::Burn;
use crate::decode::{Claim, Decoder, Departure, Leaf, Reader, Sense};
use crate::types::Asset;

pub const FUNCTIONS: &[Decoder] = &[
    // CCTP, versions 1 and 2.
    Decoder(
        "depositForBurn(uint256 amount, uint32 destinationDomain, bytes32 mintRecipient, \
         address burnToken)",
        cctp_burn,
    ),
    Decoder(
        "depositForBurnWithCaller(uint256 amount, uint32 destinationDomain, \
         bytes32 mintRecipient, address burnToken, bytes32 destinationCaller)",
        cctp_burn,
    ),
    Decoder(
        "depositForBurn(uint256 amount, uint32 destinationDomain, bytes32 mintRecipient, \
         address burnToken, bytes32 destinationCaller, uint256 maxFee, \
         uint32 minFinalityThreshold)",
        cctp_burn,
    ),
    Decoder(
        "depositForBurnWithHook(uint256 amount, uint32 destinationDomain, bytes32 mintRecipient, \
         address burnToken, bytes32 destinationCaller, uint256 maxFee, \
         uint32 minFinalityThreshold, bytes hookData)",
        cctp_burn,
    ),
    Decoder(
        "receiveMessage(bytes message, bytes attestation)",
        cctp_receive,
    ),
    // Across.
    Decoder(
        "depositV3(address depositor, address recipient, address inputToken, address outputToken, \
         uint256 inputAmount, uint256 outputAmount, uint256 destinationChainId, \
         address exclusiveRelayer, uint32 quoteTimestamp, uint32 fillDeadline, \
         uint32 exclusivityDeadline, bytes message)",
        across,
    ),
    Decoder(
        "depositV3Now(address depositor, address recipient, address inputToken, \
         address outputToken, uint256 inputAmount, uint256 outputAmount, \
         uint256 destinationChainId, address exclusiveRelayer, uint32 fillDeadlineOffset, \
         uint32 exclusivityDeadline, bytes message)",
        across,
    ),
    Decoder(
        "deposit(bytes32 depositor, bytes32 recipient, bytes32 inputToken, bytes32 outputToken, \
         uint256 inputAmount, uint256 outputAmount, uint256 destinationChainId, \
         bytes32 exclusiveRelayer, uint32 quoteTimestamp, uint32 fillDeadline, \
         uint32 exclusivityParameter, bytes message)",
        across,
    ),
    // Stargate V2, and LayerZero's tokens.
    Decoder(
        "send((uint32 dstEid, bytes32 to, uint256 amountLD, uint256 minAmountLD, \
         bytes extraOptions, bytes composeMsg, bytes oftCmd) sendParam, (uint256 nativeFee, \
         uint256 lzTokenFee) fee, address refundAddress)",
        stargate,
    ),
    Decoder(
        "sendToken((uint32 dstEid, bytes32 to, uint256 amountLD, uint256 minAmountLD, \
         bytes extraOptions, bytes composeMsg, bytes oftCmd) sendParam, (uint256 nativeFee, \
         uint256 lzTokenFee) fee, address refundAddress)",
        stargate,
    ),
    // OP-stack chains.
    Decoder(
        "depositETH(uint32 _minGasLimit, bytes _extraData)",
        canonical,
    ),
    Decoder(
        "bridgeETH(uint32 _minGasLimit, bytes _extraData)",
        canonical,
    ),
    Decoder(
        "depositETHTo(address _to, uint32 _minGasLimit, bytes _extraData)",
        canonical,
    ),
    Decoder(
        "bridgeETHTo(address _to, uint32 _minGasLimit, bytes _extraData)",
        canonical,
    ),
    Decoder(
        "depositERC20(address _token, address _remoteToken, uint256 _amount, uint32 _minGasLimit, \
         bytes _extraData)",
        canonical,
    ),
    Decoder(
        "bridgeERC20(address _token, address _remoteToken, uint256 _amount, uint32 _minGasLimit, \
         bytes _extraData)",
        canonical,
    ),
    Decoder(
        "depositERC20To(address _token, address _remoteToken, address _to, uint256 _amount, \
         uint32 _minGasLimit, bytes _extraData)",
        canonical,
    ),
    Decoder(
        "bridgeERC20To(address _token, address _remoteToken, address _to, uint256 _amount, \
         uint32 _minGasLimit, bytes _extraData)",
        canonical,
    ),
    // Arbitrum.
    Decoder(
        "outboundTransfer(address _token, address _to, uint256 _amount, uint256 _maxGas, \
         uint256 _gasPriceBid, bytes _data)",
        canonical,
    ),
    Decoder(
        "outboundTransferCustomRefund(address _token, address _refundTo, address _to, \
         uint256 _amount, uint256 _maxGas, uint256 _gasPriceBid, bytes _data)",
        canonical_with_refund,
    ),
    // zkSync.
    Decoder(
        "requestL2Transaction(address _contractL2, uint256 _l2Value, bytes _calldata, \
         uint256 _l2GasLimit, uint256 _l2GasPerPubdataByteLimit, bytes[] _factoryDeps, \
         address _refundRecipient)",
        zksync,
    ),
];

fn cctp_burn(r: &mut Reader<'_>) {
    let token = r.token("burnToken");
    let amount = r.amount("amount", token);
    let mut fee = U256::ZERO;
    if r.has("maxFee") {
        fee = r.amount("maxFee", token);
    }
    let far = FarChain::of_cctp_domain(r.chain(), r.uint("destinationDomain"));
    let departure = Departure {
        asset: Some(token),
        amount,
        destination: far.show(r),
        least: Some(amount.saturating_sub(fee)),
        arrives_as: None,
    };
    r.claim("destinationDomain", Claim::Departs(departure));
    message(r, "hookData");
    bridge_payee(r, "mintRecipient");
    // Unless it is zero, only that caller could ever complete the transfer.
    if r.has("destinationCaller") && !padded_address(r, "destinationCaller").is_zero() {
        bridge_payee(r, "destinationCaller");
    }
}

fn cctp_receive(r: &mut Reader<'_>) {
    match Burn::read(&r.bytes("message")) {
        Some(burn) => r.claim("message", Claim::Payee(burn.recipient)),
        None => r.leave_undecoded("its message is no burn of CCTP V2".into()),
    }
}

fn across(r: &mut Reader<'_>) {
    let token = Asset::Contract(padded_address(r, "inputToken").address);
    let amount = r.amount("inputAmount", token);
    r.minimum("outputAmount", None);

    let far = FarChain::of_id(r.chain(), r.uint("destinationChainId"));
    let output_token = padded_address(r, "outputToken");
    let mut arrives = None;
    if output_token.is_exact {
        arrives = far.amount_here(r.chain(), output_token.address, r.uint("outputAmount"));
    }
    // The pool wraps the coin that comes with the call.
    let is_paid_in_coin = !r.value().is_zero() && token == r.wrapped(Asset::Native);
    let departure = Departure {
        asset: Some(if is_paid_in_coin {
            Asset::Native
        } else {
            token
        }),
        amount,
        destination: far.show(r),
        least: arrives.as_ref().map(|arrives| arrives.units),
        arrives_as: arrives.map(|arrives| arrives.token.asset),
    };
    r.claim("destinationChainId", Claim::Departs(departure));
    if let Some(least) = departure.least
        && departure.arrives_as == Some(token)
    {
        show_fee(r, amount.saturating_sub(least), Sense::Amount(token));
    }
    message(r, "message");

    bridge_payee(r, "recipient");
    // A deposit that nobody fills is refunded to its depositor.
    let depositor = padded_address(r, "depositor").address;
    r.claim("depositor", Claim::Payee(depositor));
}

fn stargate(r: &mut Reader<'_>) {
    r.minimum("sendParam.minAmountLD", None);
    r.amount("fee.nativeFee", Asset::Native);
    let amount = r.uint("sendParam.amountLD");
    let least = r.uint("sendParam.minAmountLD").min(amount);
    let far = FarChain::of_endpoint(r.chain(), r.uint("sendParam.dstEid"));
    let departure = Departure {
        asset: None,
        amount,
        destination: far.show(r),
        least: Some(least),
        arrives_as: None,
    };
    r.claim("sendParam.dstEid", Claim::Departs(departure));
    show_fee(r, amount - least, Sense::Plain);
    message(r, "sendParam.composeMsg");
    bridge_payee(r, "sendParam.to");
    r.payee("refundAddress");
}

/// A rollup's own bridge. A function with no `_to` pays its caller.
fn canonical(r: &mut Reader<'_>) {
    let mut asset = Asset::Native;
    let mut amount = r.value();
    if r.has("_token") {
        asset = r.token("_token");
        amount = r.amount("_amount", asset);
    }
    let far = FarChain::of_rollup_bridge(r.chain(), r.contract());
    let arrives_whole =
        !r.has("_remoteToken") || far.is_counterpart(r.chain(), asset, r.address("_remoteToken"));
    let departure = Departure {
        asset: Some(asset),
        amount,
        destination: far.show(r),
        least: arrives_whole.then_some(amount),
        arrives_as: None,
    };
    r.claim("to", Claim::Departs(departure));
    if r.has("_to") {
        bridge_payee(r, "_to");
    } else {
        let to = r.caller();
        r.claim("to", Claim::BridgePayee { to, exact: true });
    }
}

fn canonical_with_refund(r: &mut Reader<'_>) {
    canonical(r);
    r.payee("_refundTo");
}

fn zksync(r: &mut Reader<'_>) {
    let amount = r.amount("_l2Value", Asset::Native);
    let far = FarChain::of_rollup_bridge(r.chain(), r.contract());
    let departure = Departure {
        asset: Some(Asset::Native),
        amount,
        destination: far.show(r),
        least: Some(amount),
        arrives_as: None,
    };
    r.claim("to", Claim::Departs(departure));
    message(r, "_calldata");
    bridge_payee(r, "_contractL2");
    // Zero gives the refund to the sender.
    if !r.address("_refundRecipient").is_zero() {
        r.payee("_refundRecipient");
    }
}

fn show_fee(r: &mut Reader<'_>, units: U256, sense: Sense) {
    r.derive("maxFee".into(), Leaf::Uint(units), sense);
}

/// The field at `path`, if there is one, is run on the other chain.
fn message(r: &mut Reader<'_>, path: &str) {
    if r.has(path) && !r.bytes(path).is_empty() {
        r.claim(path, Claim::RunsElsewhere);
    }
}

/// Claims that the address at `path` is paid on the other chain.
fn bridge_payee(r: &mut Reader<'_>, path: &str) {
    let payee = padded_address(r, path);
    let claim = Claim::BridgePayee {
        to: payee.address,
        exact: payee.is_exact,
    };
    r.claim(path, claim);
}

/// The last 20 bytes of a field.
struct PaddedAddress {
    address: Address,
    /// Whether all bytes before them are zero.
    is_exact: bool,
}

impl PaddedAddress {
    fn exact(address: Address) -> Self {
        Self {
            address,
            is_exact: true,
        }
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        let Some((padding, address)) = bytes.split_last_chunk::<20>() else {
            return Self::exact(Address::ZERO);
        };
        Self {
            address: address.into(),
            is_exact: padding.iter().all(|byte| *byte == 0),
        }
    }

    fn is_zero(&self) -> bool {
        self.is_exact && self.address.is_zero()
    }
}

/// Reads an `address`, or a `bytes32` that holds one padded on the left.
fn padded_address(r: &mut Reader<'_>, path: &str) -> PaddedAddress {
    if !r.has_bytes(path) {
        return PaddedAddress::exact(r.address(path));
    }
    let padded = PaddedAddress::from_bytes(&r.bytes(path));
    if padded.is_exact {
        r.mark(path, Sense::StandsFor(padded.address));
    }
    padded
}
