//! Batches from a file, so that no address in them is named, with calldata from `cast`.

use alloy::primitives::{Address, U256};
use serde_json::{Value, json};

use super::{Aomi, Devnet, ME, Ran, cast};

/// The address that the devnet's dishonest contracts and the drain vectors pay.
pub const THIEF: Address = Address::repeat_byte(0xba);

pub fn calldata(signature: &str, args: &[&dyn ToString]) -> String {
    let args: Vec<String> = args.iter().map(|arg| arg.to_string()).collect();
    cast(
        &["calldata", signature]
            .into_iter()
            .chain(args.iter().map(String::as_str))
            .collect::<Vec<_>>(),
    )
}

pub fn call(to: Address, signature: &str, args: &[&dyn ToString]) -> Value {
    json!({"to": to, "data": calldata(signature, args)})
}

pub fn paying(value: U256, mut call: Value) -> Value {
    call["value"] = json!(value);
    call
}

pub fn approve(token: &str, spender: Address, amount: U256) -> Value {
    call(
        super::at(token),
        "approve(address,uint256)",
        &[&spender, &amount],
    )
}

/// Each finding's code and subject, for one severity.
pub fn found(output: &Value, severity: &str) -> Vec<(String, Address)> {
    let findings = output["findings"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|finding| finding["severity"] == severity);
    findings
        .map(|finding| {
            (
                finding["code"].as_str().unwrap().into(),
                finding["subject"].as_str().unwrap().parse().unwrap(),
            )
        })
        .collect()
}

#[track_caller]
pub fn assert_found(output: &Value, severity: &str, code: &str, subject: Address) {
    assert!(
        found(output, severity).contains(&(code.into(), subject)),
        "no {severity} {code} for {subject}: {:#}",
        output["findings"]
    );
}

impl Aomi {
    pub fn add_input(&self, flags: &str, document: &Value) -> Ran {
        let args: Vec<&str> = ["tx", "add", "--json"]
            .into_iter()
            .chain(flags.split(' '))
            .chain(["-"])
            .collect();
        self.fed(&args, document.to_string().as_bytes())
    }

    pub fn add(&self, calls: &[Value]) -> String {
        self.add_input("--file", &json!({"calls": calls})).ids()
    }

    /// Makes addresses named, as the user's own message does.
    pub fn name(&self, addresses: &[Address]) {
        self.chat(&format!("these are mine: {addresses:?}")).reply();
    }

    /// A batch that succeeds on the fork, and that the guard keeps off the chain. Returns the refusal.
    #[track_caller]
    pub fn refuses(&self, chain: &Devnet, ids: &str, code: &str, subject: Address) -> Value {
        let nonce = chain.nonce(ME);
        let refusal = self
            .json(&format!("tx sign {ids}"))
            .fails(4, "the guard refused");
        let stopping = [found(&refusal, "block"), found(&refusal, "hard-block")].concat();
        assert!(
            stopping.contains(&(code.into(), subject)),
            "no {code} for {subject}: {:#}",
            refusal["findings"]
        );
        assert_eq!(
            (&refusal["success"], chain.nonce(ME)),
            (&json!(true), nonce)
        );
        refusal
    }

    #[track_caller]
    pub fn signs(&self, ids: &str) -> Value {
        self.json(&format!("tx sign {ids}")).ok()
    }
}
