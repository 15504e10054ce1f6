//! Made-up protocols, which reach the grammar only through what they declare.

use std::sync::LazyLock;

use super::corpus::batches;
use super::declarations::assert_valid_patterns;
use super::{CONTACTS, LEXICON, assert_asks, contacts, filled, lexicon, read_with, steps};
use crate::agent::grammar::{Interpretation, Lexicon, Script, Slot, interpret, is_fragment};
use crate::protocol::arguments::NoArgs;
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{
    Action, ActionContext, Apps, Composed, DynAction, Info, Protocol, Registry, Spec, Toolset,
};
use crate::protocols::registry;
use crate::types::Result;

const fn composes(name: &'static str, wording: Wording) -> Spec {
    Spec {
        wording,
        ..Spec::composes(name, "")
    }
}

const fn patterns(patterns: &'static [&'static str]) -> Wording {
    Wording {
        patterns,
        ..Wording::NONE
    }
}

const SPECS: [Spec; 10] = [
    composes(
        "farm_deposit",
        patterns(&["deposit|supply|send {amount:amount} to|into|in farm {farm:address}"]),
    ),
    composes(
        "farm_withdraw",
        patterns(&["withdraw {amount:portion} from farm {farm:address}"]),
    ),
    Spec {
        wording: patterns(&["position [of {owner:address}] in farm {farm:address}"]),
        ..Spec::reads("farm_position", "")
    },
    composes("farm_harvest", patterns(&["harvest plot {plot:number}"])),
    composes(
        "farm_pair",
        patterns(&["add {amount:amount} and {other_amount:amount} to {venue} [at {fee:percent}]"]),
    ),
    composes("lender_supply", Wording::shared(Meaning::Supply)),
    composes("lender_withdraw", Wording::shared(Meaning::Withdraw)),
    composes("bank_supply", Wording::shared(Meaning::Supply)),
    composes("bank_harvest", patterns(&["harvest plot {plot:number}"])),
    composes(
        "bank_fund",
        patterns(&[
            "supply {amount:amount} to {venue}",
            "sow {token:token} for {to:chain}",
        ]),
    ),
];

/// The action with that one of the `SPECS`.
struct MadeUpAction<const INDEX: usize>;

impl<const INDEX: usize> Action for MadeUpAction<INDEX> {
    type Args = NoArgs;
    type Output = String;
    const SPEC: Spec = SPECS[INDEX];

    async fn run(_: NoArgs, _: &mut ActionContext<'_>) -> Result<Composed<String>> {
        Ok(Composed::answer(String::new()))
    }
}

struct MadeUp(&'static Info, &'static [&'static dyn DynAction]);

impl Protocol for MadeUp {
    fn info(&self) -> &'static Info {
        self.0
    }

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        self.1
    }
}

static FARMS: MadeUp = MadeUp(
    &Info::new("farmland", "Farmland", ""),
    &[
        &MadeUpAction::<0>,
        &MadeUpAction::<1>,
        &MadeUpAction::<2>,
        &MadeUpAction::<3>,
        &MadeUpAction::<4>,
    ],
);
static LENDER: MadeUp = MadeUp(
    &Info {
        aliases: &["lender finance", "dai"],
        ..Info::new("lender", "Lender", "")
    },
    &[&MadeUpAction::<5>, &MadeUpAction::<6>],
);
static BANK: MadeUp = MadeUp(
    &Info::new("bank", "Bank", ""),
    &[&MadeUpAction::<7>, &MadeUpAction::<8>, &MadeUpAction::<9>],
);

/// This build's protocols, and two more.
static EXTENDED: LazyLock<Registry> = LazyLock::new(|| {
    let mut protocols: Vec<&dyn Protocol> = registry().protocols().collect();
    protocols.push(&FARMS);
    protocols.push(&LENDER);
    Registry::new(protocols.leak())
});
static WITHOUT_DEFAULTS: Registry = Registry::new(&[&FARMS, &LENDER, &BANK]);

fn extended() -> Lexicon<'static> {
    lexicon(&Toolset::everything(&EXTENDED), &CONTACTS)
}

#[track_caller]
fn assert_gives(lexicon: &Lexicon<'_>, sentence: &str, answers: &[&str], expected: &[&str]) {
    let actual = read_with(lexicon, sentence, answers).unwrap();
    assert_eq!(actual, steps(expected, None), "{sentence}");
}

const DEPOSIT: &str = "farm_deposit: amount=100, token=USDC, farm=$T";
const WITHDRAW_ALL: &str = "farm_withdraw: amount=100%, farm=$T";
const POSITION: &str = "farm_position: farm=$T";

