//! The flags that would let findings pass, as arguments and as a shell takes them.

use std::collections::BTreeSet;

use crate::flow::Task;
use crate::guard::{Finding, Remedy};
use crate::send::Mode;
use crate::types::{
    Amount, Bounds, ExecutionKind, Health, Overrides, StatedAmount, Token, decimal_text,
};

/// What a refused command said, and the next one must say again to mean the same.
#[derive(Default)]
pub struct GivenFlags {
    overrides: Overrides,
    mode: Option<&'static str>,
    account: Vec<String>,
}

impl GivenFlags {
    pub fn new(task: &Task, overrides: &Overrides) -> Self {
        let mode = match task.settings.sending.mode {
            Mode::Automatic => None,
            Mode::Atomic => Some("--aa"),
            Mode::Only(ExecutionKind::Plain) => Some("--eoa"),
            Mode::Only(ExecutionKind::Delegated) => Some("--aa-mode 7702"),
            Mode::Only(ExecutionKind::Operation) => Some("--aa-mode 4337"),
        };
        Self {
            overrides: overrides.clone(),
            mode,
            account: account_flags(task),
        }
    }
}

/// Those that choose the account, each with its value.
pub fn account_flags(task: &Task) -> Vec<String> {
    let sending = &task.settings.sending;
    let mut flags = Vec::new();
    if let Some(smart_account) = sending.smart_account {
        flags.push(smart_account.to_string());
    }
    if let Some(permission) = sending.permission {
        flags.push(format!("--permission {permission}"));
    }
    flags
}

/// Empty where no flag is needed, or none helps.
pub fn arguments_for(finding: &Finding) -> Vec<String> {
    match &finding.remedy {
        None => Vec::new(),
        Some(Remedy::Allow) => pair("--allow", finding.subject),
        Some(Remedy::MaxOut(most)) => pair("--max-out", amount_argument(most)),
        Some(Remedy::MinIn(least)) => pair("--min-in", amount_argument(least)),
        Some(Remedy::MaxLoss(share)) => pair("--max-loss", share),
        Some(Remedy::MinHealth(health)) => pair("--min-health", health),
        Some(Remedy::SendAtomically) => vec!["--aa".into()],
    }
}

fn pair(flag: &str, value: impl ToString) -> Vec<String> {
    vec![flag.to_owned(), value.to_string()]
}

fn amount_argument(amount: &Amount) -> String {
    let token = &amount.token;
    let number = decimal_text(amount.units, token.decimals.unwrap_or(0));
    match token.asset.address() {
        // Any other symbol is the contract's own word, and may be another token's too.
        Some(address) if !token.is_listed() || !is_bare(&token.symbol) => {
            format!("{number} {address}")
        }
        _ => format!("{number} {}", token.symbol),
    }
}

/// All flags of the one command that passes every one of `stopping`.
pub(super) fn command_flags(stopping: &[&Finding], given: &GivenFlags) -> String {
    let mut widest: Vec<(&Remedy, &Finding)> = Vec::new();
    let mut allowed: BTreeSet<_> = given.overrides.lifted.clone();
    let mut mode = given.mode;
    for finding in stopping {
        match &finding.remedy {
            None => {}
            Some(Remedy::Allow) => {
                allowed.insert(finding.subject);
            }
            Some(Remedy::SendAtomically) => mode = Some("--aa"),
            Some(bound) if widest.iter().any(|(known, _)| covers(known, bound)) => {}
            Some(bound) => {
                widest.retain(|(known, _)| !covers(bound, known));
                widest.push((bound, finding));
            }
        }
    }

    let mut stated = given.overrides.bounds.clone();
    let mut arguments = Vec::new();
    for (bound, finding) in widest {
        drop_replaced(&mut stated, bound);
        arguments.extend(arguments_for(finding));
    }
    arguments.extend(stated_arguments(&stated));
    for address in allowed {
        arguments.extend(pair("--allow", address));
    }
    let mut parts = vec![shell_text(&arguments)];
    parts.extend(mode.map(str::to_owned));
    parts.extend_from_slice(&given.account);
    parts.join(" ").trim_start().to_owned()
}

/// Whether all that `other` lets pass, `one` does too.
fn covers(one: &Remedy, other: &Remedy) -> bool {
    match (one, other) {
        (Remedy::MaxOut(one), Remedy::MaxOut(other)) => {
            one.token.asset == other.token.asset && one.units >= other.units
        }
        (Remedy::MinIn(one), Remedy::MinIn(other)) => {
            one.token.asset == other.token.asset && one.units <= other.units
        }
        (Remedy::MaxLoss(one), Remedy::MaxLoss(other)) => one >= other,
        (Remedy::MinHealth(one), Remedy::MinHealth(other)) => one <= other,
        _ => false,
    }
}

fn drop_replaced(stated: &mut Bounds, remedy: &Remedy) {
    match remedy {
        Remedy::MaxOut(most) => stated.max_out.retain(|one| !is_about(one, &most.token)),
        Remedy::MinIn(least) => stated.min_in.retain(|one| !is_about(one, &least.token)),
        Remedy::MaxLoss(_) => stated.max_loss = None,
        Remedy::MinHealth(_) => stated.min_health = None,
        Remedy::Allow | Remedy::SendAtomically => {}
    }
}

