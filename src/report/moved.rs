//! What a mined transaction or operation really moved, beside what its review allowed.

use alloy::primitives::{I256, U256};
use schemars::JsonSchema;
use serde::Serialize;

use super::AsText;
use crate::chain::Names;
use crate::flow::Task;
use crate::store::{Moved, MovedBalance, Status, Submission};
use crate::types::{Asset, ExpectedChange, Token, TokenStatus};

/// It is part of a transaction.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct MovedJson {
    /// How the account's balances really changed, without the fee. Null until that is known.
    moved: Option<Vec<MovedBalanceJson>>,
    /// If not, `moved` says nothing of the native coin.
    #[schemars(extend("x-detail" = true))]
    moved_covers_native: bool,
    /// Whether a balance ended worse than the review allowed.
    outside_review: bool,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct MovedBalanceJson {
    /// The token's address, or `native`.
    asset: AsText<Asset>,
    /// The token's symbol.
    symbol: String,
    /// Null where that is not known.
    decimals: Option<u8>,
    /// An NFT's id.
    token_id: Option<String>,
    /// In base units, with a minus for a fall.
    delta: String,
    /// The worst that the review allowed. Null where it did not have this balance change.
    worst: Option<String>,
    /// Whether it is worse than that, or far from the simulation where that was no real limit.
    outside_review: bool,
}

/// One balance, with what the review knew of it.
struct Line<'a> {
    moved: &'a MovedBalance,
    expected: Option<&'a ExpectedChange>,
    token: Token,
}

impl MovedJson {
    pub(super) fn new(task: &Task, submission: &Submission) -> Self {
        let moved = moved_by(submission);
        let balances = moved.map(|moved| {
            let lines = lines(task, submission, moved);
            lines.into_iter().map(MovedBalanceJson::from).collect()
        });
        Self {
            moved: balances,
            moved_covers_native: moved.is_some_and(|moved| moved.is_native_known),
            outside_review: is_outside_review(submission),
        }
    }
}

impl From<Line<'_>> for MovedBalanceJson {
    fn from(line: Line<'_>) -> Self {
        Self {
            asset: AsText(line.moved.asset),
            symbol: line.token.symbol,
            decimals: line.token.decimals,
            token_id: line.moved.id.map(|id| id.to_string()),
            delta: line.moved.change.to_string(),
            worst: line.expected.map(|expected| expected.worst.to_string()),
            outside_review: line.moved.is_outside_review,
        }
    }
}

pub(super) fn is_outside_review(submission: &Submission) -> bool {
    moved_by(submission).is_some_and(Moved::is_outside_review)
}

/// One text for each balance that a confirmed submission changed.
pub(super) fn moved_texts(task: &Task, submission: &Submission) -> Vec<String> {
    let mut texts = Vec::new();
    let Some(moved) = moved_by(submission) else {
        return texts;
    };
    for line in lines(task, submission, moved) {
        if !line.moved.change.is_zero() {
            texts.push(line.text(line.moved.change));
        }
    }
    if !moved.is_native_known {
        texts.push("the change of the native coin is not known".to_owned());
    }
    if texts.is_empty() && submission.status == Status::Confirmed {
        texts.push("nothing".to_owned());
    }
    texts
}

/// One for each balance that ended worse than the review allowed.
pub(super) fn warnings(task: &Task, submission: &Submission) -> Vec<String> {
    let mut warnings = Vec::new();
    let Some(moved) = moved_by(submission) else {
        return warnings;
    };
    for line in lines(task, submission, moved) {
        if !line.moved.is_outside_review {
            continue;
        }
        let actual = line.text(line.moved.change);
        let shown = match line.expected {
            Some(expected) => line.text(expected.simulated),
            None => "no change".to_owned(),
        };
        warnings.push(format!(
            "⚠️  OUTSIDE THE REVIEW: {actual}, where it showed {shown}."
        ));
    }
    warnings
}

impl Line<'_> {
    fn text(&self, change: I256) -> String {
        let sign = if change.is_negative() { "-" } else { "+" };
        let units = change.unsigned_abs();
        let token = &self.token;
        let size = match self.moved.id {
            Some(id) if units == U256::ONE => format!("#{id} of {token}"),
            Some(id) => format!("{units} of #{id} of {token}"),
            None => token.amount(units).to_string(),
        };
        let is_debt = self.expected.is_some_and(|expected| expected.is_debt);
        let note = if is_debt { " (debt)" } else { "" };
        format!("{sign}{size}{note}")
    }
}

fn moved_by(submission: &Submission) -> Option<&Moved> {
    submission.mined()?.moved.as_ref()
}

fn lines<'a>(task: &Task, submission: &'a Submission, moved: &'a Moved) -> Vec<Line<'a>> {
    let chain = task
        .networks()
        .and_then(|networks| networks.chains.find(submission.chain_id));
    let names = chain.ok().map(Names::new);
    let mut lines = Vec::new();
    for moved in &moved.changes {
        let expected = submission.review.expected_of(moved.asset, moved.id);
        let known = names.as_ref().map(|names| names.token(moved.asset));
        let token = match known {
            Some(token) if token.is_listed() => token,
            _ => unlisted(moved.asset, expected),
        };
        lines.push(Line {
            moved,
            expected,
            token,
        });
    }
    lines
}

fn unlisted(asset: Asset, expected: Option<&ExpectedChange>) -> Token {
    let address = asset.to_string();
    let symbol = expected.map_or(&address, |expected| &expected.symbol);
    let status = if symbol.contains(&address) {
        TokenStatus::Nameless
    } else {
        TokenStatus::Unlisted
    };
    Token {
        asset,
        symbol: symbol.clone(),
        decimals: expected.and_then(|expected| expected.decimals),
        status,
    }
}
