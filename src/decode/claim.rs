//! What a decoder tells the guard about a call or a signature.

use alloy::primitives::{Address, B256, U256};

use crate::types::{Asset, GrantKind};

/// A right that `owner` gives to `spender`. An amount of zero revokes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grant {
    pub kind: GrantKind,
    pub asset: Asset,
    pub owner: Address,
    pub spender: Address,
    /// For a kind that has no amount, 1 to grant it.
    pub amount: U256,
}

/// What a bridge's call sends to another chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Departure {
    /// `None` where the call does not show it, since the contract carries only one asset.
    pub asset: Option<Asset>,
    pub amount: U256,
    pub destination: Destination,
    /// The least that arrives, in base units of `arrives_as`. `None` where that is not known.
    pub least: Option<U256>,
    /// This chain's token of the symbol that arrives. `None` for the one that is sent.
    pub arrives_as: Option<Asset>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Destination {
    /// The id of a chain in the table.
    Listed(u64),
    Unlisted,
    /// The contract leads to one chain, and the address book does not say which.
    NotShown,
}

/// One fact that follows from the arguments alone.
///
/// Each variant names the finding that the guard reports for it. The guard judges the claims of a
/// request and of every call that it wraps. It also looks at the payees, transfers and grants of
/// the calls in the simulation's trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// The protocol pays or credits this address. `DrainVector` unless it is the signer, or the
    /// Safe that the user acts through.
    Payee(Address),
    /// A bridge pays `to` on another chain, where no simulation can follow. `FatalSink` for the
    /// zero address, and `DrainVector` for anyone else but the signer.
    BridgePayee {
        to: Address,
        /// False where the field holds more than an address, which is a `DrainVector` too.
        exact: bool,
    },
    /// A bridge takes funds. `UnknownDestination` if they go to a chain that is not in the table.
    Departs(Departure),
    /// A bridge carries a message that runs on the other chain. Always an `Unexplained`.
    RunsElsewhere,
    /// Someone is paid where no simulation can follow, and the call does not show who. Always a
    /// `DrainVector`.
    HiddenPayee,
    /// The proceeds stay in the router that is called, where anyone can take them. `DrainVector`
    /// unless a later call to that router, in the same transaction, claims `Collects`.
    Parks,
    /// The router pays out or trades what it holds, which settles an earlier `Parks`.
    Collects,
    /// A payment, which unlike `Payee` may go to others. The guard checks that the user named `to`
    /// and that funds are not lost there. In a signature, the amount counts against spending
    /// limits.
    Transfer {
        asset: Asset,
        from: Address,
        to: Address,
        amount: U256,
    },
    /// An allowance, or a right like it. `UnknownSpender` unless the spender is trusted, and
    /// `UnlimitedApproval` if no amount bounds it. In a signature, the amount counts against
    /// spending limits.
    Grant(Grant),
    /// An allowance falls by some amount. Like a `Grant` of zero, it needs no named token.
    LowersAllowance,
    /// `agent` may call a function of `contract` as the account, with any arguments. Always an
    /// `OpenScope`, and an `OverLimit` for a user who has spending limits.
    OpenScope { agent: Address, contract: Address },
    /// The most that a signed order sells. It is shown as a loss, and counts against spending
    /// limits.
    Sells { asset: Asset, amount: U256 },
    /// The least that a signed order buys. It is shown as a gain.
    Buys { asset: Asset, amount: U256 },
    /// A router's trade, as its calldata bounds it. It is the worst case of a transaction that
    /// carries no checks.
    Trades {
        /// The wrapped token stands for the native coin, here and in `bought`.
        sold: Asset,
        /// `None` where the router pays from what it holds. `U256::MAX` where the caller pays, and
        /// there is no real maximum.
        most: Option<U256>,
        bought: Asset,
        least: U256,
    },
    /// The most of one token that a call lets a pool or an operator take. The chain picks the amount.
    Deposits {
        /// The wrapped token stands for the native coin. `None` where the call only
        /// `NamesPosition`: its deposits are then in the order of that position's tokens.
        asset: Option<Asset>,
        most: U256,
    },
    /// A router wraps this much of the native coin that it holds.
    Wraps(U256),
    /// It acts on the position that the called contract keeps under this id. `NotEnforced` where a
    /// foreign batch opens that position itself.
    NamesPosition(U256),
    /// It turns liquidity into tokens that wait in the position. The pool's price decides the mix.
    RemovesLiquidity,
    /// It pays this address out of a position, and the chain picks the amount. `Unexplained` where
    /// the user did not ask for that, or has spending limits.
    PaysFromPosition(Address),
    /// It adds liquidity, and its minimums let the pool's price be moved far before that.
    AddsAtAnyPrice,
    /// The called contract takes whatever it costs by the caller's allowance, and the call has no
    /// maximum.
    PaysAnyPrice,
    /// What is signed or approved is the hash of something unseen. Always a `BlindSignature`, and
    /// an `OverLimit` for a user who has spending limits.
    Blind,
    /// The trade has no slippage limit. Always a `NoMinimum`.
    NoMinimum,
    /// Until when a signature or an allowance can be used, in seconds since 1970. `LongExpiry` if
    /// that is more than 31 days away.
    Expiry(U256),
    /// If the called contract is an account, this changes who or what controls it. It holds the new
    /// owner or module, if there is one. `AccountChange` if the account is the user's own, or the
    /// user did not name that address.
    ChangesAccount(Option<Address>),
    /// The called Safe runs this code as its own. `AccountChange`, whoever named the code.
    DelegateCall(Address),
    /// This address gets the caller's name or votes, or is paid under that name. `Unexplained`
    /// unless it is the user's own, or the user asked for it. `None` where it is no address.
    HandsOver(Option<Address>),
    /// `resolver` says from now on what the name with this hash stands for. As `HandsOver`, but
    /// the resolver that the name or its parent has already is accepted.
    SetsResolver { name: B256, resolver: Address },
    /// The account takes this code as its own, by EIP-7702; zero clears it. `AccountChange` unless
    /// it is zero or a delegate in the address book.
    Delegates(Address),
    /// The called contract makes the inner calls only with its owners' signatures, as a Safe does.
    /// If the user named it, the guard accepts it as a `Payee` of those calls.
    ActsForOwners,
}
