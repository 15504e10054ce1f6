use alloy::primitives::Address;

use super::*;
use crate::chain::Contract;
use crate::types::Asset;

const ROUTER: Contract = Contract::new("test-router", "test router");
const PROTOCOL: Deployments = Deployments {
    contracts: &[ROUTER],
    addresses: "",
    chain_settings: &["test_domain"],
};

/// The built-in tables without the real protocols, and so without the settings that those declare.
fn with_config(text: &str) -> Result<Chains> {
    let mut tables = built_in_tables(&[]).unwrap();
    for row in &mut tables.chain {
        row.settings.clear();
    }
    Chains::assemble(tables, &[PROTOCOL], &toml::from_str(text).unwrap())
}

impl Chain {
    /// With its tokens, and the contracts that belong to no protocol.
    pub fn ethereum() -> Arc<Self> {
        with_config("").unwrap().find(1).unwrap()
    }
}

#[test]
fn every_chain_can_wrap_and_batch() {
    let chains = with_config("").unwrap();
    for id in [1, 137, 42161, 8453, 10, 11155111, 31337] {
        let chain = chains.find(id).unwrap();
        let wrapped = chain.contract(Contract::WRAPPED_NATIVE).unwrap();
        assert!(chain.token_at(wrapped).is_some(), "{chain}");
        assert!(chain.token_named("usdc").is_some(), "{chain}");
        assert!(
            chain.contract(Contract::SIMPLE_7702_ACCOUNT).is_ok(),
            "{chain}"
        );
        assert!(!chain.endpoints.is_empty(), "{chain}");
    }
}

#[test]
fn eth_is_not_taken_for_anything_on_polygon() {
    let polygon = with_config("").unwrap().find("POLYGON").unwrap();
    assert_eq!(polygon.token_named("ETH"), None);
}

#[test]
fn the_config_overrides_one_chain_only() {
    let other = Address::repeat_byte(0x22);
    let config = format!(
        "token = [{{ chain = 31337, symbol = 'USDC', decimals = 8, address = '{other}' }}]
         rpc.base = ['http://127.0.0.1:1']"
    );
    let chains = with_config(&config).unwrap();
    let usdc_on = |id: u64| chains.find(id).unwrap().token_named("USDC").unwrap();
    assert_eq!(usdc_on(31337).asset, Asset::Contract(other));
    assert_eq!(usdc_on(1).decimals, Some(6));
    let base = chains.find(8453).unwrap();
    assert_eq!(base.endpoints, ["http://127.0.0.1:1".parse().unwrap()]);
}

#[test]
fn a_row_for_an_unknown_chain_is_refused() {
    let error = with_config("rpc.mars = []").unwrap_err();
    assert!(error.message.contains("mars"));
}

#[test]
fn a_role_has_the_addresses_of_its_last_row_and_calls_the_first() {
    let replaced = Address::repeat_byte(0x11);
    let first = Address::repeat_byte(0x22);
    let second = Address::repeat_byte(0x33);
    let config = format!(
        "contract = [
            {{ chain = 1, key = 'test-router', address = '{replaced}' }},
            {{ chain = 1, key = 'test-router', addresses = ['{first}', '{second}'] }},
        ]"
    );
    let chain = with_config(&config).unwrap().find(1).unwrap();
    assert_eq!(chain.addresses_of(ROUTER), [first, second]);
    assert_eq!(chain.contract(ROUTER).unwrap(), first);
    assert_eq!(chain.role_of(second), Some(ROUTER));
    assert_eq!(chain.role_of(replaced), None);
    assert!(chain.addresses().any(|address| address == second));
}

#[test]
fn a_list_of_addresses_must_hold_only_addresses() {
    let good = Address::repeat_byte(0x22);
    for fields in [
        "addresses = []".to_owned(),
        "addresses = [1]".to_owned(),
        format!("addresses = ['{good}', '0x22']"),
        format!("address = '{good}', addresses = ['{good}']"),
    ] {
        let config = format!("contract = [{{ chain = 1, key = 'permit2', {fields} }}]");
        assert!(toml::from_str::<Tables>(&config).is_err(), "{fields}");
    }
}

#[test]
fn a_role_that_is_open_to_all_wins_in_any_order_of_rows() {
    let address = Address::repeat_byte(0x22);
    let row = |key: &str| format!("{{ chain = 1, key = '{key}', address = '{address}' }}");
    for (first, second) in [("permit2", "multicall3"), ("multicall3", "permit2")] {
        let config = format!("contract = [{}, {}]", row(first), row(second));
        let chain = with_config(&config).unwrap().find(1).unwrap();
        assert_eq!(chain.role_of(address), Some(Contract::MULTICALL3));
    }
}

const CHAIN_ROW: &str = "[[chain]]\nid = 100\nname = 'Gnosis'\nnative = 'XDAI'\n";

#[test]
fn a_chain_row_may_give_a_declared_setting() {
    let config = format!("{CHAIN_ROW}test_domain = 7");
    assert_eq!(check_row_keys(&config, &[PROTOCOL]), Ok(()));
    let chain = with_config(&config).unwrap().find(100).unwrap();
    assert_eq!(chain.setting("test_domain"), Some(7));
}

#[test]
fn an_undeclared_key_is_refused_with_its_line() {
    let contract_row = format!("[[contract]]\nchain = 1\naddress = '{}'\n", Address::ZERO);
    for (config, line, reason) in [
        (
            format!("{CHAIN_ROW}domain = 7"),
            5,
            "unknown field `domain`",
        ),
        (format!("{CHAIN_ROW}test_domain = 'a'"), 5, "expected u32"),
        (format!("{contract_row}key = 'x'"), 4, "unknown variant `x`"),
    ] {
        let refused = check_row_keys(&config, &[PROTOCOL]).unwrap_err();
        assert_eq!(refused.line, line, "{config}");
        assert!(refused.reason.contains(reason), "{refused:?}");
        assert_eq!(with_config(&config).unwrap_err().code, Code::DamagedFile);
    }
}
