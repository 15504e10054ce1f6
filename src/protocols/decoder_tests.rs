//! Every decoder, on input that is well-formed and on input that is not.

use std::collections::HashSet;
use std::sync::{Arc, LazyLock};

use alloy::dyn_abi::{DynSolType, DynSolValue};
use alloy::primitives::{Address, B256, Bytes, U256, b256};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::registry;
use crate::chain::Chain;
use crate::decode::*;
use crate::standards;
use crate::types::{Call, seeded};

static ETHEREUM: LazyLock<Arc<Chain>> = LazyLock::new(super::ethereum);
const ME: Address = Address::repeat_byte(0x11);
const B: Address = Address::repeat_byte(0x22);

fn signatures() -> Vec<Signature> {
    let of_protocols = registry().protocols().map(|protocol| protocol.decoders());
    standards::DECODERS
        .iter()
        .copied()
        .chain(of_protocols)
        .flat_map(|set| {
            set.functions
                .iter()
                .copied()
                .flatten()
                .chain(set.bridge_functions)
        })
        .map(|entry| entry.0.parse().unwrap_or_else(|_| panic!("{}", entry.0)))
        .collect()
}

fn sample(kind: &DynSolType) -> DynSolValue {
    match kind {
        DynSolType::Address => B.into(),
        DynSolType::Bool => true.into(),
        DynSolType::Uint(bits) => DynSolValue::Uint(U256::from(7), *bits),
        DynSolType::FixedBytes(length) => DynSolValue::FixedBytes(B256::ZERO, *length),
        DynSolType::Array(item) => DynSolValue::Array(vec![sample(item); 2]),
        DynSolType::CustomStruct { tuple, .. } => {
            DynSolValue::Tuple(tuple.iter().map(sample).collect())
        }
        _ => DynSolValue::Bytes(vec![0; 64]),
    }
}

fn calldata(signature: &Signature) -> Vec<u8> {
    let arguments = DynSolValue::Tuple(signature.types.iter().map(sample).collect());
    [signature.selector().to_vec(), arguments.abi_encode_params()].concat()
}

fn encode(signature: &str, arguments: &[&str]) -> Bytes {
    let arguments: Vec<String> = arguments.iter().map(ToString::to_string).collect();
    signature
        .parse::<Signature>()
        .unwrap()
        .encode(&arguments)
        .unwrap()
        .0
}

fn read(data: impl Into<Bytes>) -> Reading {
    registry()
        .decoders()
        .read_call(&ETHEREUM, ME, &Call::new(B, data), None)
}

#[test]
fn every_function_has_its_own_selector_and_the_fields_that_its_app_reads() {
    let mut selectors = HashSet::new();
    for signature in signatures() {
        assert!(
            selectors.insert(signature.selector()),
            "{} is listed twice",
            signature.name
        );
        let reading = read(calldata(&signature));
        assert_eq!(reading.name.as_ref(), Some(&signature.name));
        assert!(
            !reading
                .gap
                .as_ref()
                .is_some_and(|gap| gap.contains("lacks") || gap.contains("arguments")),
            "{reading:?}"
        );
    }
}

#[test]
fn padded_calldata_keeps_its_meaning_and_cut_calldata_is_undecoded() {
    let whole = encode("transfer(address,uint256)", &[&ME.to_string(), "5"]).to_vec();
    let mut dirty = whole.clone();
    dirty[4] = 0xff;
    for odd in [[&whole[..], &[1, 2, 3]].concat(), dirty] {
        let reading = read(odd);
        assert_eq!(
            (reading.gap.is_some(), &reading.claims),
            (true, &read(whole.clone()).claims)
        );
    }
    let cut = read(whole[..60].to_vec());
    assert!(cut.claims.is_empty() && cut.gap.unwrap().contains("cut short"));

    let bridged = encode(
        "depositETHTo(address,uint32,bytes)",
        &[&ME.to_string(), "1", "0x"],
    );
    assert_eq!(read(bridged.slice(..80)).claims[0].1, Claim::HiddenPayee);
}

#[test]
fn overlapping_offsets_cannot_make_a_small_input_large() {
    // A multicall whose 1,000 entries all point at the same inner multicall, six levels deep.
    let word = |number: usize| U256::from(number).to_be_bytes_vec();
    let mut data = Vec::new();
    for _ in 0..6 {
        let head = [
            encode("multicall(bytes[])", &["[]"])[..36].to_vec(),
            word(1000),
            word(32_000).repeat(1000),
            word(data.len()),
        ];
        data = [head.concat(), data].concat();
    }
    let reading = read(data);
    assert!(
        reading.flatten().len() <= 20_000 && reading.flatten().iter().any(|one| one.gap.is_some())
    );
}

#[test]
fn arguments_are_encoded_exactly_or_refused() {
    let error = |signature: &str, argument: &str| {
        signature
            .parse::<Signature>()
            .and_then(|parsed| parsed.encode(&[argument.to_owned()]))
            .unwrap_err()
            .message
    };
    assert_eq!(
        encode("function f(uint amount) returns (bool)", &["1.5ether"])[4..],
        U256::from(15 * 10u64.pow(17)).to_be_bytes_vec()
    );
    for (signature, argument, cause) in [
        ("f(uint8)", "256", "not a valid uint8"),
        ("f(uint256)", "1.5", "not a valid uint256"),
        ("f(uint256)", "-1", "not a valid uint256"),
        (
            "f(uint256)",
            "0.0000000000000000001ether",
            "not a valid uint256",
        ),
        ("f(bytes4)", "0x0102", "not a valid bytes4"),
        (
            "f(address[])",
            "[0x19e7E376E7C213B7E7e7e46cc70A5dD086DAff2A]",
            "checksum",
        ),
        ("f(uint256,uint256)", "1", "takes 2 argument(s), not 1"),
        ("f(uint256", "1", "not a function's signature"),
        (
            "f(uint256[99999999999])",
            "[1]",
            "not a function's signature",
        ),
        (
            &format!("f({}uint{})", "(".repeat(500), ")".repeat(500)),
            "1",
            "not a function's signature",
        ),
    ] {
        assert!(
            error(signature, argument).contains(cause),
            "{signature} {argument}: {}",
            error(signature, argument)
        );
    }
}

