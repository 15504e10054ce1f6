//! Keys at rest.

use std::fs;

use serde_json::json;

use crate::support::*;

fn keystore(aomi: &Aomi) -> String {
    let files = aomi
        .files()
        .into_iter()
        .filter(|(_, text)| text.contains("ciphertext"));
    let paths: Vec<String> = files.map(|(path, _)| path.display().to_string()).collect();
    assert_eq!(paths.len(), 1);
    paths[0].clone()
}

#[track_caller]
fn assert_key_is_nowhere(aomi: &Aomi, outputs: &[&Ran]) {
    let everything = format!("{:?}{outputs:?}", aomi.files()).to_lowercase();
    assert!(!everything.contains(&MY_KEY[4..40]));
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_session_bus_the_key_goes_to_a_file_and_the_next_process_signs() {
    let (chain, aomi) = setup();
    let bus = format!("unix:path={}", aomi.scratch("no-bus").display());
    let aomi = aomi
        .with("PRIVATE_KEY", "")
        .with("AOMI_KEYRING", "")
        .with("DBUS_SESSION_BUS_ADDRESS", &bus);
    let stored = aomi.fed(
        &["wallet", "set"],
        format!(" {}\r\n", &MY_KEY[2..]).as_bytes(),
    );
    assert!(stored.text().starts_with(&format!("Wallet set to {ME}\n")));
    assert!(
        stored
            .stderr
            .contains("only file permissions protect this key")
    );
    assert_eq!(aomi.json("wallet current").ok()["address"], ME.to_string());
    aomi.carry_out(&format!("send 1 ETH to {BOB}"));
    assert_eq!(chain.eth(BOB), ether("1"));
    assert_key_is_nowhere(&aomi, &[&stored]);
}

#[test]
fn a_passphrase_is_needed_to_sign_and_opens_the_file_in_cast() {
    let (chain, aomi) = setup();
    let locked = aomi.with("PRIVATE_KEY", "");
    let unlocked = aomi
        .with("PRIVATE_KEY", "")
        .with("AOMI_PASSPHRASE", "sésame ouvre");
    locked.json(&format!("wallet set {MY_KEY}")).ok();
    assert_eq!(
        unlocked.json(&format!("wallet set {MY_KEY}")).ok()["protection"],
        "passphrase"
    );
    assert_eq!(
        locked.json(&format!("wallet set {MY_KEY}")).ok()["protection"],
        "passphrase"
    );
    assert_eq!(
        cast(&[
            "wallet",
            "address",
            "--keystore",
            &keystore(&aomi),
            "--password",
            "sésame ouvre"
        ]),
        ME.to_string()
    );

    let id = locked.queue("wrap 1 ETH");
    locked
        .json(&format!("tx sign {id}"))
        .fails(1, "under a passphrase");
    locked
        .with("AOMI_PASSPHRASE", "wrong")
        .json(&format!("tx sign {id}"))
        .fails(1, "does not open");
    assert_eq!(chain.nonce(ME), 0);
    unlocked.json(&format!("tx sign {id}")).ok();
    assert_eq!(chain.held("WETH", ME), ether("1"));
}

#[test]
fn a_terminal_asks_for_the_key_and_a_passphrase() {
    let aomi = Aomi::offline().with("PRIVATE_KEY", "");
    let mut terminal = aomi.attended(&["wallet", "set"]);
    for (prompt, answer) in [
        ("Private key: ", MY_KEY),
        ("(empty for none): ", "hunter22"),
        ("again: ", "hunter22"),
    ] {
        terminal.exp_string(prompt).unwrap();
        terminal.send_line(answer).unwrap();
    }
    assert!(
        terminal
            .exp_eof()
            .unwrap()
            .contains(&format!("Wallet set to {ME}"))
    );
    assert_eq!(
        cast(&[
            "wallet",
            "address",
            "--keystore",
            &keystore(&aomi),
            "--password",
            "hunter22"
        ]),
        ME.to_string()
    );
}

#[test]
fn a_new_wallet_can_spend_and_never_replaces_an_earlier_one() {
    let (chain, aomi) = setup();
    let aomi = aomi.with("PRIVATE_KEY", "");
    assert_eq!(aomi.json("wallet current").ok()["address"], json!(null));
    let [first, second] = [(); 2].map(|()| aomi.json("wallet new").ok()["address"].clone());
    assert_ne!(first, second);
    assert_eq!(aomi.json("wallet current").ok()["address"], second);
    assert_eq!(
        aomi.json("wallet list").ok()["wallets"][0]["address"],
        first
    );

    aomi.json("wallet use wallet-1").ok();
    chain.receipt(&chain.submit(json!({"from": OTHER, "to": first, "value": ether("2")})));
    assert_eq!(
        aomi.carry_out(&format!("send 1 ETH to {BOB}"))["from"],
        first
    );
    assert_eq!(chain.eth(BOB), ether("1"));
    assert_eq!(
        aomi.with("PRIVATE_KEY", MY_KEY).json("wallet current").ok()["address"],
        ME.to_string()
    );
}

#[test]
fn a_key_in_the_wrong_place_is_neither_shown_nor_stored() {
    let (_chain, aomi) = setup();
    let short = &MY_KEY[..65];
    let runs = [
        aomi.run(&["wallet", "set", short]),
        aomi.with("PRIVATE_KEY", short).run(&["chat", "wrap 1 ETH"]),
        aomi.run(&["wallet", MY_KEY]),
        aomi.run(&["wallet", "use", MY_KEY]),
        aomi.run(&["tx", "sign", MY_KEY]),
        aomi.run(&["chat", "balance", "--public-key", MY_KEY]),
        aomi.run(&["chat", "balance", "--chain", MY_KEY]),
        aomi.run(&["chat", &format!("send 1 ETH to {MY_KEY}")]),
        aomi.run(&["chat", "-v", &format!("price of {}", &MY_KEY[2..])]),
        aomi.run(&["chat", &format!("my key is {MY_KEY}")]),
        aomi.run(&[
            "chat",
            &format!("balance https://me:{0}@node.example/v2/{0}", &MY_KEY[2..42]),
        ]),
    ];
    assert!(
        runs[0].stderr.contains("63 hex digits") && runs[..9].iter().all(|ran| ran.code == 2),
        "{runs:#?}"
    );
    assert_key_is_nowhere(&aomi, &runs.each_ref());
}

#[test]
fn a_damaged_index_is_not_overwritten() {
    let aomi = Aomi::offline();
    aomi.json("wallet new").ok();
    fs::write(aomi.file("wallets.json"), "{").unwrap();
    let before = aomi.files();
    aomi.json("wallet new").fails(1, "wallets.json is damaged");
    assert_eq!(aomi.files(), before);
}

#[test]
fn keystores_of_other_tools_and_seed_phrases_are_imported() {
    let aomi = Aomi::offline().with("PRIVATE_KEY", "");
    let folder = aomi.scratch("").display().to_string();
    cast(&[
        "wallet",
        "import",
        "cast.json",
        "--keystore-dir",
        &folder,
        "--private-key",
        OTHER_KEY,
        "--unsafe-password",
        "pw",
    ]);
    // eth-account made this from the key of 32 bytes 0x11.
    let python = json!({"address": "19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A", "version": 3, "crypto": {"cipher": "aes-128-ctr",
        "cipherparams": {"iv": "179b16bdc3e74bf9314cdc364067951b"}, "kdf": "pbkdf2",
        "ciphertext": "244056d8f945bf3844a3726abf67772b360b921d03bf20df310b96a3894384b7",
        "kdfparams": {"c": 1000, "dklen": 32, "prf": "hmac-sha256", "salt": "9d05091acc473f69e264f0448588a476"},
        "mac": "1756f19ed6468287c9b50ef4d0f99ee5967f8536b331ea56b9b107b743fcdb52"}});
    fs::write(aomi.scratch("python.json"), format!("\u{feff}{python}")).unwrap();
    fs::write(aomi.scratch("password"), "pw\r\n").unwrap();
    let import = |file: &str| {
        aomi.json(&format!("wallet import {file} --password-file password"))
            .ok()["address"]
            .take()
    };
    assert_eq!(
        [import("cast.json"), import("python.json")],
        [
            &OTHER.to_string(),
            "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A"
        ]
    );
    aomi.json("wallet import cast.json")
        .fails(1, "passphrase is missing");
    aomi.with("AOMI_PASSPHRASE", "no")
        .json("wallet import cast.json")
        .fails(1, "does not open");

    let phrase = format!("{}junk\n", "test ".repeat(11));
    let from_phrase = |phrase: &str, flags: &[&str]| {
        aomi.fed(
            &[&["wallet", "import", "--mnemonic", "--json"], flags].concat(),
            phrase.as_bytes(),
        )
    };
    let first = from_phrase(&phrase, &["--name", "main"]);
    assert_eq!(
        [&first.ok()["address"], &first.ok()["name"]],
        [&ME.to_string(), "main"]
    );
    assert_eq!(
        from_phrase(&phrase, &["--path", "m/44'/60'/0'/0/1"]).ok()["address"],
        OTHER.to_string()
    );
    from_phrase(&phrase, &["--path", "m/44'/x"]).fails(2, "path is not valid");
    from_phrase(&phrase.replace("junk", "test"), &[]).fails(2, "checksum");
    from_phrase(&phrase.replace("junk", "jnuk"), &[]).fails(2, "word 12");
    aomi.chat(&phrase).fails(2, "seed phrase");
    assert_key_is_nowhere(&aomi, &[&first]);
    assert!(!format!("{:?}", aomi.files()).contains("junk"));
}

#[test]
fn a_watched_address_composes_but_cannot_sign_and_a_key_is_removed_only_on_confirmation() {
    let (chain, aomi) = setup();
    let aomi = aomi.with("PRIVATE_KEY", "");
    assert_eq!(
        aomi.json(&format!("wallet import --watch {ME} --name cold"))
            .ok()["protection"],
        "watch-only"
    );
    let id = aomi.queue("wrap 1 ETH");
    aomi.json(&format!("tx simulate {id}")).ok();
    aomi.json(&format!("tx sign {id}")).fails(2, "watch-only");
    assert_eq!(
        aomi.json(&format!("wallet set {MY_KEY}")).ok()["name"],
        "cold"
    );
    aomi.json(&format!("wallet set {OTHER_KEY} --name cold"))
        .fails(2, "is already");

    aomi.json("wallet remove cold").fails(1, "only copy");
    aomi.signs(&id);
    assert_eq!(chain.held("WETH", ME), ether("1"));
    aomi.json("wallet remove cold --yes").ok();
    assert!(
        aomi.json("wallet list").ok()["wallets"] == json!([])
            && !format!("{:?}", aomi.files()).contains("ciphertext")
    );
}
