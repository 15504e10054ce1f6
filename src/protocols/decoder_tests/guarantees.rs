//! What a swap's calldata guarantees, and where a bridge's leads.

use alloy::hex;
use alloy::primitives::{Address, Bytes, U256};

use super::{ETHEREUM, ME, OTHER, encode};
use crate::decode::{Claim, Destination};
use crate::protocols::registry;
use crate::types::{Asset, Call};

/// The wei that comes with each call.
const VALUE: u64 = 77;

/// The arguments are separated by spaces.
fn data(signature: &str, arguments: &str) -> Bytes {
    encode(signature, &arguments.split(' ').collect::<Vec<_>>())
}

fn claims(to: Address, data: Bytes) -> Vec<Claim> {
    let call = Call::new(to, data).paying(U256::from(VALUE));
    let reading = registry().decoders().read_call(&ETHEREUM, ME, &call, None);
    let all = reading.flatten().into_iter().flat_map(|one| &one.claims);
    all.map(|(_, claim)| *claim).collect()
}

fn token(chain_id: u64, symbol: &str) -> Address {
    let mut chains = ETHEREUM.others().chain([&**ETHEREUM]);
    let chain = chains.find(|chain| chain.id == chain_id).unwrap();
    chain.token_named(symbol).unwrap().asset.address().unwrap()
}

fn symbol(asset: Asset) -> String {
    asset
        .address()
        .map_or("ETH".into(), |token| ETHEREUM.name_of(token).unwrap())
}

/// Each as "most sold least bought". The most is "held" where the router pays.
fn trades(data: Bytes) -> Vec<String> {
    let mut trades = Vec::new();
    for claim in claims(OTHER, data) {
        if let Claim::Trades {
            sold,
            most,
            bought,
            least,
        } = claim
        {
            let most = match most {
                None => "held".into(),
                Some(U256::MAX) => "any".into(),
                Some(most) => most.to_string(),
            };
            trades.push(format!(
                "{most} {} {least} {}",
                symbol(sold),
                symbol(bought)
            ));
        }
    }
    trades
}

#[test]
#[rustfmt::skip]
fn a_swap_claims_only_what_its_router_enforces() {
    let [usdc, weth] = ["USDC", "WETH"].map(|symbol| token(1, symbol));
    let single = |function: &str, amounts: &str| {
        let signature = format!("{function}((address,address,uint24,address,uint,uint,uint160))");
        data(&signature, &format!("({usdc},{weth},500,{ME},{amounts})"))
    };
    let exact_in = single("exactInputSingle", "100,9,0");
    let path = format!("{weth}0001f4{}", hex::encode(usdc));
    let backwards = data("exactOutput((bytes,address,uint,uint))", &format!("({path},{ME},9,100)"));
    let for_coin = format!("9 [{weth},{usdc}] {ME} 1");
    let for_coin = data("swapETHForExactTokens(uint,address[],address,uint)", &for_coin);
    let with_fee = data("unwrapWETH9WithFee(uint,uint,address)", &format!("1000 100 {ME}"));
    let selling = |command: &str, amount: U256, user_pays: bool| {
        let input = format!("{ME} {amount} 9 [{usdc},{weth}] {user_pays}");
        let input = data("f(address,uint,uint,address[],bool)", &input).slice(4..);
        data("execute(bytes,bytes[])", &format!("{command} [{input}]"))
    };
    let command = |command, user_pays| selling(command, U256::from(100), user_pays);
    let tried = format!("[({OTHER},true,{exact_in})]");
    let tried = data("aggregate3((address,bool,bytes)[])", &tried);
    let aggregated = |flags: u8| {
        let coin = Address::repeat_byte(0xee);
        let signature = "swap(address,(address,address,address,address,uint,uint,uint),bytes)";
        data(signature, &format!("{OTHER} ({coin},{usdc},{OTHER},{ME},100,9,{flags}) 0x"))
    };
    let unbounded = single("exactOutputSingle", &format!("9,{},0", U256::MAX));
    for (name, data, expected) in [
        ("an exact input", exact_in, "100 USDC 9 WETH"),
        ("with a price limit", single("exactInputSingle", "100,9,5"), "100 USDC 9 WETH"),
        ("the router's balance", single("exactInputSingle", "0,9,0"), "held USDC 9 WETH"),
        ("an exact output", single("exactOutputSingle", "9,100,0"), "100 USDC 9 WETH"),
        ("with a price limit", single("exactOutputSingle", "9,100,5"), "100 USDC 0 WETH"),
        ("with no maximum", unbounded, "any USDC 9 WETH"),
        ("along a path", backwards, "100 USDC 9 WETH"),
        ("for the coin", for_coin, "77 WETH 9 USDC"),
        ("a payout", with_fee, "held WETH 990 WETH"),
        ("a command", command("0x08", true), "100 USDC 9 WETH"),
        ("that the router pays", command("0x08", false), "held USDC 9 WETH"),
        ("its balance, which it pays", selling("0x08", U256::ONE << 255, false), "held USDC 9 WETH"),
        ("which the caller pays", selling("0x08", U256::ONE << 255, true), "any USDC 9 WETH"),
        ("that may revert", command("0x88", true), "100 USDC 0 WETH"),
        ("a call that may fail", tried, "100 USDC 0 WETH"),
        ("an aggregator's", aggregated(0), "100 WETH 9 USDC"),
        ("that may fill in part", aggregated(1), "100 WETH 0 USDC"),
    ] {
        assert_eq!(trades(data), [expected], "{name}");
    }
}