fn foo(chain_id: &str, bar: &str, domain_type: &str) -> Result<TypedData, String> {
    let text = format!(
        r#"{{"types": {{{domain_type} "Foo": [{{"name": "bar", "type": "uint256"}}]}}, "primaryType": "Foo",
            "domain": {{"name": "Test", "chainId": {chain_id}}}, "message": {{"bar": {bar}}}}}"#
    );
    TypedData::parse(&serde_json::from_str(&text).unwrap()).map_err(|error| error.message)
}

#[test]
fn typed_data_hashes_as_it_is_declared() {
    let (name, chain) = (
        r#"{"name": "name", "type": "string"}"#,
        r#"{"name": "chainId", "type": "uint256"}"#,
    );
    for chain_id in ["42", "\"42\"", "\"0x2a\""] {
        for declared in [
            String::new(),
            format!("\"EIP712Domain\": [{name}, {chain}],"),
        ] {
            let expected =
                b256!("0x093e684c3547505cf9319f8dd6f52eeaa13f9f4ebb6a59df42ea68200441cd2e");
            assert_eq!(foo(chain_id, "10", &declared).unwrap().digest, expected);
        }
    }
    let large = foo("42", "18446744073709551617", "").unwrap();
    assert_eq!(
        large.digest,
        b256!("0x7687b14bca70659b8b3b744e8ad9f038c75fc4abd43c61e59dbacc2837ca44bc")
    );
    let reordered = foo("42", "10", &format!("\"EIP712Domain\": [{chain}, {name}],")).unwrap();
    assert_eq!(
        reordered.digest,
        b256!("0xeaaa5f104592c405667504520e7558f0dd14b7c3e4838cdd530d48505e24280e")
    );
    // A chain id that is not declared would be shown and not signed.
    assert!(
        foo("42", "10", &format!("\"EIP712Domain\": [{name}],"))
            .unwrap_err()
            .contains("chainId is not a field")
    );
    for bar in ["1.5", "1e3", "-1", "\"\"", "null", "[10]"] {
        assert!(
            foo("42", bar, "")
                .unwrap_err()
                .contains("bar is missing, or is not a valid uint256"),
            "{bar}"
        );
    }
}

#[test]
fn a_type_cannot_be_disguised_through_its_names() {
    for (name, kind) in [
        ("owner,address spender", "address"),
        ("a", "address b,address"),
        ("a", "Foo)Bar(uint256"),
    ] {
        let document = json!({"types": {"Foo": [{"name": name, "type": kind}]}, "primaryType": "Foo", "domain": {}, "message": {}});
        assert!(
            TypedData::parse(&document)
                .unwrap_err()
                .message
                .contains("malformed"),
            "{name} {kind}"
        );
    }
}

fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<i64>().prop_map(Value::from),
        any::<bool>().prop_map(Value::from),
        Just(json!(B)),
        "(0x)?[0-9a-f]{0,8}|-?\\PC{0,4}".prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 24, 4, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            prop::collection::hash_map(FIELD, inner, 0..4).prop_map(|fields| json!(fields)),
        ]
    })
}

const FIELD: &str = "owner|spender|value|details|token|permitted|receiver";
const KIND: &str = "(address|uint256|uint8|int8|bool|bytes|bytes1|string|Permit|PermitSingle|Order)(\\[2?\\]){0,2}|\\PC{0,6}";

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, ..seeded() })]

    #[test]
    fn no_calldata_panics(pick: prop::sample::Index, edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 0..6), keep: prop::sample::Index, cut: bool) {
        static SAMPLES: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(|| signatures().iter().map(calldata).collect());
        let mut data = pick.get(&SAMPLES).clone();
        for (place, byte) in edits {
            // The last byte of a word, where offsets and lengths live.
            let at = (place.index(data.len()) / 32 * 32 + 35).min(data.len() - 1);
            data[at] = byte;
        }
        data.truncate(if cut { keep.index(data.len()) } else { usize::MAX });
        let reading = read(data.clone());
        prop_assert!(data.is_empty() || reading.name.is_some() || reading.gap.is_some());
        registry().explain_revert(&data.into());
    }

    #[test]
    fn no_typed_data_panics(
        types in prop::collection::hash_map("Permit|PermitSingle|Order|EIP712Domain", prop::collection::vec((FIELD, KIND), 0..3), 1..3),
        message in any_json(),
    ) {
        let members = |list: &[(String, String)]| list.iter().map(|(name, kind)| json!({"name": name, "type": kind})).collect::<Value>();
        let declared: serde_json::Map<_, _> = types.iter().map(|(name, list)| (name.clone(), members(list))).collect();
        let document = json!({"primaryType": types.keys().min(), "types": declared, "domain": {}, "message": message});
        if let Ok(typed) = TypedData::parse(&document) {
            prop_assert_eq!(registry().decoders().read_typed_data(&ETHEREUM, ME, &typed).name, Some(typed.primary_type));
        }
    }
}
