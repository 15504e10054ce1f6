import { parseEther } from "viem";
import { amountWorth, fund } from "../lib/liquidity.mjs";
import { openPool } from "./uniswap.mjs";
import { openPair } from "./uniswap-v2.mjs";

const SYMBOLS = { GasAware: "GAS", Turncoat: "TURN" };
const POOL = { fee: 500, depth: 100_000_000n };
const DEX_STOCK_DOLLARS = 3_000_000n;

/**
 * Contracts that behave in one way in a simulation and in another in a block, and their markets.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addTwoFacedContracts({ node, own, contracts }) {
  const deployed = { Dex: await node.deploy(own.TwoFacedDex) };
  for (const [name, symbol] of Object.entries(SYMBOLS)) {
    deployed[name] = await node.deploy(own.TwoFacedToken, [symbol]);
  }
  const build = { node, own, contracts: { ...contracts, ...deployed } };

  const provider = await node.deploy(own.LiquidityProvider);
  for (const [name, symbol] of Object.entries(SYMBOLS)) {
    for (const other of ["USDC", "DAI"]) {
      const pair = [name, other];
      const pool = await openPool(build, contracts.UniswapV3Factory, provider, { pair, ...POOL });
      const v2Pair = await openPair(build, contracts.UniswapV2Factory, pair);
      await node.write(deployed[name], "addMarket", [pool.address]);
      await node.write(deployed[name], "addMarket", [v2Pair.address]);
      deployed[`${symbol}/${other}/${POOL.fee}`] = pool;
      deployed[`${symbol}/${other}/V2`] = v2Pair;
    }
  }
  await node.write(deployed.GasAware, "watchGas", [parseEther("10000")]);

  for (const name of ["USDC", "DAI", "WETH"]) {
    await fund(
      build,
      name,
      deployed.Dex.address,
      await amountWorth(build, name, DEX_STOCK_DOLLARS),
    );
  }
  await node.client.setBalance({ address: deployed.Dex.address, value: parseEther("1000") });
  return deployed;
}
