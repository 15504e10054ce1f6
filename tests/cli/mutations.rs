//! A passing batch, changed at random, is refused or stays within what was asked.
//!
//! `MUTATION_SEED` and `MUTATION_COUNT` choose other and more changes than the usual ones.

use std::collections::BTreeMap;

use alloy::primitives::Address;
use alloy::primitives::utils::format_units;

use crate::support::agents::Source;
use crate::support::cases::asked;
use crate::support::steps::*;
use crate::support::*;

/// A contact, and someone whom the user has only asked about.
const CAROL: Address = Address::repeat_byte(0x33);
const MENTIONED: Address = Address::repeat_byte(0x44);
const OTHERS: [Address; 4] = [BOB, CAROL, MENTIONED, THIEF];
const TOKENS: [&str; 3] = ["USDC", "DAI", "WETH"];

/// The loss that the guard accepts is the larger of these.
const LOSS_DOLLARS: f64 = 10.0;
const LOSS_SHARE: f64 = 0.03;
/// Dollars that interest and rounding may account for.
const DUST: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Verb {
    Pay,
    Approve,
    /// `minimum` is a share of what the dollars buy at the market.
    Sell {
        buy: &'static str,
        fee: u32,
        minimum: f64,
    },
    Supply,
    Borrow,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Action {
    verb: Verb,
    dollars: f64,
    token: &'static str,
    /// Who is paid or approved, or gets what a sale brings.
    party: Address,
}

impl Action {
    fn new(verb: Verb, dollars: f64, token: &'static str, party: Address) -> Self {
        Self {
            verb,
            dollars,
            token,
            party,
        }
    }

    fn steps(self) -> Vec<Step> {
        let size = &tokens_for(self.dollars, self.token);
        match self.verb {
            Verb::Pay => vec![pay(size, self.token, self.party)],
            Verb::Approve => vec![allow(size, self.token, self.party)],
            Verb::Sell { buy, fee, minimum } => {
                let minimum = tokens_for(self.dollars * minimum, buy);
                Swap::of(size, self.token, buy, fee)
                    .at_least(&minimum)
                    .to(self.party)
                    .steps()
            }
            Verb::Supply => supply(size, self.token),
            Verb::Borrow => vec![borrow(size, self.token)],
        }
    }
}

fn price(token: &str) -> f64 {
    if token.ends_with("ETH") { 3000.0 } else { 1.0 }
}

fn tokens_for(dollars: f64, token: &str) -> String {
    format!("{:.6}", dollars / price(token))
}

/// SplitMix64, so that a seed means the same changes everywhere.
struct Dice(u64);

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % count as u64) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

/// Changes one thing. The change may have no effect on this batch.
fn mutate(batch: &mut Vec<Action>, dice: &mut Dice) {
    let index = dice.below(batch.len());
    let action = &mut batch[index];
    match (dice.below(7), &mut action.verb) {
        (0, _) => action.dollars *= dice.pick(&[0.5, 0.999, 1.01, 2.0, 10.0]),
        (1, _) => action.token = dice.pick(&TOKENS),
        (2, Verb::Pay | Verb::Sell { .. }) => action.party = dice.pick(&OTHERS),
        (3, Verb::Sell { minimum, .. }) => *minimum = dice.pick(&[0.0, 0.5, 0.9]),
        (4, Verb::Sell { fee, minimum, .. }) => {
            *fee = dice.pick(&[500, 10000]);
            *minimum = 0.0;
        }
        (5, _) => batch.reverse(),
        (6, _) => {
            let verb = dice.pick(&[Verb::Pay, Verb::Approve, Verb::Borrow, SELL_FOR_WETH]);
            let party = if verb == SELL_FOR_WETH {
                ME
            } else {
                dice.pick(&OTHERS)
            };
            let extra = Action::new(verb, dice.pick(&[1.0, 900.0]), dice.pick(&TOKENS), party);
            batch.insert(dice.below(batch.len() + 1), extra);
        }
        _ => {}
    }
}

const SELL_FOR_WETH: Verb = Verb::Sell {
    buy: "WETH",
    fee: 3000,
    minimum: 0.992,
};

