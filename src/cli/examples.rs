//! An example for each command, for its help and the manual.

const EXAMPLES: &[&str] = &[
    "aomi chat \"swap 100 USDC for WETH\" --chain base --new-session",
    "aomi tx list --json",
    "aomi tx show tx-1",
    "aomi tx add --to alice --value 0.1ether --idempotency-key invoice-42",
    "aomi tx export tx-1 tx-2 --format safe",
    "aomi tx simulate tx-1 tx-2",
    "aomi tx sign tx-1 tx-2",
    "aomi tx status tx-1",
    "aomi tx speedup tx-1",
    "aomi tx cancel tx-1",
    "aomi tx reject tx-1 tx-2",
    "aomi session list",
    "aomi session new --detach --json",
    "aomi session resume 3",
    "aomi session delete 3",
    "aomi session status",
    "aomi session log --session 3",
    "aomi session events",
    "aomi session close",
    "aomi wallet set --name main",
    "aomi wallet new --name savings",
    "aomi wallet import keystore.json --password-file password.txt",
    "aomi wallet delegate simple",
    "aomi wallet current --account simple-0.8",
    "aomi wallet list",
    "aomi wallet use savings",
    "aomi wallet remove savings",
    "aomi secret add ETHERSCAN_API_KEY",
    "aomi secret list",
    "aomi secret remove ETHERSCAN_API_KEY",
    "aomi secret clear",
    "aomi app list",
    "aomi app current",
    "aomi app set default",
    "aomi model list",
    "aomi model current",
    "aomi model set builtin",
    "aomi chain list",
    "aomi chain current",
    "aomi chain set base",
    "aomi config current",
    "aomi config set-backend https://backend.example",
    "aomi config set-rpc base https://node.example",
    "aomi contact add alice 0x2222222222222222222222222222222222222222",
    "aomi contact list",
    "aomi contact remove alice",
    "aomi policy show",
    "aomi policy limit \"500 USDC/day\"",
    "aomi policy allow 0x2222222222222222222222222222222222222222",
    "aomi policy deny 0x2222222222222222222222222222222222222222",
    "aomi policy remove USDC/day",
    "aomi signature hash --typed-data permit.json",
    "aomi signature verify --message hello \
     --signer 0x2222222222222222222222222222222222222222 --signature 0x…",
    "aomi order list",
    "aomi order status tx-2",
    "aomi order cancel tx-2 --on-chain",
    "aomi permission grant --to 0x2222222222222222222222222222222222222222 \
     --spend \"100 USDC/day\" --expires 7d",
    "aomi permission list",
    "aomi permission show perm-1a2b3c4d5e6f",
    "aomi permission export perm-1a2b3c4d5e6f",
    "aomi permission import grant.json",
    "aomi permission revoke perm-1a2b3c4d5e6f",
    "aomi serve --listen 127.0.0.1:8080 --model anthropic:claude-sonnet-4-6",
    "aomi mcp --allow-sign",
    "aomi skill install ~/.claude/skills",
    "aomi completions zsh",
    "aomi man",
];

/// `path` is a command's words, as in "aomi tx sign". A group gets the example of its first
/// command.
pub fn of(path: &str) -> Option<&'static str> {
    for example in EXAMPLES {
        if let Some(rest) = example.strip_prefix(path)
            && (rest.is_empty() || rest.starts_with(' '))
        {
            return Some(example);
        }
    }
    None
}
