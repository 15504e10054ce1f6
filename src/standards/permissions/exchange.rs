//! Permissions as JSON: ERC-7715's requests and responses, and the object of Base's SDK.

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolValue;
use serde::Deserialize;
use serde_json::{Value, json};

use super::delegation::{self, Delegation};
use super::spend::SpendPermission;
use super::{Budget, Form, Permission, Terms, unreadable};
use crate::types::{Asset, Error, Result, Untrusted, parse_address, parse_uint};

/// For what no published type can say.
const SCOPED: &str = "aomi-scoped";

/// An ERC-7715 request for one limit.
pub struct Requested {
    pub chain_id: u64,
    pub owner: Option<Address>,
    pub agent: Address,
    /// A start of zero means now.
    pub budget: Budget,
    pub recipients: Vec<Address>,
    pub end: Option<u64>,
}

fn malformed(path: &str, kind: &str) -> Error {
    Error::input(
        format!("{path} is missing, or is not {kind}"),
        "references/permissions.md shows the form.",
    )
}

fn number<T: TryFrom<U256>>(value: &Value, path: &str) -> Result<T> {
    let digits = value
        .as_str()
        .or(value.as_number().map(|number| number.as_str()));
    digits
        .and_then(parse_uint)
        .and_then(|number| number.try_into().ok())
        .ok_or_else(|| malformed(path, "a whole number that fits"))
}

fn address(value: &Value, path: &str) -> Result<Address> {
    parse_address(
        value
            .as_str()
            .ok_or_else(|| malformed(path, "an address"))?,
    )
    .map_err(|error| error.within(path))
}

fn optional<T>(value: &Value, read: impl FnOnce(&Value) -> Result<T>) -> Result<Option<T>> {
    (!value.is_null()).then(|| read(value)).transpose()
}

/// The one item of a list, also inside a JSON-RPC request or response.
fn single(document: &Value) -> Result<&Value> {
    match document
        .get("params")
        .or(document.get("result"))
        .unwrap_or(document)
    {
        Value::Array(items) if items.len() == 1 => single(&items[0]),
        Value::Array(items) => Err(Error::input(
            format!("it holds {} permissions", items.len()),
            "Give one in each file.",
        )),
        one => Ok(one),
    }
}

impl Requested {
    pub fn parse(document: &Value) -> Result<Self> {
        let request = single(document)?;
        let unknown = |what: &str, name: &Value, known: &str| {
            let cause = format!(
                "aomi cannot enforce the {what} {}",
                Untrusted::excerpt(&name.to_string(), 60)
            );
            Error::input(cause, format!("It knows {known}."))
        };
        let kind = &request["permission"]["type"];
        let data = &request["permission"]["data"];
        let types = "erc20-token-periodic, native-token-periodic, erc20-token-allowance and native-token-allowance";
        let (asset, pace) = match kind
            .as_str()
            .ok_or_else(|| malformed("permission.type", "text"))?
            .split_once("-token-")
        {
            Some(("native", pace)) => (Asset::Native, pace),
            Some(("erc20", pace)) => (
                Asset::Contract(address(&data["tokenAddress"], "tokenAddress")?),
                pace,
            ),
            _ => return Err(unknown("type", kind, types)),
        };
        let (units, period) = match pace {
            "periodic" => (
                number(&data["periodAmount"], "periodAmount")?,
                number::<u32>(&data["periodDuration"], "periodDuration")?.into(),
            ),
            // The ERC's own example and MetaMask name it differently.
            "allowance" => (
                number(
                    data.get("allowance").unwrap_or(&data["allowanceAmount"]),
                    "allowanceAmount",
                )?,
                Budget::ONCE,
            ),
            _ => return Err(unknown("type", kind, types)),
        };
        let start =
            optional(&data["startTime"], |time| number(time, "startTime"))?.unwrap_or_default();
        let mut end = None;
        let mut recipients = Vec::new();
        let rules = optional(&request["rules"], |rules| {
            rules
                .as_array()
                .cloned()
                .ok_or_else(|| malformed("rules", "a list"))
        })?;
        for rule in rules.unwrap_or_default() {
            match rule["type"].as_str() {
                Some("expiry") if end.is_none() => {
                    end = Some(number(
                        &rule["data"]["timestamp"],
                        "the expiry's timestamp",
                    )?)
                }
                Some("payee") if recipients.is_empty() => {
                    let listed = rule["data"]["addresses"]
                        .as_array()
                        .filter(|listed| !listed.is_empty());
                    let listed =
                        listed.ok_or_else(|| malformed("the payee's addresses", "a list"))?;
                    recipients = listed
                        .iter()
                        .map(|one| address(one, "a payee"))
                        .collect::<Result<_>>()?;
                }
                _ => {
                    return Err(unknown(
                        "rule",
                        &rule["type"],
                        "one expiry and one payee rule",
                    ));
                }
            }
        }
        Ok(Self {
            chain_id: number(&request["chainId"], "chainId")?,
            owner: optional(&request["from"], |from| address(from, "from"))?,
            agent: address(&request["to"], "to")?,
            budget: Budget {
                asset,
                units,
                period,
                start,
            },
            recipients,
            end,
        })
    }