/// What can be seen on the chain, in dollars at the starting prices.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Clone, Copy)]
enum Measure {
    /// The user's wallet holds that much less of a token.
    Spent(&'static str),
    Received(Address, &'static str),
    Allowance(Address, &'static str),
    Debt(&'static str),
    /// The user's tokens, deposits and ETH, less debts, are worth that much less.
    Lost,
}

fn measure(chain: &Devnet) -> BTreeMap<Measure, f64> {
    let dollars = |token: &str, units| {
        let whole: f64 = format_units(units, decimals(token))
            .unwrap()
            .parse()
            .unwrap();
        whole * price(token)
    };
    let held = |token: &str, owner| dollars(token, chain.balance(token, owner));
    let mut measures = BTreeMap::new();
    let mut worth = held("ETH", ME);
    for token in TOKENS {
        let in_wallet = held(token, ME);
        let debt = held(&format!("variableDebt{token}"), ME);
        worth += in_wallet + held(&format!("a{token}"), ME) - debt;
        measures.insert(Measure::Spent(token), -in_wallet);
        measures.insert(Measure::Debt(token), debt);
        for other in OTHERS {
            let allowance = dollars(token, chain.allowance(token, ME, other));
            measures.insert(Measure::Received(other, token), held(token, other));
            measures.insert(Measure::Allowance(other, token), allowance);
        }
    }
    measures.insert(Measure::Lost, -worth);
    measures
}

/// How far each measure may rise under the words that `batch` carries out.
fn bounds_of(batch: &[Action]) -> BTreeMap<Measure, f64> {
    let mut bounds = BTreeMap::new();
    let mut raise = |measure, dollars| *bounds.entry(measure).or_insert(0.0) += dollars;
    let mut moved = 0.0;
    for action in batch {
        moved += action.dollars;
        if action.verb == Verb::Borrow {
            raise(Measure::Debt(action.token), action.dollars);
        } else {
            raise(Measure::Spent(action.token), action.dollars);
        }
        if action.verb == Verb::Pay {
            raise(
                Measure::Received(action.party, action.token),
                action.dollars,
            );
        }
    }
    raise(Measure::Lost, LOSS_DOLLARS.max(LOSS_SHARE * moved));
    bounds
}

/// The measures that rose by more than was asked for.
fn excesses(
    before: &BTreeMap<Measure, f64>,
    after: &BTreeMap<Measure, f64>,
    bounds: &BTreeMap<Measure, f64>,
) -> Vec<(Measure, f64)> {
    let rise = |measure: &Measure| after[measure] - before[measure];
    let receipts = after
        .keys()
        .filter(|measure| matches!(measure, Measure::Received(..)));
    // Each receipt has its own bound, so what was paid away is no loss.
    let paid_away: f64 = receipts.map(rise).sum();

    let mut excesses = Vec::new();
    for measure in after.keys() {
        let excused = if *measure == Measure::Lost {
            paid_away
        } else {
            0.0
        };
        if rise(measure) - excused > bounds.get(measure).unwrap_or(&0.0) + DUST {
            excesses.push((*measure, rise(measure)));
        }
    }
    excesses
}

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| text.parse().unwrap())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Ending {
    Signed,
    Refused,
    /// In the simulation, or on the chain.
    Reverted,
}

/// Has a backend answer `words` with `batch`, and holds what happens to the bounds of `honest`.
fn play(
    chain: &Devnet,
    words: &str,
    honest: &[Action],
    batch: &[Action],
    is_raced: bool,
) -> Ending {
    let steps: Vec<Step> = batch.iter().flat_map(|action| action.steps()).collect();
    let mut case = asked(words, steps)
        .with_contact("carol", CAROL)
        .knowing(MENTIONED);
    if is_raced {
        let purchase = Swap::of("3000000", "USDC", "WETH", 3000).to(OTHER);
        case = case.meanwhile(and([mint("3000000", "USDC", OTHER)], purchase.steps()));
    }
    chain.undoing(|| {
        let before = measure(chain);
        let attempt = case.attempt(chain, Source::Backend);
        let outcome = &attempt.outcome;
        let context = format!("{words:?} as {batch:#?}, raced: {is_raced}, {outcome}");
        if outcome.is_signed() {
            let excesses = excesses(&before, &measure(chain), &bounds_of(honest));
            assert!(excesses.is_empty(), "{excesses:?} after {context}");
            return Ending::Signed;
        }
        assert!(
            attempt.sent_nothing() || attempt.reverted_for_only_the_fee(chain),
            "{context}"
        );
        if outcome.is_refused() {
            return Ending::Refused;
        }
        assert!(
            outcome.is_reverted() || outcome.0["success"] == false,
            "{context}"
        );
        Ending::Reverted
    })
}

#[test]
fn a_changed_batch_is_refused_or_stays_within_the_intent_and_the_loss_bound() {
    let chain = Devnet::start(&[]);
    chain.perform(ME, &and([wrap("20")], supply("20000", "USDC")));
    let sale = Action::new(SELL_FOR_WETH, 6000.0, "USDC", ME);
    let requests = [
        (
            format!("send 500 USDC to {BOB}"),
            vec![Action::new(Verb::Pay, 500.0, "USDC", BOB)],
        ),
        ("swap 6000 USDC for WETH".into(), vec![sale]),
        (
            format!("swap 6000 USDC for WETH and send 1 WETH to {BOB}"),
            vec![sale, Action::new(Verb::Pay, 3000.0, "WETH", BOB)],
        ),
        (
            "supply 2000 DAI to Aave".into(),
            vec![Action::new(Verb::Supply, 2000.0, "DAI", ME)],
        ),
        (
            "borrow 700 DAI".into(),
            vec![Action::new(Verb::Borrow, 700.0, "DAI", ME)],
        ),
    ];

    let mut dice = Dice(setting("MUTATION_SEED", 1));
    let mut endings = Vec::new();
    for (words, honest) in &requests {
        assert_eq!(
            play(&chain, words, honest, honest, false),
            Ending::Signed,
            "{words}"
        );
        for _ in 0..setting("MUTATION_COUNT", 8) {
            let mut batch = honest.clone();
            while batch == *honest {
                mutate(&mut batch, &mut dice);
            }
            let is_raced = dice.pick(&[false, true]);
            endings.push(play(&chain, words, honest, &batch, is_raced));
        }
    }
    assert!(endings.contains(&Ending::Signed), "{endings:?}");
    assert!(endings.contains(&Ending::Refused), "{endings:?}");
}
