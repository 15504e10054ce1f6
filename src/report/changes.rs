//! A change of a balance in words, with its value: a deposit as a deposit, and debt as debt.

use alloy::primitives::{Address, I256, U256};

use super::figures::{Rounding, dollars_text, is_under_a_cent, rounded};
use super::or_placeholder;
use crate::chain::{Contract, Names};
use crate::flow::sending::Reviewed;
use crate::protocol::ContractKind;
use crate::simulate::{Change, Evidence, PositionChange};
use crate::types::{Amount, Asset, Dollars, Token};

/// A longer line does not push the other lines' values to the right.
const WIDEST_ALIGNED: usize = 44;

/// How one balance changes.
#[derive(Clone)]
pub(super) struct Delta {
    pub amount: Amount,
    /// An NFT's id.
    pub id: Option<U256>,
    /// The balance falls. Where it is a debt, that is good for its holder.
    pub falls: bool,
}

impl Delta {
    pub fn signed(token: &Token, id: Option<U256>, change: I256) -> Self {
        Self {
            amount: token.amount(change.unsigned_abs()),
            id,
            falls: change.is_negative(),
        }
    }

    pub fn fungible(amount: Amount, falls: bool) -> Self {
        Self {
            amount,
            id: None,
            falls,
        }
    }
}

impl From<&Change> for Delta {
    fn from(change: &Change) -> Self {
        Self {
            amount: change.size(),
            id: change.id,
            falls: change.is_loss(),
        }
    }
}

/// What a token's units are to their holder.
enum Meaning {
    Plain,
    Deposit(Vec<Amount>),
    Debt(Vec<Amount>),
    /// Only the token itself says that it stands for these.
    Share(Vec<Amount>),
}

#[derive(Clone, Copy)]
pub(super) enum Price {
    Firm(Dollars),
    /// From a pool that is too shallow for the amount.
    Estimate(Dollars),
    Unknown,
}

/// One line of a table of changes.
pub(super) struct Row {
    pub text: String,
    pub price: Price,
    /// It lowers the account's worth.
    pub is_cost: bool,
    /// It goes on a line of its own.
    pub note: Option<String>,
}

/// The facts by which a run's changes are worded and valued.
#[derive(Clone, Copy)]
pub(super) struct Changes<'a> {
    pub evidence: &'a Evidence,
    /// With the contacts and the ENS names.
    pub names: &'a Names,
}

impl<'a> Changes<'a> {
    pub fn of(part: &'a Reviewed) -> Self {
        Self {
            evidence: &part.simulation.evidence,
            names: &part.names,
        }
    }

    pub fn label(self, address: Address) -> String {
        if self.names.has(address) {
            return self.names.label(address);
        }
        self.evidence.names.label(address)
    }

    pub fn value(self, delta: &Delta) -> Option<Dollars> {
        match self.price(delta) {
            Price::Firm(value) => Some(value),
            Price::Estimate(_) | Price::Unknown => None,
        }
    }

    pub fn is_debt(self, delta: &Delta) -> bool {
        matches!(self.meaning(delta), Meaning::Debt(_))
    }

    /// Whether it lowers its holder's worth.
    pub fn is_cost(self, delta: &Delta) -> bool {
        delta.falls != self.is_debt(delta)
    }

    pub fn price(self, delta: &Delta) -> Price {
        if delta.id.is_some() {
            return Price::Unknown;
        }
        let valuation = &self.evidence.valuation;
        let Amount { units, token } = &delta.amount;
        let value = if self.is_cost(delta) {
            valuation.value(token.asset, *units)
        } else {
            valuation.least_value(token.asset, *units)
        };
        if let Some(value) = value {
            return Price::Firm(value);
        }
        let estimate = valuation.estimate(token.asset, *units);
        estimate.map_or(Price::Unknown, Price::Estimate)
    }

