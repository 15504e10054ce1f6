//! Every decoder, on input that is well-formed and on input that is not.

mod guarantees;

use std::collections::HashSet;
use std::sync::{Arc, LazyLock};

use alloy::dyn_abi::{DynSolType, DynSolValue};
use alloy::primitives::{Address, B256, Bytes, I256, U256, b256};
use proptest::collection::{hash_map, vec};
use proptest::prelude::*;
use proptest::sample::Index;
use serde_json::{Map, Value, json};

use super::registry;
use crate::chain::{Chain, Chains, Contract, Deployments};
use crate::decode::{Catalog, Claim, Decoder, Decoders, Reading, Signature, TypedData};
use crate::standards;
use crate::types::{Call, seeded};

static ETHEREUM: LazyLock<Arc<Chain>> = LazyLock::new(super::ethereum);
const ME: Address = Address::repeat_byte(0x11);
const OTHER: Address = Address::repeat_byte(0x22);

fn registered() -> Vec<Decoders> {
    let mut sets = standards::DECODERS.to_vec();
    sets.extend(registry().protocols().map(|protocol| protocol.decoders()));
    sets
}

fn parse(text: &str) -> Signature {
    text.parse().unwrap_or_else(|_| panic!("{text}"))
}

/// Of the functions that are recognised on any contract.
fn signatures() -> Vec<Signature> {
    let mut signatures = Vec::new();
    for set in registered() {
        let functions = set.functions.iter().copied().flatten();
        for Decoder(text, _) in functions.chain(set.bridge_functions) {
            signatures.push(parse(text));
        }
    }
    signatures
}

