//! What a protocol or a standard registers, so that its calls, messages and reverts can be read.

use super::Reader;
use crate::chain::Contract;

/// How to read one function or one EIP-712 message.
///
/// The first part is the function's signature with the names of its parameters, or the message's
/// primary type. The second runs once the input is unpacked into fields, and says through the
/// [`Reader`] what they mean:
///
/// ```text
/// Decoder("supply(address asset, uint256 amount, address onBehalfOf)", |r| {
///     let asset = r.token("asset");
///     r.amount("amount", asset);
///     r.payee("onBehalfOf");
/// })
/// ```
///
/// The review shows every field, whether or not the decoder mentions it. But a call that has a
/// decoder is not reported as undecoded, so **claim every address that is paid, credited or given a
/// right**, and call [`Reader::leave_undecoded`] for any input that you cannot explain.
///
/// A decoder sees only the input: it cannot read the chain.
pub struct Decoder(pub &'static str, pub fn(&mut Reader<'_>));

/// All that one protocol or standard can decode. Start from [`Decoders::NONE`].
#[derive(Clone, Copy)]
pub struct Decoders {
    /// Recognised by their selector, on any contract. Only one protocol may list a selector.
    pub functions: &'static [&'static [Decoder]],
    /// Recognised only on the addresses of a role, where they outrank `functions`. Use this for a
    /// selector that means something else on other contracts.
    pub bound_functions: &'static [(Contract, &'static [Decoder])],
    /// As `functions`, for those that pay out on another chain. If the arguments of one are
    /// malformed, it claims `HiddenPayee`.
    pub bridge_functions: &'static [Decoder],
    /// EIP-712 messages, by their primary type, in any domain. Several may share a name: the first
    /// that finds every field that it asks for is used.
    pub messages: &'static [Decoder],
    /// Custom errors, as in `TooLittleReceived(uint256 minimum, uint256 received)`.
    pub errors: &'static [&'static str],
    /// Terse revert strings, each with its meaning.
    pub revert_reasons: &'static [(&'static str, &'static str)],
}

impl Decoders {
    pub const NONE: Self = Self {
        functions: &[],
        bound_functions: &[],
        bridge_functions: &[],
        messages: &[],
        errors: &[],
        revert_reasons: &[],
    };
}
