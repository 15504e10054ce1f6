//! Messages, digests and the check of a signature, held against viem and the real contracts.

use alloy::primitives::{Address, Bytes, Signature, U256};
use alloy::sol_types::SolValue;
use serde_json::{Value, json};

use crate::support::*;
use crate::typed_data::{document, queue, soon};

fn hash(aomi: &Aomi, document: &str) -> Ran {
    aomi.fed(
        &["signature", "hash", "--typed-data", "-", "--json"],
        document.as_bytes(),
    )
}

fn verify(aomi: &Aomi, signer: Address, signature: &str, message: &str) -> Ran {
    aomi.run(&[
        "signature",
        "verify",
        "--signer",
        &signer.to_string(),
        "--signature",
        signature,
        "--message",
        message,
        "--json",
    ])
}

fn sign(aomi: &Aomi, message: &str) -> String {
    aomi.signs(
        &aomi
            .run(&["tx", "add", "--message", message, "--json"])
            .ids(),
    )["signature"]
        .as_str()
        .unwrap()
        .into()
}

fn viem_accepts(chain: &Devnet, address: Address, signature: &str, message: &str) -> bool {
    peer(
        json!(["viem.verify", chain.url, {"address": address, "signature": signature, "message": message}]),
    ) == true
}

#[test]
fn digests_equal_viems_on_generated_typed_data() {
    let aomi = Aomi::offline();
    let cases = peer(json!(["viem.typedData", 150]));
    assert_eq!(cases.as_array().unwrap().len(), 150);
    for case in cases.as_array().unwrap() {
        assert_eq!(
            hash(&aomi, &case["document"].to_string()).ok()["digest"],
            case["digest"],
            "{case}"
        );
    }
}