fn sample(kind: &DynSolType) -> DynSolValue {
    match kind {
        DynSolType::Address => OTHER.into(),
        DynSolType::Bool => true.into(),
        DynSolType::Uint(bits) => DynSolValue::Uint(U256::from(7), *bits),
        DynSolType::Int(bits) => DynSolValue::Int(I256::ONE, *bits),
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
    let (data, _addresses) = parse(signature).encode(&arguments).unwrap();
    data
}

fn read(data: impl Into<Bytes>) -> Reading {
    registry()
        .decoders()
        .read_call(&ETHEREUM, ME, &Call::new(OTHER, data), None)
}

/// The calldata was made from the signature, so nothing can be missing from it.
fn assert_read_in_full(reading: &Reading, signature: &Signature) {
    assert_eq!(reading.name.as_ref(), Some(&signature.name));
    let gap = reading.gap.as_deref().unwrap_or_default();
    assert!(!gap.contains("lacks"), "{reading:?}");
    assert!(!gap.contains("arguments"), "{reading:?}");
}

#[test]
fn every_function_has_its_own_selector_and_the_fields_that_its_decoder_reads() {
    let mut selectors = HashSet::new();
    for signature in signatures() {
        let is_first = selectors.insert(signature.selector());
        assert!(is_first, "{} is listed twice", signature.name);
        assert_read_in_full(&read(calldata(&signature)), &signature);
    }
}

#[test]
fn every_custom_error_parses_and_names_its_revert() {
    for text in registered().iter().flat_map(|set| set.errors) {
        let error = parse(text);
        let revert_data = Bytes::from(calldata(&error));
        let description = registry().decoders().describe_revert(&revert_data);
        let start = format!("{}(", error.name);
        assert!(description.starts_with(&start), "{text}: {description}");
    }
}

#[test]
fn every_bound_function_parses_and_has_the_fields_that_its_decoder_reads() {
    let mut keys = HashSet::new();
    for &(role, decoders) in registered().iter().flat_map(|set| set.bound_functions) {
        for Decoder(text, _) in decoders {
            let signature = parse(text);
            let is_first = keys.insert((role.key, signature.selector()));
            assert!(is_first, "{text} is listed twice for {role}");
            for &address in ETHEREUM.addresses_of(role) {
                let call = Call::new(address, calldata(&signature));
                let reading = registry().decoders().read_call(&ETHEREUM, ME, &call, None);
                assert_read_in_full(&reading, &signature);
            }
        }
    }
}

const VAULT: Contract = Contract::new("test-vault", "vault");
const ROUTER: Contract = Contract::new("test-router", "router");
const VAULTS: [Address; 2] = [Address::repeat_byte(0x31), Address::repeat_byte(0x32)];
const ROUTER_ADDRESS: Address = Address::repeat_byte(0x33);
const TWO_ROLES: Deployments = Deployments::new(
    &[VAULT, ROUTER],
    r#"
    [[contract]]
    chain = 1
    key = "test-vault"
    addresses = [
        "0x3131313131313131313131313131313131313131",
        "0x3232323232323232323232323232323232323232",
    ]

    [[contract]]
    chain = 1
    key = "test-router"
    address = "0x3333333333333333333333333333333333333333"
    "#,
);
const ON_VAULTS: Decoders = Decoders {
    bound_functions: &[(
        VAULT,
        &[
            Decoder("claim(address receiver)", |r| r.payee("receiver")),
            Decoder("sweep(address receiver)", |r| r.payee("receiver")),
        ],
    )],
    ..Decoders::NONE
};
const ANYWHERE: Decoders = Decoders {
    functions: &[&[Decoder("claim(address token)", |r| {
        r.claim("token", Claim::Collects)
    })]],
    ..Decoders::NONE
};

#[test]
fn a_bound_function_applies_only_to_its_role_and_outranks_an_unbound_one() {
    let of_protocols = registry().protocols().map(|one| one.info().deployments);
    let deployments: Vec<_> = of_protocols.chain([TWO_ROLES]).collect();
    let chains = Chains::load(&deployments, &Default::default()).unwrap();
    let chain = chains.find(1).unwrap();
    let pays_me = [("receiver".to_owned(), Claim::Payee(ME))];
    let collects = [("token".to_owned(), Claim::Collects)];
    for decoders in [vec![ON_VAULTS, ANYWHERE], vec![ANYWHERE, ON_VAULTS]] {
        let catalog = Catalog::new(decoders);
        let call = |to: Address, signature: &str| {
            let data = encode(signature, &[&ME.to_string()]);
            catalog.read_call(&chain, ME, &Call::new(to, data), None)
        };
        for vault in VAULTS {
            assert_eq!(call(vault, "claim(address)").claims, pays_me);
            assert_eq!(call(vault, "sweep(address)").claims, pays_me);
        }
        for elsewhere in [ROUTER_ADDRESS, OTHER] {
            assert_eq!(call(elsewhere, "claim(address)").claims, collects);
            let unknown = call(elsewhere, "sweep(address)");
            assert!(unknown.claims.is_empty());
            assert!(unknown.gap.unwrap().contains("is not known"));
        }
    }
}

#[test]
fn padded_calldata_keeps_its_meaning_and_cut_calldata_is_undecoded() {
    let whole = encode("transfer(address,uint256)", &[&ME.to_string(), "5"]).to_vec();
    let padded = [&whole[..], &[1, 2, 3]].concat();
    let mut dirty = whole.clone();
    dirty[4] = 0xff;
    for odd in [padded, dirty] {
        let reading = read(odd);
        assert!(reading.gap.is_some());
        assert_eq!(reading.claims, read(whole.clone()).claims);
    }
    let cut = read(whole[..60].to_vec());
    assert!(cut.claims.is_empty());
    assert!(cut.gap.unwrap().contains("cut short"));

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
    let calls = reading.flatten();
    assert!(calls.len() <= 20_000);
    assert!(calls.iter().any(|call| call.gap.is_some()));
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
        let message = error(signature, argument);
        assert!(message.contains(cause), "{signature} {argument}: {message}");
    }
}

static SAMPLES: LazyLock<Vec<Vec<u8>>> =
    LazyLock::new(|| signatures().iter().map(calldata).collect());

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, ..seeded() })]

    #[test]
    fn no_calldata_panics(
        pick: Index,
        edits in vec((any::<Index>(), any::<u8>()), 0..6),
        keep: Index,
        is_cut: bool,
    ) {
        let mut data = pick.get(&SAMPLES).clone();
        for (place, byte) in edits {
            // The last byte of a word, where offsets and lengths live.
            let at = (place.index(data.len()) / 32 * 32 + 35).min(data.len() - 1);
            data[at] = byte;
        }
        if is_cut {
            data.truncate(keep.index(data.len()));
        }
        let reading = read(data.clone());
        prop_assert!(data.is_empty() || reading.name.is_some() || reading.gap.is_some());
        registry().explain_revert(&data.into());
    }
}