#[test]
#[rustfmt::skip]
fn a_bridge_claims_its_destination_and_the_least_that_arrives() {
    let usdc = token(1, "USDC");
    let me = ME.into_word();
    let burn = |domain: u32| {
        let signature = "depositForBurn(uint,uint32,bytes32,address,bytes32,uint,uint32)";
        data(signature, &format!("100 {domain} {me} {usdc} {me} 30 1000"))
    };
    let fill = |output: Address, chain_id: u64| {
        let signature = "depositV3(address,address,address,address,uint,uint,uint,address,\
                         uint32,uint32,uint32,bytes)";
        data(signature, &format!("{ME} {ME} {usdc} {output} 100 90 {chain_id} {ME} 0 0 0 0x"))
    };
    let send = |endpoint: u32| {
        let signature = "send((uint32,bytes32,uint,uint,bytes,bytes,bytes),(uint,uint),address)";
        data(signature, &format!("({endpoint},{me},100,95,0x,0x,0x) (1,0) {ME}"))
    };
    let deposit = |remote: Address| {
        let signature = "depositERC20(address,address,uint,uint32,bytes)";
        data(signature, &format!("{usdc} {remote} 100 1 0x"))
    };
    let coin = data("depositETH(uint32,bytes)", "1 0x");
    let is_base_bridge = |one: &Address| ETHEREUM.name_of(*one).unwrap() == "Base bridge";
    let rollup = ETHEREUM.addresses().find(is_base_bridge).unwrap();
    let base = Destination::Listed(8453);
    for (name, bridge, data, destination, least) in [
        ("a burn", OTHER, burn(6), base, Some(70)),
        ("for Solana", OTHER, burn(5), Destination::Unlisted, Some(70)),
        ("a fill", OTHER, fill(token(8453, "USDC"), 8453), base, Some(90)),
        ("in an unlisted token", OTHER, fill(usdc, 8453), base, None),
        ("on an unlisted chain", OTHER, fill(usdc, 56), Destination::Unlisted, None),
        ("an endpoint", OTHER, send(30184), base, Some(95)),
        ("Solana's endpoint", OTHER, send(30168), Destination::Unlisted, Some(95)),
        ("the coin", rollup, coin.clone(), base, Some(VALUE)),
        ("to an unlisted bridge", OTHER, coin, Destination::NotShown, Some(VALUE)),
        ("the bridged form", rollup, deposit(token(8453, "USDbC")), base, Some(100)),
        ("the issuer's form", rollup, deposit(token(8453, "USDC")), base, None),
        ("another token", rollup, deposit(token(8453, "DAI")), base, None),
    ] {
        let departure = claims(bridge, data).into_iter().find_map(|claim| match claim {
            Claim::Departs(departure) => Some(departure),
            _ => None,
        });
        let departure = departure.unwrap();
        assert_eq!(departure.destination, destination, "{name}");
        assert_eq!(departure.least, least.map(U256::from), "{name}");
    }
}
