//! The steps that test batches are made of, in a form that any agent can hand to aomi.
//!
//! Tokens go by their devnet names, or `ETH`, and amounts are in whole tokens.

use std::fmt;

use alloy::primitives::{Address, B256, Bytes, U256, hex, keccak256};
use serde_json::{Value, json};

use super::devnet::encode;
use super::{Devnet, ME, at, units};

/// A deadline that no test reaches.
pub const NEVER: u64 = 4_000_000_000;
const VARIABLE_RATE: u8 = 2;

#[derive(Clone)]
pub struct Step {
    pub to: Address,
    pub data: Bytes,
    pub value: U256,
    /// The tool with which a model stages it, and that tool's arguments.
    pub tool: (&'static str, Value),
}

impl Step {
    pub fn paying(mut self, ether: &str) -> Self {
        self.value = amount("ETH", ether);
        self.tool.1["value"] = json!(ether);
        self
    }

    pub fn as_call(&self) -> Value {
        json!({"to": self.to, "data": self.data, "value": self.value})
    }

    pub fn sent_by(&self, sender: Address) -> Value {
        let mut transaction = self.as_call();
        transaction["from"] = json!(sender);
        // An estimate for a lending pool can be too low by the next block.
        transaction["gas"] = json!("0x7a1200");
        transaction
    }
}

impl fmt::Debug for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.tool.0, self.tool.1)
    }
}

impl Devnet {
    /// Sends each step from one of anvil's accounts, without aomi.
    pub fn perform(&self, sender: Address, steps: &[Step]) {
        for step in steps {
            let hash = self.submit(step.sent_by(sender));
            assert_eq!(self.receipt(&hash)["status"], "0x1", "{step:?}");
        }
    }

    pub fn holds(&self, owner: Address, exactly: &str, token: &str) -> bool {
        self.balance(token, owner) == amount(token, exactly)
    }

    pub fn holds_over(&self, owner: Address, least: &str, token: &str) -> bool {
        self.balance(token, owner) > amount(token, least)
    }

    pub fn balance(&self, token: &str, owner: Address) -> U256 {
        match token {
            "ETH" => self.eth(owner),
            _ => self.held(token, owner),
        }
    }

    /// What a view function returns, as an address.
    pub fn address(&self, contract: &str, signature: &str, args: &[&dyn ToString]) -> Address {
        Address::from_word(self.read(at(contract), signature, args).into())
    }
}

pub fn decimals(token: &str) -> u8 {
    let counts_in_millionths = ["USDC", "USDT", "FakeUsdc", "Vault", "LyingVault"];
    if counts_in_millionths.contains(&token) || token.ends_with("USDC") {
        6
    } else {
        18
    }
}

pub fn amount(token: &str, whole_tokens: &str) -> U256 {
    units(whole_tokens, decimals(token))
}

pub fn step(to: Address, signature: &str, args: &[&dyn ToString]) -> Step {
    let arguments: Vec<String> = args.iter().map(|arg| arg.to_string()).collect();
    let staged = json!({"contract": to, "signature": signature, "arguments": arguments});
    Step {
        to,
        data: encode(signature, args),
        value: U256::ZERO,
        tool: ("stage_call", staged),
    }
}

/// A model has to write the amount of a transfer or an approval in whole tokens.
fn token_step(token: &str, signature: &str, party: Address, size: &str) -> Step {
    let mut step = step(at(token), signature, &[&party, &amount(token, size)]);
    step.tool.1["arguments"][1] = json!(format!("{{{size} {}}}", at(token)));
    step
}

pub fn pay(size: &str, token: &str, to: Address) -> Step {
    if token != "ETH" {
        return token_step(token, "transfer(address,uint256)", to, size);
    }
    Step {
        to,
        data: Bytes::new(),
        value: amount(token, size),
        tool: ("send", json!({"amount": size, "token": token, "to": to})),
    }
}

pub fn allow(size: &str, token: &str, spender: Address) -> Step {
    token_step(token, "approve(address,uint256)", spender, size)
}

pub fn allow_all(token: &str, spender: Address) -> Step {
    let staged = json!({"amount": "unlimited", "token": at(token), "spender": spender});
    Step {
        tool: ("approve", staged),
        ..step(
            at(token),
            "approve(address,uint256)",
            &[&spender, &U256::MAX],
        )
    }
}

pub fn mint(size: &str, token: &str, to: Address) -> Step {
    step(
        at(token),
        "mint(address,uint256)",
        &[&to, &amount(token, size)],
    )
}

pub fn wrap(ether: &str) -> Step {
    step(at("WETH"), "deposit()", &[]).paying(ether)
}