#[test]
fn a_pattern_gives_its_step() {
    let lexicon = extended();
    assert_valid_patterns(&lexicon);
    for (sentence, expected) in [
        ("deposit 100 USDC into farm $T", DEPOSIT),
        (
            "Could you please put 100 usdc in the farm address $T?",
            DEPOSIT,
        ),
        ("supply 100 USDC to farm $T.", DEPOSIT),
        ("withdraw all from the farm $T", WITHDRAW_ALL),
        ("take everything out of my farm $T", WITHDRAW_ALL),
        (
            "withdraw 50 USDC from farm $T",
            "farm_withdraw: amount=50, token=USDC, farm=$T",
        ),
        ("what is my position in farm $T", POSITION),
        (
            "show the current position of $B in farm $T",
            "farm_position: owner=$B, farm=$T",
        ),
        ("harvest plot #7", "farm_harvest: plot=7"),
        (
            "add 1 ETH and $50 of DAI to Farmland at 0.3%",
            "farm_pair: amount=1, token=ETH, other_amount=$50, other_token=DAI, fee=0.3",
        ),
    ] {
        assert_gives(&lexicon, sentence, &[], &[expected]);
    }
}

#[test]
fn patterns_join_other_steps_and_take_a_chain() {
    let lexicon = extended();
    let wrap = "wrap: amount=1, token=ETH";
    let deposit_it = "farm_deposit: amount=100% of previous, farm=$T";
    let send_it = "send: amount=100% of previous, to=$B";
    let harvest = "farm_harvest: plot=7";
    for (sentence, expected, chain_id) in [
        (
            "wrap 1 ETH and deposit it into farm $T",
            &[wrap, deposit_it][..],
            None,
        ),
        (
            "wrap 1 ETH and withdraw all from farm $T",
            &[wrap, WITHDRAW_ALL],
            None,
        ),
        (
            "harvest plot 7, then send it to $B",
            &[harvest, send_it],
            None,
        ),
        ("wrap 1 ETH and harvest plot 7", &[wrap, harvest], None),
        (
            "deposit 100 USDC into farm $T on Base",
            &[DEPOSIT],
            Some(8453),
        ),
        (
            "my position in farm $T on chain 8453?",
            &[POSITION],
            Some(8453),
        ),
        (
            "on Base, deposit 100 USDC in farm $T and wrap 1 ETH",
            &[DEPOSIT, wrap],
            Some(8453),
        ),
    ] {
        let actual = read_with(&lexicon, sentence, &[]).unwrap();
        assert_eq!(actual, steps(expected, chain_id), "{sentence}");
    }
}

#[test]
fn a_missing_value_is_asked_for_and_filled() {
    let lexicon = extended();
    for (sentence, question, answers, expected) in [
        (
            "deposit 100 USDC into the farm",
            "Which farm?",
            &["$T"][..],
            DEPOSIT,
        ),
        (
            "deposit 100 USDC into farm foo",
            "Who is",
            &["the farm $T."],
            DEPOSIT,
        ),
        (
            "deposit into farm $T",
            "How much, and",
            &["100", "USDC"],
            DEPOSIT,
        ),
        (
            "deposit USDC into the farm",
            "How much?",
            &["100", "$T"],
            DEPOSIT,
        ),
        ("withdraw from farm $T", "How much?", &["all"], WITHDRAW_ALL),
        (
            "what is my position in the farm",
            "Which farm?",
            &["$T"],
            POSITION,
        ),
        (
            "add 1 ETH to farmland",
            "other amount",
            &["5", "DAI"],
            "farm_pair: amount=1, token=ETH, other_amount=5, other_token=DAI",
        ),
    ] {
        assert_asks(read_with(&lexicon, sentence, &[]), question);
        assert!(
            answers
                .iter()
                .all(|one| is_fragment(&filled(one), &lexicon))
        );
        assert_gives(&lexicon, sentence, answers, &[expected]);
    }
    let answered = read_with(&lexicon, "deposit 100 USDC into the farm", &["$T or $B"]);
    assert_asks(answered, "did not understand");
    assert!(!is_fragment("harvest plot 7", &lexicon));
}

#[test]
fn the_amount_of_a_pattern_can_be_changed() {
    let changed = |message: &str, amount: &str| {
        let mut script = Script::from(filled(message).as_str());
        script.answers.push((0, Slot::Amount, amount.into()));
        interpret(&script, &extended())
    };
    let deposit = "deposit 5 USDC into farm $T";
    assert_eq!(changed(deposit, "100").unwrap(), steps(&[DEPOSIT], None));
    assert_asks(changed(deposit, "100 DAI"), "two tokens");
    assert_asks(changed("withdraw all from farm $T", "50"), "In what unit?");
}