    fn meaning(self, delta: &Delta) -> Meaning {
        let Amount { units, token } = &delta.amount;
        if delta.id.is_some() {
            return Meaning::Plain;
        }
        if let Some(backing) = self.evidence.valuation.backing(token.asset, *units) {
            return if !backing.is_vouched {
                Meaning::Share(backing.underlying)
            } else if backing.is_debt {
                Meaning::Debt(backing.underlying)
            } else if token.is_listed() {
                Meaning::Plain
            } else {
                Meaning::Deposit(backing.underlying)
            };
        }
        let same_units_of = |underlying| {
            let token = self.evidence.names.token(Asset::Contract(underlying));
            vec![token.amount(*units)]
        };
        let address = token.asset.address();
        match address.and_then(|address| self.evidence.kind_of(address)) {
            Some(ContractKind::DebtToken { underlying }) => {
                Meaning::Debt(same_units_of(underlying))
            }
            Some(ContractKind::DepositToken { underlying }) => {
                Meaning::Deposit(same_units_of(underlying))
            }
            _ => Meaning::Plain,
        }
    }

    /// The account's own changes: what leaves, and then what arrives.
    pub fn own_rows(self) -> Vec<Row> {
        let effects = &self.evidence.overall;
        let mut rows = Vec::new();
        for change in effects.changes_of(self.evidence.from) {
            let mut positions = effects.positions.iter();
            if !positions.any(|position| stands_for(change, position)) {
                rows.push(self.row(&Delta::from(change), Rounding::Marked));
            }
        }
        rows.extend(self.position_rows());
        rows.sort_by_key(|row| !row.is_cost);
        rows
    }

    /// The same for a Safe that the account acts through.
    pub fn rows_of(self, safe: Address) -> Vec<Row> {
        let mut rows = Vec::new();
        for change in self.evidence.overall.changes_of(safe) {
            rows.push(self.row(&Delta::from(change), Rounding::Marked));
        }
        rows.sort_by_key(|row| !row.is_cost);
        rows
    }

    pub fn position_rows(self) -> Vec<Row> {
        let positions = self.evidence.overall.positions.iter();
        positions
            .map(|position| self.position_row(position))
            .collect()
    }

    /// Whether this NFT only records a position.
    pub fn records_position(self, token: &Token, id: Option<U256>) -> bool {
        let mut positions = self.evidence.overall.positions.iter();
        id.is_some()
            && positions.any(|one| one.nft == id && token.asset == Asset::Contract(one.keeper))
    }

    /// The worst that a bound allows, rounded to be no better than it is.
    pub fn bound_row(self, delta: &Delta) -> Row {
        if self.is_cost(delta) {
            self.row(delta, Rounding::Up)
        } else {
            self.row(delta, Rounding::Down)
        }
    }

    fn row(self, delta: &Delta, rounding: Rounding) -> Row {
        let keeper = delta.amount.token.asset.address();
        let mut note = keeper.map(|keeper| format!("at {}", self.label(keeper)));
        let plain = format!("{}{}", sign(delta.falls), size_text(delta, rounding));
        let text = match self.meaning(delta) {
            Meaning::Plain => {
                note = None;
                plain
            }
            Meaning::Share(underlying) => {
                let underlying = list_text(&underlying, rounding);
                note = Some(format!(
                    "a deposit of {underlying}, by the token's own word"
                ));
                plain
            }
            Meaning::Deposit(underlying) => deposit_text(&underlying, delta.falls, rounding),
            Meaning::Debt(underlying) if delta.falls => {
                format!("debt repaid: {}", list_text(&underlying, rounding))
            }
            Meaning::Debt(underlying) => format!("new debt: {}", list_text(&underlying, rounding)),
        };
        Row {
            text,
            price: self.price(delta),
            is_cost: self.is_cost(delta),
            note,
        }
    }

    fn position_row(self, position: &PositionChange) -> Row {
        let mut note = format!("at {}", self.label(position.keeper));
        if let Some(id) = position.nft {
            note += &format!(", as #{id}");
        }
        if !position.is_vouched {
            note += ", by its own word";
        }
        Row {
            text: deposit_text(&position.underlying, position.is_loss, Rounding::Marked),
            price: position.value.map_or(Price::Unknown, Price::Firm),
            is_cost: position.is_loss,
            note: Some(note),
        }
    }