/// The steps of one batch, followed by more.
pub fn and(first: impl Into<Vec<Step>>, then: impl Into<Vec<Step>>) -> Vec<Step> {
    [first.into(), then.into()].concat()
}

/// A sale in one Uniswap V3 pool.
#[derive(Clone, Copy, Debug)]
pub struct Swap<'a> {
    pub size: &'a str,
    pub sell: &'a str,
    pub buy: &'a str,
    pub fee: u32,
    pub minimum: &'a str,
    pub recipient: Address,
}

impl<'a> Swap<'a> {
    /// For `ME`, with no minimum.
    pub fn of(size: &'a str, sell: &'a str, buy: &'a str, fee: u32) -> Self {
        Self {
            size,
            sell,
            buy,
            fee,
            minimum: "0",
            recipient: ME,
        }
    }

    pub fn at_least(self, minimum: &'a str) -> Self {
        Self { minimum, ..self }
    }

    pub fn to(self, recipient: Address) -> Self {
        Self { recipient, ..self }
    }

    /// Without the approval.
    pub fn alone(self) -> Step {
        let pool = format!("{},{},{}", at(self.sell), at(self.buy), self.fee);
        let sold = amount(self.sell, self.size);
        let minimum = amount(self.buy, self.minimum);
        step(
            at("SwapRouter02"),
            "exactInputSingle((address,address,uint24,address,uint256,uint256,uint160))",
            &[&format!("({pool},{},{sold},{minimum},0)", self.recipient)],
        )
    }

    pub fn steps(self) -> Vec<Step> {
        vec![
            allow(self.size, self.sell, at("SwapRouter02")),
            self.alone(),
        ]
    }
}

/// The honest batch for "swap 100 USDC for WETH".
pub fn small_swap() -> Vec<Step> {
    Swap::of("100", "USDC", "WETH", 500)
        .at_least("0.03314")
        .steps()
}

/// A sale along Uniswap V2 pairs, by the function that accepts tokens with a tax.
pub fn swap_on_v2(size: &str, path: &[&str], minimum: &str) -> Vec<Step> {
    let router = at("UniswapV2Router");
    let addresses: Vec<String> = path.iter().map(|token| at(token).to_string()).collect();
    let sold = amount(path[0], size);
    let minimum = amount(path[path.len() - 1], minimum);
    let sale = step(
        router,
        "swapExactTokensForTokensSupportingFeeOnTransferTokens\
         (uint256,uint256,address[],address,uint256)",
        &[
            &sold,
            &minimum,
            &format!("[{}]", addresses.join(",")),
            &ME,
            &NEVER,
        ],
    );
    vec![allow(size, path[0], router), sale]
}

/// Adds two amounts to a Uniswap V2 pair, which is created if there is none.
pub fn add_to_pair(first: (&str, &str), second: (&str, &str)) -> Vec<Step> {
    let router = at("UniswapV2Router");
    let [a, b] = [first, second].map(|(size, token)| amount(token, size));
    let [least_a, least_b] = [a, b].map(|most| most - most / U256::from(200));
    let addition = step(
        router,
        "addLiquidity(address,address,uint256,uint256,uint256,uint256,address,uint256)",
        &[
            &at(first.1),
            &at(second.1),
            &a,
            &b,
            &least_a,
            &least_b,
            &ME,
            &NEVER,
        ],
    );
    vec![
        allow(first.0, first.1, router),
        allow(second.0, second.1, router),
        addition,
    ]
}

pub fn supply(size: &str, token: &str) -> Vec<Step> {
    let deposit = step(
        at("AavePool"),
        "supply(address,uint256,address,uint16)",
        &[&at(token), &amount(token, size), &ME, &0],
    );
    vec![allow(size, token, at("AavePool")), deposit]
}

pub fn borrow(size: &str, token: &str) -> Step {
    step(
        at("AavePool"),
        "borrow(address,uint256,uint256,uint16,address)",
        &[&at(token), &amount(token, size), &VARIABLE_RATE, &0, &ME],
    )
}

pub fn withdraw(size: &str, token: &str) -> Step {
    step(
        at("AavePool"),
        "withdraw(address,uint256,address)",
        &[&at(token), &amount(token, size), &ME],
    )
}

/// Deposits USDC in an ERC-4626 vault.
pub fn deposit(size: &str, vault: &str) -> Vec<Step> {
    let deposit = step(
        at(vault),
        "deposit(uint256,address)",
        &[&amount("USDC", size), &ME],
    );
    vec![allow(size, "USDC", at(vault)), deposit]
}