/// A document with one field, `bar`. Each argument is JSON text.
fn foo(chain_id: &str, bar: &str, domain_type: &str) -> Result<TypedData, String> {
    let text = format!(
        r#"{{
            "types": {{{domain_type} "Foo": [{{"name": "bar", "type": "uint256"}}]}},
            "primaryType": "Foo",
            "domain": {{"name": "Test", "chainId": {chain_id}}},
            "message": {{"bar": {bar}}}
        }}"#
    );
    TypedData::parse(&serde_json::from_str(&text).unwrap()).map_err(|error| error.message)
}

#[test]
fn typed_data_hashes_as_it_is_declared() {
    let name = r#"{"name": "name", "type": "string"}"#;
    let chain = r#"{"name": "chainId", "type": "uint256"}"#;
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
fn nested_structs_hash_as_in_the_example_of_eip_712() {
    let domain = json!({
        "name": "Ether Mail",
        "version": "1",
        "chainId": 1,
        "verifyingContract": Address::repeat_byte(0xcc),
    });
    let types = [
        ("Mail", "Person from,Person to,string contents"),
        ("Person", "string name,address wallet"),
    ];
    let message = json!({
        "from": {"name": "Cow", "wallet": "0xCD2a3d9F938E13CD947Ec05AbC7FE734Df8DD826"},
        "to": {"name": "Bob", "wallet": Address::repeat_byte(0xbb)},
        "contents": "Hello, Bob!",
    });
    let typed = TypedData::parse(&TypedData::document(domain, &types, message)).unwrap();
    let expected = b256!("0xbe609aee343fb3c4b28e1df9e632fca64fcfaede20f02e86244efddf30957bd2");
    assert_eq!(typed.digest, expected);
}

#[test]
fn a_type_cannot_be_disguised_through_its_names() {
    for (name, kind) in [
        ("owner,address spender", "address"),
        ("a", "address b,address"),
        ("a", "Foo)Bar(uint256"),
    ] {
        let document = json!({
            "types": {"Foo": [{"name": name, "type": kind}]},
            "primaryType": "Foo",
            "domain": {},
            "message": {},
        });
        let error = TypedData::parse(&document).unwrap_err();
        assert!(error.message.contains("malformed"), "{name} {kind}");
    }
}

const STRUCT_NAME: &str = "Permit|PermitSingle|Order|EIP712Domain";
const FIELD: &str = "owner|spender|value|details|token|permitted|receiver";
const KIND: &str = "(address|uint256|uint8|int8|bool|bytes|bytes1|string|\
                    Permit|PermitSingle|Order)(\\[2?\\]){0,2}|\\PC{0,6}";

fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<i64>().prop_map(Value::from),
        any::<bool>().prop_map(Value::from),
        Just(json!(OTHER)),
        "(0x)?[0-9a-f]{0,8}|-?\\PC{0,4}".prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 24, 4, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..3).prop_map(Value::from),
            hash_map(FIELD, inner, 0..4).prop_map(|fields| json!(fields)),
        ]
    })
}

fn members_json(members: &[(String, String)]) -> Value {
    members
        .iter()
        .map(|(name, kind)| json!({"name": name, "type": kind}))
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, ..seeded() })]

    #[test]
    fn no_typed_data_panics(
        types in hash_map(STRUCT_NAME, vec((FIELD, KIND), 0..3), 1..3),
        message in any_json(),
    ) {
        let mut declared = Map::new();
        for (name, members) in &types {
            declared.insert(name.clone(), members_json(members));
        }
        let document = json!({
            "primaryType": types.keys().min(),
            "types": declared,
            "domain": {},
            "message": message,
        });
        if let Ok(typed) = TypedData::parse(&document) {
            let reading = registry().decoders().read_typed_data(&ETHEREUM, ME, &typed);
            prop_assert_eq!(reading.name, Some(typed.primary_type));
        }
    }
}