    fn is_granted_by(&self, terms: &Terms) -> bool {
        let is_same =
            |own: &Budget| *own == self.budget || Budget { start: 0, ..*own } == self.budget;
        matches!(&terms.budgets[..], [own] if is_same(own))
            && self.end.is_none_or(|end| end == terms.end)
            && self.recipients == terms.recipients
    }
}

impl Permission {
    /// Everything that its agent needs, and nothing that anyone else can use.
    pub fn export(&self) -> Value {
        let Form::Delegation(own) = &self.form else {
            let message = self.document()["message"].take();
            return json!({"chainId": self.chain_id, "permission": message, "permissionHash": self.digest, "signature": self.signature});
        };
        let (permission, rules) = describe(&self.terms);
        json!({
            "chainId": U256::from(self.chain_id),
            "from": self.terms.owner.to_string(),
            "to": self.terms.agent.to_string(),
            "permission": permission,
            "rules": rules,
            "context": own.context(&self.terms, &self.signature, 0),
            "dependencies": [],
            "delegationManager": delegation::MANAGER.to_string(),
        })
    }

    /// Reads only what is signed.
    pub fn restore(document: &Value) -> Result<Self> {
        let grant = single(document)?;
        let bytes = |name: &str| {
            Bytes::deserialize(&grant[name])
                .map_err(|_| unreadable(&format!("its {name} is missing, or is not hex")))
        };
        let (form, signature) =
            if grant.get("signature").is_some() {
                let spend = SpendPermission::deserialize(&grant["permission"]);
                (
                    Form::Spend(spend.map_err(|_| {
                        unreadable("its permission lacks a field, or has a wrong one")
                    })?),
                    bytes("signature")?,
                )
            } else {
                let chain = Vec::<Delegation>::abi_decode(&bytes("context")?)
                    .map_err(|_| unreadable("its context is altered or malformed"))?;
                let [own] = <[Delegation; 1]>::try_from(chain)
                    .map_err(|_| unreadable("it was passed on by another delegate"))?;
                (Form::Delegation(own.clone()), own.signature)
            };
        Self::new(number(&grant["chainId"], "chainId")?, form, signature)
    }

    /// Also refuses a file that says anything else than what is signed.
    pub fn import(document: &Value) -> Result<Self> {
        let grant = single(document)?;
        let permission = Self::restore(document)?;
        let own = permission.export();
        let differs = |name: &&str| {
            grant.get(name).is_some_and(|given| {
                !given
                    .to_string()
                    .eq_ignore_ascii_case(&own[name].to_string())
            })
        };
        let is_faithful = || match grant["permission"]["type"].as_str() {
            None => true,
            Some(SCOPED) => {
                grant["permission"] == own["permission"] && grant["rules"] == own["rules"]
            }
            Some(_) => {
                Requested::parse(grant).is_ok_and(|said| said.is_granted_by(&permission.terms))
            }
        };
        match ["from", "to", "delegationManager", "permissionHash"]
            .into_iter()
            .find(differs)
        {
            None if is_faithful() => Ok(permission),
            field => Err(unreadable(&format!(
                "it was altered, as its {} is not what is signed",
                field.unwrap_or("description")
            ))),
        }
    }
}

/// ERC-7715's `permission` and `rules`.
fn describe(terms: &Terms) -> (Value, Vec<Value>) {
    let limit = |budget: &Budget| {
        let (pace, mut data) = match budget.period {
            Budget::ONCE => ("allowance", json!({"allowanceAmount": budget.units})),
            period => (
                "periodic",
                json!({"periodAmount": budget.units, "periodDuration": period}),
            ),
        };
        data["startTime"] = json!(budget.start);
        budget
            .asset
            .address()
            .into_iter()
            .for_each(|token| data["tokenAddress"] = json!(token.to_string()));
        (
            format!(
                "{}-token-{pace}",
                if budget.asset == Asset::Native {
                    "native"
                } else {
                    "erc20"
                }
            ),
            data,
        )
    };
    let (kind, data) = match (&terms.budgets[..], &terms.scopes[..]) {
        ([budget], []) => limit(budget),
        (budgets, scopes) => {
            let limits: Vec<Value> = budgets.iter().map(|budget| limit(budget).1).collect();
            let calls: Vec<Value> = scopes
                .iter()
                .map(|scope| json!({"to": scope.contract.to_string(), "selector": scope.selector}))
                .collect();
            (SCOPED.into(), json!({"limits": limits, "calls": calls}))
        }
    };
    let payees: Vec<String> = terms.recipients.iter().map(Address::to_string).collect();
    let mut rules = vec![json!({"type": "expiry", "data": {"timestamp": terms.end}})];
    rules.extend(
        (!payees.is_empty()).then(|| json!({"type": "payee", "data": {"addresses": payees}})),
    );
    (
        json!({"type": kind, "isAdjustmentAllowed": false, "data": data}),
        rules,
    )
}
