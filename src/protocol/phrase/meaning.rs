//! The verbs and questions that the grammar knows by itself.

/// What a request can mean, with the arguments that its action gets. One that ends in `?` may be
/// left out. `token` is also left out where `amount` follows from an earlier step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    // Verbs that take a venue.
    /// `sell_token buy_token`, `sell_amount` or `buy_amount`, `limit? limit_token?
    /// slippage_percent?`
    Swap,
    /// A swap as a signed order: the same, and `seconds? partially_fillable?`
    Order,
    /// `amount token`
    Supply,
    /// `amount token?`. "100%" of no token is every deposit.
    Withdraw,
    /// `amount token`
    Borrow,
    /// `amount token?`. "100%" of no token is every debt.
    Repay,
    /// `amount token`. It needs `conversions`, as do the next two.
    Stake,
    /// `amount token`
    Unstake,
    /// Of a withdrawal that unstaking began: `id?`
    Claim,
    /// `amount token to_chain to`
    Bridge,
    /// `hash?`
    FinishBridge,
    /// One of an aggregator's routes to another chain: as `Routes`, and `route`
    TakeRoute,

    // Questions that take a venue.
    /// As `Swap`
    Quote,
    /// No arguments
    Orders,
    /// `owner`
    Position,
    /// `token?`
    Rates,
    /// No arguments
    Withdrawals,
    /// `hash?`
    BridgeStatus,
    /// An aggregator's routes to another chain: `amount token to_chain to_token? to`
    Routes,
    /// `hash?`
    RouteStatus,

    // Verbs that need no venue.
    /// `amount token to`
    Send,
    /// `collection id to count?`
    SendNft,
    /// `amount token`. The action is the one whose `conversions` have the token.
    Wrap,
    /// As `Wrap`
    Unwrap,
    /// `amount token spender`. The amount may be "unlimited".
    Approve,
    /// `token? spender?`
    Revoke,
    /// `contract signature arguments value? value_token? is_literal`
    CallContract,

    // Questions that need no venue.
    /// `token? owner`
    Balance,
    /// `token unit?`
    Price,
    /// No arguments
    GasPrice,
    /// `hash`
    TransactionStatus,
    /// `owner`
    ResolveName,
    /// `token? spender?`
    Approvals,
    /// `collection id`
    NftOwner,
    /// As `CallContract`, and `returns?`
    ReadContract,
}

impl Meaning {
    /// Whether registering for it makes the protocol's name a word of the grammar.
    pub fn takes_venue(self) -> bool {
        !matches!(
            self,
            Self::Send
                | Self::SendNft
                | Self::Wrap
                | Self::Unwrap
                | Self::Approve
                | Self::Revoke
                | Self::CallContract
                | Self::Balance
                | Self::Price
                | Self::GasPrice
                | Self::TransactionStatus
                | Self::ResolveName
                | Self::Approvals
                | Self::NftOwner
                | Self::ReadContract
        )
    }

    /// For a question: the verb whose results it asks about.
    pub fn verb_asked_about(self) -> Option<Self> {
        match self {
            Self::Quote => Some(Self::Swap),
            Self::Orders => Some(Self::Order),
            Self::Position | Self::Rates => Some(Self::Supply),
            Self::Withdrawals => Some(Self::Stake),
            Self::BridgeStatus => Some(Self::Bridge),
            _ => None,
        }
    }
}
