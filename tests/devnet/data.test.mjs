// Checks every row of data/ against what its publisher ships on npm. Needs no network.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { getAddress } from "viem";
import { anvil, arbitrum, base, mainnet, optimism, polygon, sepolia } from "viem/chains";
import { chains, contracts, feeds, sequencerFeeds, tokens } from "./lib/data.mjs";
import { publishedCctp, publishedContracts } from "./published/contracts.mjs";
import { publishedFeed, publishedSequencerFeed } from "./published/feeds.mjs";
import { publishedEntries, publishedSymbols } from "./published/tokens.mjs";

const PUBLIC_CHAINS = [mainnet, polygon, arbitrum, base, optimism, sepolia];
const ALL_CHAINS = [...PUBLIC_CHAINS, anvil];

// Exception: no package lists the fallback endpoints, which PublicNode and dRPC run.
const FALLBACK_ENDPOINTS = {
  [mainnet.id]: ["https://ethereum-rpc.publicnode.com", "https://eth.drpc.org"],
  [polygon.id]: ["https://polygon-bor-rpc.publicnode.com"],
  [arbitrum.id]: ["https://arbitrum-one-rpc.publicnode.com", "https://arbitrum.drpc.org"],
  [base.id]: ["https://base-rpc.publicnode.com", "https://base.drpc.org"],
  [optimism.id]: ["https://optimism-rpc.publicnode.com", "https://optimism.drpc.org"],
  [sepolia.id]: ["https://ethereum-sepolia-rpc.publicnode.com"],
};

// Exception: viem has no field for these. They are the project's own settings.
const OWN_SETTINGS = {
  [mainnet.id]: { name: "Ethereum", family: "ethereum" },
  [polygon.id]: { name: "Polygon", family: "polygon", min_tip_gwei: 25 },
  [arbitrum.id]: { name: "Arbitrum", family: "arbitrum" },
  [base.id]: { name: "Base", family: "op-stack" },
  [optimism.id]: { name: "Optimism", family: "op-stack" },
  [sepolia.id]: { name: "Sepolia", family: "ethereum" },
  [anvil.id]: { name: "Local", family: "ethereum", book: mainnet.id },
};

const STAKING_SYMBOLS = ["stETH", "wstETH", "rETH", "eETH"];

/** @param {string[]} names must all differ, ignoring case */
function assertDistinct(names) {
  const folded = names.map((name) => name.toLowerCase());
  const repeated = folded.filter((name, index) => folded.indexOf(name) !== index);
  assert.deepEqual(repeated, []);
}

/** @param {{ chain: number }[]} rows must cover the public chains and no other */
function assertOnPublicChains(rows) {
  assert.deepEqual(
    new Set(rows.map(({ chain }) => chain)),
    new Set(PUBLIC_CHAINS.map(({ id }) => id)),
  );
}

/**
 * @param {string | string[]} addresses
 * @returns {string[]}
 */
function checksummed(addresses) {
  return [addresses].flat().map((address) => getAddress(address));
}

describe("chains.toml", () => {
  test("lists each supported chain once", () => {
    assert.deepEqual(chains.map(({ id }) => id).sort(), ALL_CHAINS.map(({ id }) => id).sort());
  });

  test("a name or an alias means one chain", () => {
    assertDistinct(chains.flatMap(({ name, aliases }) => [name, ...aliases]));
    for (const alias of chains.flatMap(({ aliases }) => aliases))
      assert.match(alias, /^[a-z][a-z\d]*$/);
  });

  for (const { id, aliases: _, native, rpc, explorer, cctp_domain, ...settings } of chains) {
    test(`${settings.name} agrees with viem`, () => {
      const published = ALL_CHAINS.find((chain) => chain.id === id);
      const endpoints = [...published.rpcUrls.default.http, ...(FALLBACK_ENDPOINTS[id] ?? [])];
      assert.equal(native, published.nativeCurrency.symbol);
      assert.equal(explorer, published.blockExplorers?.default.url);
      assert.deepEqual(rpc.toSorted(), endpoints.toSorted());
      assert.deepEqual(settings, OWN_SETTINGS[id]);
    });

    test(`${settings.name}'s CCTP domain is Circle's`, () => {
      assert.equal(cctp_domain, publishedCctp(settings.book ?? id)?.domain);
    });
  }
});

describe("tokens.toml", () => {
  test("covers the public chains", () => assertOnPublicChains(tokens));

  test("a symbol, an alias or an address means one token on its chain", () => {
    assertDistinct(
      tokens.flatMap(({ chain, symbol, aliases = [], address }) =>
        [symbol, ...aliases, address].map((name) => `${name} on ${chain}`),
      ),
    );
  });

  test("lists each chain's wrapped coin", () => {
    for (const { chain, address } of contracts.filter(({ key }) => key === "wrapped-native")) {
      assert.ok(
        tokens.some((token) => token.chain === chain && token.address === address),
        `chain ${chain}`,
      );
    }
  });

  test("marks the staking tokens, and no other", () => {
    for (const { chain, symbol, staking } of tokens) {
      const expected = STAKING_SYMBOLS.includes(symbol) || undefined;
      assert.equal(staking, expected, `${symbol} on chain ${chain}`);
    }
  });

  for (const { chain, symbol, aliases = [], name, decimals, address } of tokens) {
    test(`${symbol} on chain ${chain} is as published`, () => {
      assert.equal(address, getAddress(address));
      const entries = publishedEntries(chain, address);
      assert.ok(
        entries.some((entry) => entry.symbol === symbol && entry.name === name),
        `no publisher lists ${address} as ${symbol} (${name})`,
      );
      for (const entry of entries) assert.equal(decimals, entry.decimals);
      for (const alias of aliases) {
        assert.ok(
          publishedSymbols(chain, address).includes(alias),
          `no publisher calls it ${alias}`,
        );
      }
    });
  }
});

describe("addresses.toml", () => {
  test("covers the public chains", () => assertOnPublicChains(contracts));

  test("a key appears once on its chain", () => {
    assertDistinct(contracts.map(({ chain, key }) => `${key} on ${chain}`));
  });

  for (const chain of PUBLIC_CHAINS) {
    test(`${chain.name} has every contract, as published`, async () => {
      const rows = contracts.filter((row) => row.chain === chain.id);
      const published = Object.entries(await publishedContracts(chain));
      assert.deepEqual(
        Object.fromEntries(
          rows.map(({ key, address, addresses }) => [key, addresses ?? [address]]),
        ),
        Object.fromEntries(published.map(([key, addresses]) => [key, checksummed(addresses)])),
      );
    });
  }
});

describe("protocols/chainlink.toml", () => {
  test("has each listed token's dollar feed, as published, and no other", () => {
    const published = [];
    for (const token of tokens) {
      const feed = publishedFeed(token);
      if (feed) published.push({ chain: token.chain, token: token.address, ...feed });
    }
    assert.deepEqual(
      feeds.map((row) => ({ ...row })),
      published,
    );
  });

  for (const { id, name } of PUBLIC_CHAINS) {
    test(`${name}'s sequencer feed is as published`, () => {
      const row = sequencerFeeds.find(({ chain }) => chain === id);
      assert.equal(row?.address, publishedSequencerFeed(id));
    });
  }
});
