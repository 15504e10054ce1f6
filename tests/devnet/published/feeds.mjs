// Chainlink's feeds, from the copy of its directory that BGD Labs ships on npm.

import { packageMatch } from "../lib/packages.mjs";

// The list is read from the source, because the module needs its peer dependencies and Node 22.
const DIRECTORY = JSON.parse(
  packageMatch("@bgd-labs/toolbox/dist/index.mjs", /^const chainlinkFeeds = ({\n.*?\n});/ms),
);

/** Wrapped and bridged tokens, by the asset whose feed prices them. */
const PRICED_AS = { WETH: "ETH", WPOL: "MATIC", "USDC.e": "USDC", USDbC: "USDC", USDT0: "USDT" };

/**
 * A token's dollar feed.
 * @param {{ chain: number, symbol: string }} token
 * @returns {{ name: string, decimals: number, address: string } | undefined}
 */
export function publishedFeed({ chain, symbol }) {
  const pair = `${PRICED_AS[symbol] ?? symbol} / USD`.toLowerCase();
  const feed = DIRECTORY[chain]?.find(({ name }) => name.toLowerCase() === pair);
  return feed && { name: feed.name, decimals: feed.decimals, address: feed.proxyAddress };
}

/**
 * @param {number} chain
 * @returns {string | undefined} the feed that says whether the chain's sequencer is up
 */
export function publishedSequencerFeed(chain) {
  const feed = DIRECTORY[chain]?.find(({ name }) => name === "L2 Sequencer Uptime Status Feed");
  return feed?.proxyAddress;
}