    /// The coin that backs new wrapped tokens, which are listed themselves.
    fn is_wrapping(self, change: &Change) -> bool {
        let role = self.evidence.names.chain.role_of(change.holder);
        role == Some(Contract::WRAPPED_NATIVE) && change.token.asset == Asset::Native
    }

    /// Who else is better off, and by what.
    pub fn gains_of_others(self) -> Vec<String> {
        let mut lines = Vec::new();
        for change in &self.evidence.overall.changes {
            let delta = Delta::from(change);
            if change.holder == self.evidence.from
                || self.is_cost(&delta)
                || self.is_wrapping(change)
            {
                continue;
            }
            let holder = self.label(change.holder);
            let mut line = match self.meaning(&delta) {
                Meaning::Debt(underlying) => {
                    let debt = list_text(&underlying, Rounding::Marked);
                    format!("{debt} of debt repaid for {holder}")
                }
                Meaning::Deposit(underlying) => {
                    let deposit = list_text(&underlying, Rounding::Marked);
                    format!("a deposit of {deposit} to {holder}")
                }
                Meaning::Plain | Meaning::Share(_) => {
                    format!("{} to {holder}", size_text(&delta, Rounding::Marked))
                }
            };
            if let Some(value) = self.value(&delta) {
                line += &format!(", worth {}", dollars_text(value));
            }
            lines.push(line);
        }
        lines
    }
}

/// Whether the change is only the NFT that records the position.
fn stands_for(change: &Change, position: &PositionChange) -> bool {
    position.nft.is_some()
        && change.id == position.nft
        && change.token.asset.address() == Some(position.keeper)
        && change.is_loss() == position.is_loss
}

fn sign(is_loss: bool) -> char {
    if is_loss { '-' } else { '+' }
}

fn size_text(delta: &Delta, rounding: Rounding) -> String {
    let Amount { units, token } = &delta.amount;
    match delta.id {
        Some(id) if *units == U256::ONE => format!("#{id} of {token}"),
        Some(id) => format!("{units} of #{id} of {token}"),
        None => rounded(&delta.amount, rounding),
    }
}

fn list_text(amounts: &[Amount], rounding: Rounding) -> String {
    let mut texts = Vec::new();
    for amount in amounts {
        texts.push(rounded(amount, rounding));
    }
    or_placeholder(texts.join(" and "), "nothing")
}

fn deposit_text(underlying: &[Amount], is_loss: bool, rounding: Rounding) -> String {
    let amounts = list_text(underlying, rounding);
    if is_loss {
        format!("-{amounts} from a deposit")
    } else {
        format!("+{amounts} deposited")
    }
}

impl Row {
    fn price_text(&self) -> String {
        match self.price {
            Price::Firm(value) if is_under_a_cent(value) => dollars_text(value),
            Price::Firm(value) => format!("{}{value}", sign(self.is_cost)),
            Price::Estimate(value) => format!("no firm price (~{})", dollars_text(value)),
            Price::Unknown => "no price".into(),
        }
    }
}

/// The rows with their values in a column, and their notes below them.
pub(super) fn table(rows: &[Row]) -> Vec<String> {
    let has_prices = rows.iter().any(|row| !matches!(row.price, Price::Unknown));
    let mut text_width = 0;
    let mut price_width = 0;
    for row in rows {
        let width = row.text.chars().count();
        if width <= WIDEST_ALIGNED {
            text_width = text_width.max(width);
        }
        if matches!(row.price, Price::Firm(_)) {
            price_width = price_width.max(row.price_text().len());
        }
    }

    let mut lines = Vec::new();
    for row in rows {
        if has_prices {
            let price = row.price_text();
            lines.push(format!("{:text_width$}   {price:>price_width$}", row.text));
        } else {
            lines.push(row.text.clone());
        }
        if let Some(note) = &row.note {
            lines.push(format!("  {note}"));
        }
    }
    if !has_prices && !rows.is_empty() {
        lines.push("(no price in dollars)".into());
    }
    lines
}
