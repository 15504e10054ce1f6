//! ERC-7715: a permission's terms as the JSON of a request or a response.

use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use super::budget::Budget;
use super::terms::Terms;
use crate::types::{Asset, Error, Result, Untrusted, parse_address, parse_uint};

/// Our own `type`, for terms that no published one can say.
pub(super) const SCOPED_TYPE: &str = "aomi-scoped";
const KNOWN_TYPES: &str = "erc20-token-periodic, native-token-periodic, erc20-token-allowance \
                           and native-token-allowance";

/// A request for one limit.
pub struct Requested {
    pub chain_id: u64,
    pub owner: Option<Address>,
    pub agent: Address,
    /// A start of zero means now.
    pub budget: Budget,
    pub recipients: Vec<Address>,
    pub end: Option<u64>,
}

impl Requested {
    pub fn parse(document: &Value) -> Result<Self> {
        let request = single_item(document)?;
        let budget = parse_budget(&request["permission"])?;
        let rules = RequestedRules::parse(&request["rules"])?;
        let chain_id = number(&request["chainId"], "chainId")?;
        let owner = match &request["from"] {
            Value::Null => None,
            from => Some(address(from, "from")?),
        };
        Ok(Self {
            chain_id,
            owner,
            agent: address(&request["to"], "to")?,
            budget,
            recipients: rules.payees,
            end: rules.expiry,
        })
    }

    pub(super) fn is_granted_by(&self, terms: &Terms) -> bool {
        let [granted] = terms.budgets[..] else {
            return false;
        };
        let mut wanted = self.budget;
        if wanted.start == 0 {
            wanted.start = granted.start;
        }
        wanted == granted
            && self.end.is_none_or(|end| end == terms.end)
            && self.recipients == terms.recipients
    }
}

fn parse_budget(permission: &Value) -> Result<Budget> {
    let kind = &permission["type"];
    let data = &permission["data"];
    let Some(name) = kind.as_str() else {
        return Err(malformed("permission.type", "text"));
    };
    let (coin, renewal) = name.split_once("-token-").unwrap_or_default();
    let asset = match coin {
        "native" => Asset::Native,
        "erc20" => Asset::Contract(address(&data["tokenAddress"], "tokenAddress")?),
        _ => return Err(unenforceable("type", kind, KNOWN_TYPES)),
    };
    let mut budget = Budget {
        asset,
        units: U256::ZERO,
        period: Budget::ONCE,
        start: 0,
    };
    match renewal {
        "periodic" => {
            budget.units = number(&data["periodAmount"], "periodAmount")?;
            budget.period = number::<u32>(&data["periodDuration"], "periodDuration")?.into();
        }
        "allowance" => {
            // The ERC's own example and MetaMask name it differently.
            let amount = data.get("allowance").unwrap_or(&data["allowanceAmount"]);
            budget.units = number(amount, "allowanceAmount")?;
        }
        _ => return Err(unenforceable("type", kind, KNOWN_TYPES)),
    }
    if !data["startTime"].is_null() {
        budget.start = number(&data["startTime"], "startTime")?;
    }
    Ok(budget)
}

#[derive(Default)]
struct RequestedRules {
    expiry: Option<u64>,
    payees: Vec<Address>,
}

impl RequestedRules {
    fn parse(list: &Value) -> Result<Self> {
        let mut rules = Self::default();
        let items = match list {
            Value::Null => return Ok(rules),
            Value::Array(items) => items,
            _ => return Err(malformed("rules", "a list")),
        };
        for rule in items {
            let kind = &rule["type"];
            let data = &rule["data"];
            match kind.as_str() {
                Some("expiry") if rules.expiry.is_none() => {
                    rules.expiry = Some(number(&data["timestamp"], "the expiry's timestamp")?);
                }
                Some("payee") if rules.payees.is_empty() => {
                    rules.payees = parse_payees(&data["addresses"])?;
                }
                _ => return Err(unenforceable("rule", kind, "one expiry and one payee rule")),
            }
        }
        Ok(rules)
    }
}

