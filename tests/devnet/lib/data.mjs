import { readdirSync, readFileSync } from "node:fs";
import { parse } from "smol-toml";

/** @typedef {import("viem").Address} Address */
/** @typedef {{ symbol: string, name: string, decimals: number, address: Address }} Token */

const ETHEREUM = 1;

/**
 * @param {string} name a file of data/, without its extension
 * @returns {any}
 */
function readData(name) {
  return parse(readFileSync(new URL(`../../../data/${name}.toml`, import.meta.url), "utf8"));
}

export const chains = readData("chains").chain;
export const tokens = readData("tokens").token;
const protocolTables = readdirSync(new URL("../../../data/protocols", import.meta.url)).map(
  (file) => `protocols/${file.replace(/\.toml$/, "")}`,
);
export const contracts = ["addresses", ...protocolTables].flatMap(
  (name) => readData(name).contract ?? [],
);
export const { feed: feeds, sequencer: sequencerFeeds } = readData("protocols/chainlink");

/**
 * @param {number} chain
 * @param {string} symbol
 * @returns {Token}
 */
export function listedToken(chain, symbol) {
  const row = tokens.find((token) => token.chain === chain && token.symbol === symbol);
  if (!row) throw new Error(`data/tokens.toml has no ${symbol} on chain ${chain}`);
  return row;
}

/**
 * @param {string} symbol
 * @returns {Token}
 */
export function ethereumToken(symbol) {
  return listedToken(ETHEREUM, symbol);
}

/**
 * @param {string} key
 * @returns {Address}
 */
export function ethereumAddress(key) {
  const row = contracts.find((contract) => contract.chain === ETHEREUM && contract.key === key);
  if (!row) throw new Error(`the address book has no ${key} on Ethereum`);
  return row.address;
}

/**
 * @param {string} symbol
 * @returns {{ name: string, decimals: number, address: Address }}
 */
export function ethereumFeed(symbol) {
  const { address } = ethereumToken(symbol);
  const row = feeds.find((feed) => feed.chain === ETHEREUM && feed.token === address);
  if (!row) throw new Error(`${symbol} has no feed on Ethereum`);
  return row;
}