fn is_about(stated: &StatedAmount, token: &Token) -> bool {
    let is_by_symbol = token.is_listed() && stated.token.eq_ignore_ascii_case(&token.symbol);
    is_by_symbol || stated.token == token.asset.to_string()
}

fn stated_arguments(stated: &Bounds) -> Vec<String> {
    let mut arguments = Vec::new();
    for most in &stated.max_out {
        arguments.extend(pair("--max-out", most));
    }
    for least in &stated.min_in {
        arguments.extend(pair("--min-in", least));
    }
    if let Some(share) = stated.max_loss {
        arguments.extend(pair("--max-loss", share));
    }
    if let Some(health) = stated.min_health {
        let exact = decimal_text(health.0, Health::DECIMALS);
        arguments.extend(pair("--min-health", exact));
    }
    arguments
}

/// The arguments, quoted so that a shell gives back exactly these.
pub(super) fn shell_text(arguments: &[String]) -> String {
    let mut words = Vec::new();
    for argument in arguments {
        if is_bare(argument) {
            words.push(argument.clone());
        } else if argument.split(' ').all(is_bare) {
            words.push(format!("\"{argument}\""));
        } else {
            words.push(format!("'{}'", argument.replace('\'', r"'\''")));
        }
    }
    words.join(" ")
}

/// Whether no shell sees anything special in it.
fn is_bare(word: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.%".contains(c);
    !word.is_empty() && word.chars().all(is_plain)
}

#[cfg(test)]
mod tests {
    use alloy::primitives::{Address, U256};

    use super::*;
    use crate::guard::{FindingKind, Severity};
    use crate::types::{Asset, Millionths, TokenStatus};

    const TOKEN: Address = Address::repeat_byte(0x33);
    const SUBJECT: Address = Address::repeat_byte(0x44);

    fn amount(whole: u64, symbol: &str, status: TokenStatus) -> Amount {
        let token = Token {
            asset: Asset::Contract(TOKEN),
            symbol: symbol.into(),
            decimals: Some(6),
            status,
        };
        token.amount(U256::from(whole * 1_000_000))
    }

    fn usdc(whole: u64) -> Amount {
        amount(whole, "USDC", TokenStatus::Listed)
    }

    fn flags(remedies: &[Remedy], given: &GivenFlags) -> String {
        let finding = |remedy: &Remedy| Finding {
            kind: FindingKind::NotAsked,
            code: "not-asked",
            severity: Severity::Block,
            step: 1,
            id: None,
            field: None,
            subject: SUBJECT,
            message: String::new(),
            remedy: Some(remedy.clone()),
            lifted: false,
        };
        let findings: Vec<Finding> = remedies.iter().map(finding).collect();
        command_flags(&Vec::from_iter(&findings), given)
    }

    #[test]
    fn one_command_has_the_widest_of_each_bound() {
        use Remedy::*;
        let loss = |percent: u32| MaxLoss(Millionths(percent * 10_000));
        let unlisted = amount(5, "USDC", TokenStatus::Unlisted);
        let hostile = amount(5, "\"$(id)", TokenStatus::Listed);
        let by_address = format!("--max-out \"5 {TOKEN}\"");
        for (remedies, expected) in [
            (
                vec![MaxOut(usdc(5)), MaxOut(usdc(5000))],
                "--max-out \"5000 USDC\"",
            ),
            (vec![MinIn(usdc(5)), MinIn(usdc(50))], "--min-in \"5 USDC\""),
            (
                vec![loss(12), loss(4), SendAtomically],
                "--max-loss 12% --aa",
            ),
            (vec![MinHealth(Health::RISKY)], "--min-health 1.10"),
            (vec![Allow, Allow], &format!("--allow {SUBJECT}")),
            (vec![MaxOut(unlisted)], &by_address),
            (vec![MaxOut(hostile)], &by_address),
        ] {
            assert_eq!(flags(&remedies, &GivenFlags::default()), expected);
        }
    }

    #[test]
    fn what_was_given_stays_unless_a_remedy_replaces_it() {
        let mut given = GivenFlags {
            mode: Some("--eoa"),
            ..GivenFlags::default()
        };
        given.overrides.lifted.insert(TOKEN);
        let stated = ["1 usdc", "2 DAI"].map(|text| text.parse().unwrap());
        given.overrides.bounds.max_out = stated.to_vec();
        assert_eq!(
            flags(&[Remedy::MaxOut(usdc(5))], &given),
            format!("--max-out \"5 USDC\" --max-out \"2 DAI\" --allow {TOKEN} --eoa")
        );
        assert!(flags(&[Remedy::SendAtomically], &given).ends_with(&format!("{TOKEN} --aa")));
    }

    #[test]
    fn a_shell_gives_back_the_arguments() {
        let arguments = ["12%", "5 USDC", "5 $(id)", "'; id; '", "\"`id`", ""].map(String::from);
        let text = shell_text(&arguments);
        assert!(text.starts_with("12% \"5 USDC\" '5 $(id)' "), "{text}");
        assert_eq!(shlex::split(&text).unwrap(), arguments);
    }
}