#[test]
fn typed_data_is_read_as_dapps_write_it() {
    let (name, id) = (
        r#"{"name":"name","type":"string"}"#,
        r#"{"name":"chainId","type":"uint256"}"#,
    );
    let usual = format!(r#""EIP712Domain":[{name},{id}],"#);
    let turned = format!(r#""EIP712Domain":[{id},{name}],"#);
    let ten = "0x093e684c3547505cf9319f8dd6f52eeaa13f9f4ebb6a59df42ea68200441cd2e";
    for (declared, chain, bar, digest) in [
        ("", "42", "10", ten),
        ("", "\"42\"", "10", ten),
        (&usual, "\"0x2a\"", "\"0xa\"", ten),
        (
            "",
            "42",
            "18446744073709551617",
            "0x7687b14bca70659b8b3b744e8ad9f038c75fc4abd43c61e59dbacc2837ca44bc",
        ),
        (
            &turned,
            "42",
            "10",
            "0xeaaa5f104592c405667504520e7558f0dd14b7c3e4838cdd530d48505e24280e",
        ),
    ] {
        let text = format!(
            r#"{{"types":{{{declared}"Foo":[{{"name":"bar","type":"uint256"}}]}},"primaryType":"Foo","domain":{{"name":"Test","chainId":{chain}}},"message":{{"bar":{bar}}}}}"#
        );
        assert_eq!(
            hash(&Aomi::offline(), &text).ok()["digest"],
            digest,
            "{text}"
        );
    }
}

#[test]
fn typed_data_that_does_not_fit_its_types_is_refused_with_the_path() {
    let aomi = Aomi::offline();
    let domain = json!({"name": "Test"});
    let nested = "A(B[] list)B(uint8 small)";
    let deep: String = (0..70)
        .map(|level| format!("T{level}(T{} inner)", level + 1))
        .collect();
    for (types, message, cause) in [
        (
            nested,
            json!({"list": [{"small": 1}, {"small": 256}]}),
            "list[1].small",
        ),
        (nested, json!({"list": [{"small": -1}]}), "list[0].small"),
        (nested, json!({"list": [{"small": 1.5}]}), "list[0].small"),
        (nested, json!({"list": [{}]}), "list[0].small"),
        (
            nested,
            json!({"list": [{"small": 1, "unsigned": 2}]}),
            "list[0].unsigned",
        ),
        ("A(int8 n)", json!({"n": 128}), "message: n "),
        ("A(bytes2 b)", json!({"b": "0x010203"}), "message: b "),
        ("A(bool[2] pair)", json!({"pair": [true]}), "message: pair"),
        ("A(Missing[] list)", json!({"list": []}), "Missing"),
        ("A(B b)B(A a)", json!({"b": {"a": {}}}), "itself"),
        (
            &format!("{deep}T70(bool end)"),
            (0..70).fold(json!({"end": true}), |inner, _| json!({"inner": inner})),
            "limit",
        ),
    ] {
        let document = document(&domain, types, message);
        hash(&aomi, &document.to_string()).fails(2, cause);
        aomi.add_input("--chain 1 --typed-data", &document)
            .fails(2, cause);
    }
}

#[test]
fn a_keys_message_verifies_in_both_lengths_and_as_a_delegated_account() {
    let (chain, aomi) = setup();
    let text = "Hello,\nwörld";
    let offline = Aomi::offline();
    let signature = sign(&aomi, text);
    assert_eq!(
        signature,
        cast(&["wallet", "sign", "--private-key", MY_KEY, text])
    );
    assert_eq!(
        aomi.run(&["signature", "hash", "--message", text])
            .text()
            .trim(),
        cast(&["hash-message", text])
    );
    let short = Bytes::from(signature.parse::<Signature>().unwrap().as_erc2098()).to_string();
    for signature in [&signature, &short] {
        assert_eq!(
            verify(&offline, ME, signature, text).ok()["method"],
            "ECDSA"
        );
        assert_eq!(
            verify(&aomi, ME, signature, "Hello").fails(1, "not a signature")["valid"],
            false
        );
        // The signer could be a contract, so without a node nothing is known.
        verify(&offline, OTHER, signature, text).exits(5);
    }
    verify(&aomi, ME, "0x1", text).fails(2, "not hex");
    verify(&aomi, at("AcceptsAll"), &signature, text).exits(1);
    aomi.signs(&aomi.json("wallet delegate metamask").ids());
    assert!(viem_accepts(&chain, ME, &sign(&aomi, "again"), "again"));
    verify(&aomi, ME, &signature, text).ok();
    verify(&aomi, ME, &signature, "other").exits(1);
}

#[test]
fn a_sign_in_is_read_and_a_bare_hash_is_refused() {
    let (_chain, aomi) = setup();
    let sign_in = |account: Address, expiry: &str| {
        let text = format!(
            "app.example wants you to sign in with your Ethereum account:\n{account}\n\nWelcome\u{1b}[2J\n\nURI: https://app.example/login\nVersion: 1\n\
            Chain ID: 31337\nNonce: 32891756\nIssued At: 2021-09-30T16:25:24Z\nExpiration Time: {expiry}"
        );
        aomi.run(&["tx", "add", "--message", &text, "--json"]).ids()
    };
    let ran = aomi.run(&["tx", "simulate", &sign_in(ME, "2099-01-01T00:00:00Z")]);
    assert!(
        ["app.example", "31337", "2099-01-01"]
            .iter()
            .all(|part| ran.text().contains(part))
            && !ran.text().contains('\x1b'),
        "{ran:?}"
    );
    let findings = |id: &str| aomi.signs(id)["findings"].to_string();
    assert!(findings("tx-1").contains("long-expiry") && !findings("tx-1").contains("\"sign-in"));
    assert!(findings(&sign_in(ME, "2021-10-01T00:00:00Z")).contains("expired"));
    assert!(findings(&sign_in(OTHER, "2099-01-01T00:00:00Z")).contains("sign-in"));
    let blind = aomi
        .json(&format!("tx add --message {}", ME.into_word()))
        .ids();
    assert_eq!(
        aomi.json(&format!("tx sign {blind}")).exits(4)["findings"][0]["code"],
        "blind-signature"
    );
}

#[test]
fn a_permit2_signature_is_redeemed() {
    let (chain, aomi) = setup();
    let permit2 = at("Permit2");
    let token = at("USDC");
    let deadline = soon();
    chain.write(
        ME,
        token,
        "approve(address,uint256)",
        &[&permit2, &U256::MAX],
    );
    aomi.name(&[OTHER]);
    let types = "PermitTransferFrom(TokenPermissions permitted,address spender,uint256 nonce,uint256 deadline)TokenPermissions(address token,uint256 amount)";
    let message = json!({"permitted": {"token": token, "amount": 5}, "spender": OTHER, "nonce": 0, "deadline": deadline});
    let mut document = document(
        &json!({"name": "Permit2", "chainId": 31337, "verifyingContract": permit2}),
        types,
        message,
    );
    let signed = aomi.signs(&queue(&aomi, &document));
    let function =
        "permitTransferFrom(((address,uint256),uint256,uint256),(address,uint256),address,bytes)";
    let signature = signed["signature"].as_str().unwrap();
    chain.write(
        OTHER,
        permit2,
        function,
        &[
            &format!("(({token},5),0,{deadline})"),
            &format!("({BOB},5)"),
            &ME,
            &signature,
        ],
    );
    assert_eq!(chain.held("USDC", BOB), U256::from(5));
    (document["address"], document["signature"]) = (json!(ME), json!(signature));
    assert_eq!(peer(json!(["viem.verify", chain.url, document])), true);
}

#[test]
fn a_safes_signature_verifies_deployed_or_not() {
    let (chain, aomi) = setup();
    let zero = Address::ZERO;
    let text = "We agree";
    let by_owner = |safe: Address| {
        let domain = json!({"chainId": 31337, "verifyingContract": safe});
        let wrapped = document(
            &domain,
            "SafeMessage(bytes message)",
            json!({"message": cast(&["hash-message", text])}),
        );
        cast(&[
            "wallet",
            "sign",
            "--private-key",
            MY_KEY,
            "--data",
            &wrapped.to_string(),
        ])
        .parse::<Bytes>()
        .unwrap()
    };
    let function = "setup(address[],uint256,address,bytes,address,address,uint256,address)";
    let setup = calldata(
        function,
        &[
            &format!("[{ME}]"),
            &1,
            &zero,
            &"0x",
            &at("SafeHandler"),
            &zero,
            &0,
            &zero,
        ],
    );
    let create = call(
        at("SafeFactory"),
        "createProxyWithNonce(address,bytes,uint256)",
        &[&at("SafeSingleton"), &setup, &7],
    );
    let future = Address::from_word(
        chain
            .rpc("eth_call", json!([create, "latest"]))
            .as_str()
            .unwrap()
            .parse()
            .unwrap(),
    );
    let deployment: Bytes = create["data"].as_str().unwrap().parse().unwrap();
    let wrap = |inner: Bytes| -> Bytes {
        [
            (at("SafeFactory"), deployment.clone(), inner).abi_encode_params(),
            [0x64, 0x92].repeat(16),
        ]
        .concat()
        .into()
    };
    let altered = |signature: Bytes| {
        Bytes::from_iter(
            signature
                .iter()
                .enumerate()
                .map(|(at, byte)| byte ^ u8::from(at == 9)),
        )
    };
    for (safe, right, wrong, method) in [
        (
            at("Safe"),
            by_owner(at("Safe")),
            altered(by_owner(at("Safe"))),
            "ERC-1271",
        ),
        (
            future,
            wrap(by_owner(future)),
            wrap(altered(by_owner(future))),
            "ERC-6492",
        ),
    ] {
        assert_eq!(
            verify(&aomi, safe, &right.to_string(), text).ok()["method"],
            method
        );
        verify(&aomi, safe, &wrong.to_string(), text).fails(1, "not a signature");
        verify(&aomi, safe, &right.to_string(), "We agree.").exits(1);
    }
    assert!(chain.code(future).is_empty());
    chain.receipt(&chain.submit(json!({"from": ME, "to": create["to"], "data": deployment})));
    assert_eq!(
        verify(&aomi, future, &wrap(by_owner(future)).to_string(), text).ok()["method"],
        "ERC-1271"
    );
}

#[test]
fn the_coinbase_account_signs_and_sends_as_viems_does() {
    let (chain, bundler, aomi) = setup_bundled(&[]);
    let watched = Proxy::watch(&bundler.url);
    let simple = aomi.flagged("--account simple-0.7");
    simple
        .json(&format!(
            "tx sign {}",
            simple.json("tx add --message hi").ids()
        ))
        .fails(1, "cannot sign");

    let aomi = aomi
        .flagged("--account coinbase")
        .with("AOMI_BUNDLER_URL", &watched.url);
    let viem = |work: Value| {
        let mut made = peer(json!(["viem.coinbase", chain.url, POOR_KEY, work]));
        ["callData", "signature"]
            .iter()
            .for_each(|part| made[part] = json!(made[part].as_str().unwrap().to_lowercase()));
        made
    };
    let before = viem(json!({"message": "hi"}));
    let signature = sign(&aomi, "hi");
    let account: Address = before["address"].as_str().unwrap().parse().unwrap();
    assert_eq!(
        (
            &aomi.json("wallet current").ok()["address"],
            &json!(signature)
        ),
        (&before["address"], &before["signature"])
    );
    assert!(viem_accepts(&chain, account, &signature, "hi"));
    assert_eq!(
        verify(&aomi, account, &signature, "hi").ok()["method"],
        "ERC-6492"
    );

    chain.give_eth(account, "1");
    chain.give_usdc(account, "5");
    let transfer = |amount: &str, to: Address| {
        call(
            at("USDC"),
            "transfer(address,uint256)",
            &[&to, &units(amount, 6)],
        )
    };
    for (message, calls) in [
        (
            format!("send 1 USDC to {BOB} and 2 USDC to {OTHER}"),
            json!([transfer("1", BOB), transfer("2", OTHER)]),
        ),
        (
            format!("send 1.5 USDC to {BOB}"),
            json!([transfer("1.5", BOB)]),
        ),
    ] {
        aomi.carry_out(&message);
        let sent = watched
            .seen()
            .into_iter()
            .rfind(|request| request["method"] == "eth_sendUserOperation")
            .unwrap();
        let operation = &sent["params"][0];
        let after = viem(json!({"message": "hi", "calls": calls, "operation": operation}));
        let ours = [
            &operation["callData"],
            &operation["signature"],
            &json!(sign(&aomi, "hi")),
        ]
        .map(Value::clone);
        assert_eq!(
            ours,
            ["callData", "operation", "signature"].map(|part| after[part].clone())
        );
    }
    assert_eq!(chain.held("USDC", BOB), units("2.5", 6));
    assert_eq!(
        verify(&aomi, account, &sign(&aomi, "hi"), "hi").ok()["method"],
        "ERC-1271"
    );
}