fn parse_payees(list: &Value) -> Result<Vec<Address>> {
    match list.as_array() {
        Some(items) if !items.is_empty() => {
            items.iter().map(|item| address(item, "a payee")).collect()
        }
        _ => Err(malformed("the payee's addresses", "a list")),
    }
}

/// The one item of a list, also inside a JSON-RPC request or response.
pub(super) fn single_item(document: &Value) -> Result<&Value> {
    let envelope = document.get("params").or(document.get("result"));
    let content = envelope.unwrap_or(document);
    let Value::Array(items) = content else {
        return Ok(content);
    };
    match &items[..] {
        [only] => single_item(only),
        _ => Err(Error::input(
            format!("it holds {} permissions", items.len()),
            "Give one in each file.",
        )),
    }
}

/// From a JSON number or a string. `path` names it in an error.
pub(super) fn number<T: TryFrom<U256>>(value: &Value, path: &str) -> Result<T> {
    let number = match value {
        Value::String(digits) => parse_uint(digits),
        Value::Number(number) => parse_uint(number.as_str()),
        _ => None,
    };
    let fitting = number.and_then(|number| T::try_from(number).ok());
    fitting.ok_or_else(|| malformed(path, "a whole number that fits"))
}

fn address(value: &Value, path: &str) -> Result<Address> {
    let Some(text) = value.as_str() else {
        return Err(malformed(path, "an address"));
    };
    parse_address(text).map_err(|error| error.within(path))
}

fn malformed(path: &str, expected: &str) -> Error {
    Error::input(
        format!("{path} is missing, or is not {expected}"),
        "references/permissions.md shows the form.",
    )
}

fn unenforceable(what: &str, name: &Value, known: &str) -> Error {
    let name = Untrusted::excerpt(&name.to_string(), 60);
    Error::input(
        format!("aomi cannot enforce the {what} {name}"),
        format!("It knows {known}."),
    )
}

/// A response's `permission`.
pub(super) fn permission_json(terms: &Terms) -> Value {
    if let [budget] = &terms.budgets[..]
        && terms.scopes.is_empty()
    {
        return typed_json(&budget_type(budget), budget_json(budget));
    }
    let limits: Vec<Value> = terms.budgets.iter().map(budget_json).collect();
    let mut calls = Vec::new();
    for scope in &terms.scopes {
        calls.push(json!({"to": scope.contract.to_string(), "selector": scope.selector}));
    }
    typed_json(SCOPED_TYPE, json!({"limits": limits, "calls": calls}))
}

/// A response's `rules`.
pub(super) fn rules_json(terms: &Terms) -> Vec<Value> {
    let mut rules = vec![json!({"type": "expiry", "data": {"timestamp": terms.end}})];
    if !terms.recipients.is_empty() {
        let payees: Vec<String> = terms.recipients.iter().map(Address::to_string).collect();
        rules.push(json!({"type": "payee", "data": {"addresses": payees}}));
    }
    rules
}

fn typed_json(kind: &str, data: Value) -> Value {
    json!({"type": kind, "isAdjustmentAllowed": false, "data": data})
}

fn budget_type(budget: &Budget) -> String {
    let coin = match budget.asset {
        Asset::Native => "native",
        Asset::Contract(_) => "erc20",
    };
    match budget.period {
        Budget::ONCE => format!("{coin}-token-allowance"),
        _ => format!("{coin}-token-periodic"),
    }
}

fn budget_json(budget: &Budget) -> Value {
    let mut data = match budget.period {
        Budget::ONCE => json!({"allowanceAmount": budget.units}),
        period => json!({"periodAmount": budget.units, "periodDuration": period}),
    };
    data["startTime"] = json!(budget.start);
    if let Some(token) = budget.asset.address() {
        data["tokenAddress"] = json!(token.to_string());
    }
    data
}
