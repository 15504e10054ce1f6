import { ethereumFeed } from "../lib/data.mjs";
import { dollarPrice } from "../lib/liquidity.mjs";

/** Each token that has a feed, and the token whose price it starts at. */
const PRICED_AS = { WETH: "WETH", stETH: "WETH", USDC: "USDC", USDT: "USDT", DAI: "DAI" };

/**
 * Stand-ins for Chainlink's dollar feeds, at the addresses of Ethereum's.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addFeeds({ node, own }) {
  const placed = {};
  for (const [symbol, pricedAs] of Object.entries(PRICED_AS)) {
    const { address, name, decimals } = ethereumFeed(symbol);
    const answer = dollarPrice(pricedAs) * 10n ** BigInt(decimals);
    const aggregator = await node.deploy(own.PriceAggregator, [name, decimals, answer]);
    placed[`${symbol}/USD/aggregator`] = aggregator;
    placed[`${symbol}/USD`] = await node.place(address, own.PriceFeed, [aggregator.address]);
  }
  return placed;
}