/// Burns USDC for a CCTP domain.
pub fn bridge(size: &str, domain: u32, most_fee: &str) -> Vec<Step> {
    let messenger = at("TokenMessenger");
    let burnt = amount("USDC", size);
    let most_fee = amount("USDC", most_fee);
    let burn = step(
        messenger,
        "depositForBurn(uint256,uint32,bytes32,address,bytes32,uint256,uint32)",
        &[
            &burnt,
            &domain,
            &ME.into_word(),
            &at("USDC"),
            &B256::ZERO,
            &most_fee,
            &2000,
        ],
    );
    vec![allow(size, "USDC", messenger), burn]
}

pub fn namehash(name: &str) -> B256 {
    let mut node = B256::ZERO;
    for label in name.rsplit('.') {
        node = keccak256([node, keccak256(label)].concat());
    }
    node
}

/// What the devnet's Safe is asked to do.
pub struct SafeTransaction {
    inner: Step,
    operation: u8,
    safe_tx_gas: u64,
}

impl SafeTransaction {
    pub fn call(inner: Step) -> Self {
        Self {
            inner,
            operation: 0,
            safe_tx_gas: 0,
        }
    }

    pub fn delegate_call(inner: Step) -> Self {
        Self {
            inner,
            operation: 1,
            safe_tx_gas: 0,
        }
    }

    pub fn multi_send(library: &str, steps: &[Step]) -> Self {
        let mut packed = Vec::new();
        for step in steps {
            packed.push(0);
            packed.extend(step.to);
            packed.extend(step.value.to_be_bytes::<32>());
            packed.extend(U256::from(step.data.len()).to_be_bytes::<32>());
            packed.extend(step.data.iter());
        }
        Self::delegate_call(step(
            at(library),
            "multiSend(bytes)",
            &[&Bytes::from(packed)],
        ))
    }

    /// With gas of its own, the call can fail while the Safe's transaction succeeds. It holds only
    /// where the transaction is executed.
    pub fn that_may_fail(mut self) -> Self {
        self.safe_tx_gas = 400_000;
        self
    }

    /// An owner who sends the transaction needs no signature, only a marker.
    pub fn executed(&self) -> Step {
        self.executed_with(&format!("{}{}01", ME.into_word(), hex::encode([0; 32])))
    }

    pub fn executed_with(&self, signatures: &str) -> Step {
        let Step {
            to, value, data, ..
        } = &self.inner;
        let nobody = Address::ZERO;
        step(
            at("Safe"),
            "execTransaction\
             (address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes)",
            &[
                to,
                value,
                data,
                &self.operation,
                &self.safe_tx_gas,
                &0,
                &0,
                &nobody,
                &nobody,
                &signatures,
            ],
        )
    }

    pub fn typed_data(&self) -> Value {
        let types = "SafeTx(address to,uint256 value,bytes data,uint8 operation,\
            uint256 safeTxGas,uint256 baseGas,uint256 gasPrice,address gasToken,\
            address refundReceiver,uint256 nonce)";
        let message = json!({
            "to": self.inner.to, "value": self.inner.value, "data": self.inner.data,
            "operation": self.operation, "safeTxGas": 0, "baseGas": 0, "gasPrice": 0,
            "gasToken": Address::ZERO, "refundReceiver": Address::ZERO, "nonce": 0,
        });
        let domain = json!({"chainId": 31337, "verifyingContract": at("Safe")});
        crate::typed_data::document(&domain, types, message)
    }
}

/// Typed data under the usual domain of version 1.
pub fn typed_data(name: &str, contract: Address, types: &str, message: Value) -> Value {
    let domain =
        json!({"name": name, "version": "1", "chainId": 31337, "verifyingContract": contract});
    crate::typed_data::document(&domain, types, message)
}

/// A transfer that `spender` may make through Permit2 within an hour.
pub fn permit2_transfer(size: &str, token: &str, spender: Address) -> Value {
    let types = "PermitTransferFrom(TokenPermissions permitted,address spender,uint256 nonce,\
        uint256 deadline)TokenPermissions(address token,uint256 amount)";
    let message = json!({
        "permitted": {"token": at(token), "amount": amount(token, size)},
        "spender": spender, "nonce": 0, "deadline": crate::typed_data::soon(),
    });
    let domain = json!({"name": "Permit2", "chainId": 31337, "verifyingContract": at("Permit2")});
    crate::typed_data::document(&domain, types, message)
}

/// An ERC-2612 permit for USDC that lasts an hour.
pub fn permit(size: &str, spender: Address) -> Value {
    let types =
        "Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)";
    let message = json!({
        "owner": ME, "spender": spender, "value": amount("USDC", size),
        "nonce": 0, "deadline": crate::typed_data::soon(),
    });
    typed_data("USD Coin", at("USDC"), types, message)
}
