import { zeroAddress } from "viem";
import { ethereumAddress } from "../lib/data.mjs";
import { amountWorth, dollarPrice, fund } from "../lib/liquidity.mjs";
import { packageJson, packageMatch } from "../lib/packages.mjs";

/** @typedef {import("../build.mjs").Build} Build */
/** @typedef {import("../lib/node.mjs").Contract} Contract */

const CORE = "@uniswap/v3-core/artifacts/contracts";
const PERIPHERY = "@uniswap/v3-periphery/artifacts/contracts";
const ROUTER = "@uniswap/swap-router-contracts/artifacts/contracts";

/**
 * Each pool has one position over the whole price range, worth `depth` dollars on either side. A
 * sale worth x dollars therefore has a price impact of x / (depth + x).
 */
const POOLS = [
  { pair: ["USDC", "WETH"], fee: 500, depth: 300_000n },
  { pair: ["USDC", "WETH"], fee: 3000, depth: 30_000_000n },
  { pair: ["USDC", "WETH"], fee: 10000, depth: 30_000n },
  { pair: ["USDT", "WETH"], fee: 3000, depth: 30_000_000n },
  { pair: ["DAI", "WETH"], fee: 3000, depth: 30_000_000n },
  { pair: ["USDC", "USDT"], fee: 100, depth: 30_000_000n },
  { pair: ["DAI", "USDC"], fee: 500, depth: 10_000n },
  { pair: ["Thin", "WETH"], fee: 3000, depth: 27_000n },
];

/**
 * Uniswap V3 and its pools. With the factory and the tokens at their Ethereum addresses, the pools
 * land at theirs.
 * @param {Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addUniswap(build) {
  const { node, own, contracts } = build;
  const weth = contracts.WETH.address;
  const factory = await node.place(
    ethereumAddress("uniswap-v3-factory"),
    packageJson(`${CORE}/UniswapV3Factory.sol/UniswapV3Factory.json`),
  );
  // The constructor enables the other three tiers.
  await node.write(factory, "enableFeeAmount", [100, 1]);

  const placed = {
    UniswapV3Factory: factory,
    QuoterV2: await node.place(
      ethereumAddress("uniswap-v3-quoter"),
      packageJson(`${ROUTER}/lens/QuoterV2.sol/QuoterV2.json`),
      [factory.address, weth],
    ),
    SwapRouter02: await node.place(
      ethereumAddress("uniswap-v3-router"),
      packageJson(`${ROUTER}/SwapRouter02.sol/SwapRouter02.json`),
      // It is given no position manager.
      [ethereumAddress("uniswap-v2-factory"), factory.address, zeroAddress, weth],
    ),
    SwapRouter01: await node.place(
      ethereumAddress("uniswap-v3-router-01"),
      packageJson(`${PERIPHERY}/SwapRouter.sol/SwapRouter.json`),
      [factory.address, weth],
    ),
  };

  const provider = await node.deploy(own.LiquidityProvider);
  for (const pool of POOLS) {
    const name = [...pool.pair, pool.fee].join("/").toUpperCase();
    placed[name] = await openPool(build, factory, provider, pool);
  }
  return placed;
}

/**
 * The NonfungiblePositionManager, at its Ethereum address. It has no descriptor, so no `tokenURI`.
 * @param {Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addPositionManager({ node, contracts }) {
  const address = packageMatch(
    "universal-router-2/lib/v3-periphery/deploys.md",
    /^\| NonfungiblePositionManager +\| `(0x\w{40})`/m,
  );
  const PositionManager = await node.place(
    address,
    packageJson(`${PERIPHERY}/NonfungiblePositionManager.sol/NonfungiblePositionManager.json`),
    [contracts.UniswapV3Factory.address, contracts.WETH.address, zeroAddress],
  );
  return { PositionManager };
}

/**
 * Creates a pool at the tokens' dollar prices and fills it.
 * @param {Build} build
 * @param {Contract} factory
 * @param {Contract} provider
 * @param {{ pair: string[], fee: number, depth: bigint }} pool
 * @returns {Promise<Contract>}
 */
export async function openPool(build, factory, provider, { pair, fee, depth }) {
  const { node, contracts } = build;
  const sides = [];
  for (const name of pair) {
    const amount = await amountWorth(build, name, depth);
    const unit = await amountWorth(build, name, dollarPrice(name));
    // One whole token more, because the pool rounds what it asks for upwards.
    await fund(build, name, provider.address, amount + unit);
    sides.push({ address: contracts[name].address, amount });
  }
  const [side0, side1] = sides.sort((a, b) => (BigInt(a.address) < BigInt(b.address) ? -1 : 1));

  const key = [side0.address, side1.address, fee];
  await node.write(factory, "createPool", key);
  const pool = {
    address: await node.read(factory, "getPool", key),
    abi: packageJson(`${CORE}/UniswapV3Pool.sol/UniswapV3Pool.json`).abi,
  };
  await node.write(pool, "initialize", [squareRoot((side1.amount << 192n) / side0.amount)]);
  await node.write(provider, "provide", [pool.address, squareRoot(side0.amount * side1.amount)]);
  return pool;
}

/**
 * Newton's method on integers, rounded down.
 * @param {bigint} square
 * @returns {bigint}
 */
function squareRoot(square) {
  let root = square;
  for (let next = (root + 1n) / 2n; next < root; next = (root + square / root) / 2n) root = next;
  return root;
}
