//! Words what an audit could not account for, with the bound that would let it pass.

use alloy::primitives::{Address, U256};

use super::{Audit, Exchange, Minimum, Shortfall};
use crate::guard::finding::{FindingKind, Remedy};
use crate::guard::outcome::asked::Mention;
use crate::guard::outcome::review::{Breach, Case};
use crate::guard::outcome::{stated, worth};
use crate::types::{Amount, Holding, Tallied, scale};

impl Audit<'_> {
    pub(super) fn report_deficits(&mut self) {
        let review = self.review;
        let items = review.items(self.case);
        for (key, _) in self.open.entries() {
            let Tallied::Held(holding) = key else {
                continue;
            };
            let left = self.done.deficit(holding);
            let deficit = self.open.deficit(holding);
            // An earlier signature may have gone beyond the words with the user's leave.
            let mut losses = items.iter().filter(|item| !item.is_gain);
            let Some(item) = losses.find(|item| item.parts.iter().any(|part| part.0 == holding))
            else {
                continue;
            };
            if deficit > self.rounding(holding, left) {
                self.report_deficit(holding, left.max(deficit), item.step);
            }
        }
    }

    fn report_deficit(&mut self, holding: Holding, left: U256, step: usize) {
        let review = self.review;
        let subject = holding.asset().address().unwrap_or(review.account);
        let asked = self.asked.get(&holding).copied().unwrap_or_default();
        let stated = stated::max_out(review.trust, holding.asset());
        if let Some(shortfall) = self.shortfalls.remove(&holding)
            && left
                <= self
                    .widened(holding, asked)
                    .saturating_add(self.rounding(holding, asked))
        {
            self.report_shortfall(holding, left, &shortfall, step);
            return;
        }
        // `stated` holds it to that amount.
        if stated.is_some() {
            return;
        }

        let mentioned = match review.asked.mention_of(holding.asset()) {
            Mention::UpTo(most) => most,
            Mention::Absent | Mention::WithoutAmount => U256::ZERO,
        };
        let most = asked.saturating_add(mentioned);
        let what = match holding {
            Holding::Debt(_) => format!("it borrows {}", self.amount(holding, left)),
            _ => format!("{} leaves", self.text(holding, left)),
        };
        let message = if most.is_zero() {
            format!("{what}, and you did not ask for that")
        } else if left > most {
            format!("{what}, and you asked for {}", self.amount(holding, most))
        } else {
            format!("{what}, and not where you asked it to go")
        };
        let remedy = match holding {
            Holding::Nft { .. } => Remedy::Allow,
            _ => self.max_out_for(holding, left),
        };
        self.breach(FindingKind::NotAsked, step, subject, message, remedy);
    }

    fn report_shortfall(&mut self, gives: Holding, left: U256, shortfall: &Shortfall, step: usize) {
        let review = self.review;
        let Exchange {
            gets, least, most, ..
        } = shortfall.exchange;
        let got = shortfall.got;
        let due = scale(least, left.min(most), most);
        let trade = format!(
            "you get {} for {}",
            self.text(gets, got),
            self.text(gives, left)
        );
        let subject = gets.asset().address().unwrap_or(review.account);
        let remedy = Remedy::MinIn(self.amount(gets, got));
        if self.minimum == Minimum::Asked {
            let message = if due.is_zero() {
                trade
            } else {
                format!(
                    "{trade}, and you asked for at least {}",
                    self.amount(gets, due)
                )
            };
            self.breach(FindingKind::NotAsked, step, subject, message, remedy);
            return;
        }

        // A minimum that is a little loose is no reason to refuse a small trade.
        let missing = review
            .trust
            .evidence
            .valuation
            .value(gets.asset(), due.saturating_sub(got));
        if self.case == Case::Worst && missing.is_some_and(|value| value <= worth::least_loss()) {
            return;
        }
        let due = self.amount(gets, due);
        let message = format!("{trade}, and the same trade at our own quote brings over {due}");
        self.breach(FindingKind::ValueLoss, step, subject, message, remedy);
    }

    pub(super) fn max_out_for(&self, holding: Holding, units: U256) -> Remedy {
        let in_all = stated::outflow_of(self.review, self.case, holding.asset());
        Remedy::MaxOut(self.amount(holding, units.max(in_all)))
    }

    fn amount(&self, holding: Holding, units: U256) -> Amount {
        self.names.token(holding.asset()).amount(units)
    }

    pub(super) fn text(&self, holding: Holding, units: U256) -> String {
        let amount = self.amount(holding, units);
        match holding {
            Holding::Wallet(_) => amount.to_string(),
            Holding::Deposit(_) => format!("a deposit of {amount}"),
            Holding::Debt(_) => format!("a debt of {amount}"),
            Holding::Nft { id, .. } => format!("#{id} of {}", amount.token),
        }
    }

    pub(super) fn breach(
        &mut self,
        kind: FindingKind,
        step: usize,
        subject: Address,
        message: String,
        remedy: Remedy,
    ) {
        self.breaches.push(Breach {
            kind,
            step,
            subject,
            message,
            remedy,
            is_stated: false,
        });
    }
}
