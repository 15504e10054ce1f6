//! What the built-in agent says of itself.

use crate::agent::old::App;
use crate::protocol::Toolset;
use crate::protocol::manifest::Manifest;

/// Under `None` stand the look-ups that every app has.
const EXAMPLES: &[(Option<App>, &str)] = &[
    (
        Some(App::TOKENS),
        "send 25 USDC to alice.eth | wrap 1 ETH | list approvals | revoke DAI for Uniswap",
    ),
    (
        Some(App::UNISWAP),
        "swap 100 USDC for WETH | buy 50 dollars of ETH with USDC | quote 1 ETH for DAI",
    ),
    (
        Some(App::COW),
        "sell 1 WETH for at least 3000 USDC within 2 hours | swap 100 USDC for WETH on CoW | my orders",
    ),
    (
        Some(App::AAVE),
        "supply 100 USDC to Aave | borrow 20 DAI | repay all my DAI | aave position",
    ),
    (
        Some(App::LIDO),
        "stake 1 ETH | wrap all my stETH | unstake 1 stETH | claim my Lido withdrawals",
    ),
    (
        Some(App::BRIDGE),
        "bridge 100 USDC to Base | finish the bridge | bridge 0.1 ETH to Optimism",
    ),
    (
        Some(App::NFT),
        "send NFT 7 of 0x… to 0x… | who owns NFT 7 of 0x…",
    ),
    (
        Some(App::CONTRACTS),
        "read totalSupply() on DAI | call deposit() on 0x… sending 1 ETH",
    ),
    (
        Some(App::ZEROX),
        "swap 100 USDC for WETH on 0x | quote 1 ETH for DAI on 0x",
    ),
    (
        Some(App::KHALANI),
        "bridge 100 USDC to Base via Khalani | swap 1 ETH for USDC on Base via Khalani | khalani status",
    ),
    (
        None,
        "what is my balance | price of ETH | gas price | who is alice.eth",
    ),
];

pub fn text(toolset: &Toolset) -> String {
    if let ([only], true) = (&toolset.manifests[..], toolset.is_read_only()) {
        return of_manifest(only);
    }
    let shown = EXAMPLES.iter().filter(|(own, _)| toolset.has(*own));
    let mut lines: String = shown
        .map(|(_, examples)| format!("\n  {examples}"))
        .collect();
    let first = |manifest: &Manifest| {
        Some(format!(
            "\n  {} on {}",
            manifest.tools().last()?.example(),
            manifest.name
        ))
    };
    lines.extend(
        toolset
            .manifests
            .iter()
            .filter_map(|manifest| first(manifest)),
    );
    format!(
        "I understand requests such as:{lines}\nJoin steps with \"and\", and add \"on Base\" for another chain. \
         I only queue; nothing is signed before `aomi tx sign`."
    )
}

pub fn of_manifest(manifest: &Manifest) -> String {
    let lines: String = manifest
        .tools()
        .iter()
        .map(|tool| format!("\n  {} on {}", tool.example(), manifest.name))
        .collect();
    format!(
        "The app {} only looks things up, one at a time. I understand requests such as:{lines}",
        manifest.name
    )
}
