//! The parts that a word or a phrase can have in a sentence.

use alloy::primitives::B256;

use super::words::is_among;

/// From the weakest to the strongest. Those up to `Take` mean little by themselves: the rest of
/// the clause says what they stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verb {
    Request,
    Give,
    Get,
    Set,
    Cancel,
    Move,
    Put,
    Take,
    Send,
    Swap,
    Buy,
    Wrap,
    Unwrap,
    Approve,
    Revoke,
    Supply,
    Withdraw,
    Borrow,
    Repay,
    Stake,
    Unstake,
    Claim,
    Bridge,
    Finish,
}

impl Verb {
    /// Whether it asks for more than an answer. "Get", "give" and "request" also open questions.
    pub fn acts(self) -> bool {
        self > Self::Get
    }
}

/// A preposition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prep {
    To,
    Into,
    In,
    For,
    From,
    With,
    On,
    Of,
}

/// What a question is about, or what a verb acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Balance,
    Have,
    Price,
    Cost,
    Receive,
    Quote,
    Gas,
    Status,
    Approvals,
    Position,
    Debt,
    Rates,
    Withdrawals,
    Who,
    Nft,
    Orders,
    Help,
}

/// A word after which nothing may be queued.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    Negation,
    Condition,
    Time,
    Past,
    Vague,
}

/// Which of an aggregator's routes a request takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rank {
    Best,
    Fastest,
    Named(&'static str),
}

/// What only a signed order has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OrderWord {
    Limit,
    Market,
    /// Whether it may fill in parts.
    Partial(bool),
    /// What leads a lifetime.
    Within,
    /// In seconds.
    Lifetime(u64),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    Filler,
    /// Filler that also makes a question a request.
    Polite,
    /// Filler in a question only.
    Chatter,
    /// Filler in a deposit only.
    Purpose,
    Join,
    Then,
    Colon,
    QuestionMark,
    Aside,
    Hazard(Hazard),
    Ask,
    HowMuch,
    Show,
    Verb(Verb),
    Prep(Prep),
    Topic(Topic),
    ToSpend,
    By,
    Of,
    My,
    The,
    Me,
    Account,
    Network,
    /// What an earlier step gives.
    Result,
    Rest,
    /// In percent.
    Share(u8),
    Max,
    Unlimited,
    AtLeast,
    AtMost,
    Percent,
    Dollars,
    /// Of the native coin, with its decimal places.
    Subunit(i8),
    BasisPoints,
    Slippage,
    Order(OrderWord),
    Route(Rank),
    Id,
    /// As it was written, and the power of ten that follows it.
    Number(String, i8),
    Hash(B256),
    Name(String),
}

impl Term {
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Name(name) => Some(name),
            _ => None,
        }
    }

    pub fn verb(&self) -> Option<Verb> {
        match self {
            Self::Verb(verb) => Some(*verb),
            _ => None,
        }
    }

    pub fn topic(&self) -> Option<Topic> {
        match self {
            Self::Topic(topic) => Some(*topic),
            _ => None,
        }
    }

    pub fn hash(&self) -> Option<B256> {
        match self {
            Self::Hash(hash) => Some(*hash),
            _ => None,
        }
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number(..))
    }

    /// Whether leaving it out can change no request.
    pub fn is_noise(&self) -> bool {
        matches!(self, Self::Filler | Self::Polite | Self::Colon)
    }

    pub fn opens_a_question(&self) -> bool {
        matches!(self, Self::Ask | Self::HowMuch | Self::Show)
    }
}

/// A term, and the words that it stands for.
#[derive(Clone, Debug)]
pub struct Item {
    pub term: Term,
    pub text: String,
}

impl Item {
    /// A term that the message implies and does not say.
    pub fn implied(term: Term) -> Self {
        Self {
            term,
            text: String::new(),
        }
    }

    /// Whether it was written as one of these phrases, which have `|` between them.
    pub fn is_among(&self, phrases: &str) -> bool {
        is_among(phrases, &self.text)
    }
}

#[cfg(test)]
thread_local! {
    pub static LOOKS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Each pass over terms reports to the test that holds the grammar to linear time.
pub fn looked_at(_count: usize) {
    #[cfg(test)]
    LOOKS.set(LOOKS.get() + _count);
}