#[test]
fn no_word_of_a_request_with_a_pattern_is_skipped() {
    let lexicon = extended();
    for sentence in [
        "deposit 100 USDC into farm $T on Base",
        "withdraw all from the farm $T",
        "harvest plot 7",
    ] {
        let meant = read_with(&lexicon, sentence, &[]).ok();
        let words: Vec<&str> = sentence.split(' ').collect();
        for foreign in [
            "not",
            "77",
            "zebra",
            "should I",
            "for bob",
            "on Optimism",
            "on Aave",
        ] {
            for index in 0..=words.len() {
                let mut words = words.clone();
                words.insert(index, foreign);
                let sentence = words.join(" ");
                assert_ne!(
                    read_with(&lexicon, &sentence, &[]).ok(),
                    meant,
                    "{sentence}"
                );
            }
        }
    }
    let wondering = read_with(&lexicon, "harvest plot 7?", &[]).unwrap();
    assert_eq!(
        wondering,
        Interpretation::Suggestion("harvest plot 7".into())
    );
}

#[test]
fn a_second_lender_is_reached_by_its_name_or_its_app() {
    let extended = extended();
    let at_lender = "lender_supply: amount=100, token=USDC";
    let at_default = "aave_supply: amount=100, token=USDC";
    for (sentence, answers, expected) in [
        ("supply 100 USDC to lender", &[][..], at_lender),
        ("deposit 100 USDC on Lender Finance", &[], at_lender),
        ("deposit 100 USDC", &["lender"], at_lender),
        (
            "withdraw 5 DAI from lender",
            &[],
            "lender_withdraw: amount=5, token=DAI",
        ),
        ("supply 100 USDC", &[], at_default),
    ] {
        assert_gives(&extended, sentence, answers, &[expected]);
    }
    for (sentence, question) in [
        ("borrow 5 DAI from lender", "what lender has to do"),
        ("my lender position", "cannot look that up at Lender"),
        ("withdraw 5 DAI", "and Lender."),
    ] {
        assert_asks(read_with(&extended, sentence, &[]), question);
    }
    let toolset = Apps::new(&EXTENDED, &[], Vec::new()).toolset("lender");
    let narrowed = lexicon(&toolset.unwrap(), &CONTACTS);
    assert_gives(&narrowed, "supply 100 USDC", &[], &[at_lender]);
    assert_gives(&narrowed, "supply 100 USDC to Aave", &[], &[at_default]);
}

#[test]
fn several_candidates_ask() {
    let lexicon = lexicon(&Toolset::everything(&WITHOUT_DEFAULTS), &CONTACTS);
    for (sentence, question) in [
        ("supply 100 USDC", "Where? I know Lender and Bank."),
        ("harvest plot 7", "\"farm_harvest\" or \"bank_harvest\""),
        (
            "supply 100 USDC to bank",
            "\"bank_fund\" or \"bank_supply\"",
        ),
    ] {
        assert_asks(read_with(&lexicon, sentence, &[]), question);
    }
    let at_lender = "lender_supply: amount=100, token=USDC";
    assert_gives(&lexicon, "supply 100 USDC", &["Lender"], &[at_lender]);
    assert_gives(
        &lexicon,
        "sow DAI",
        &["Base"],
        &["bank_fund: token=DAI, to=8453"],
    );
}

#[test]
fn new_words_take_no_name_from_a_contact_or_a_token() {
    let contacts = contacts(&["farm", "lender", "harvest"]);
    let before = lexicon(&Toolset::everything(registry()), &contacts);
    let after = lexicon(&Toolset::everything(&EXTENDED), &contacts);
    for sentence in [
        "send 5 USDC to farm",
        "pay lender 5 DAI and harvest 6 DAI",
        "approve 5 USDC for lender",
        "farm balance",
        "position in farm",
    ] {
        let meant = read_with(&before, sentence, &[]).unwrap();
        assert!(matches!(meant, Interpretation::Steps(_)), "{sentence}");
        assert_eq!(
            read_with(&after, sentence, &[]).unwrap(),
            meant,
            "{sentence}"
        );
    }
    assert_gives(&after, "deposit 100 USDC into farm $T", &[], &[DEPOSIT]);
}

#[test]
fn new_protocols_change_the_steps_of_no_request_in_the_corpus() {
    let steps_of = |lexicon: &Lexicon<'_>, sentence: &str| match read_with(lexicon, sentence, &[]) {
        Ok(Interpretation::Steps(steps)) => steps,
        _ => Vec::new(),
    };
    let extended = extended();
    for case in batches().into_iter().flat_map(|(_, cases)| cases) {
        let request = &case.request;
        assert_eq!(
            steps_of(&extended, request),
            steps_of(&LEXICON, request),
            "{request}"
        );
    }
}
