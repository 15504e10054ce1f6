//! The kinds of access that an account can give to others.

use alloy::primitives::U256;

use super::Amount;

/// A way to let someone else move an account's assets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GrantKind {
    Allowance,
    /// An allowance or a signed transfer that Permit2 keeps.
    Permit2,
    /// Borrowing at the account's expense.
    Credit,
    /// One NFT, by its id.
    Nft(U256),
    /// Every NFT of a collection.
    Operator,
    /// The account's whole position in a lending market.
    Manager,
    /// Acting as the account.
    Account,
}

impl GrantKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Allowance => "allowance",
            Self::Permit2 => "permit2",
            Self::Credit => "credit",
            Self::Nft(_) => "nft",
            Self::Operator => "operator",
            Self::Manager => "manager",
            Self::Account => "account",
        }
    }

    pub fn nft_id(self) -> Option<U256> {
        match self {
            Self::Nft(id) => Some(id),
            _ => None,
        }
    }

    /// Whether its amount counts tokens. Otherwise it is only on or off.
    pub fn has_amount(self) -> bool {
        matches!(self, Self::Allowance | Self::Permit2 | Self::Credit)
    }

    /// What the spender may do, to follow "may".
    pub fn describe(self, amount: &Amount) -> String {
        let token = &amount.token;
        match self {
            Self::Allowance => format!("spend {}", amount.as_allowance()),
            Self::Permit2 => format!("spend {} through Permit2", amount.as_allowance()),
            Self::Credit => format!("borrow {} at your expense", amount.as_allowance()),
            Self::Nft(id) => format!("take #{id} of {token}"),
            Self::Operator => format!("take all that you hold of {token}"),
            Self::Manager => format!("manage your whole position in {token}"),
            Self::Account => "act as your account".into(),
        }
    }
}
