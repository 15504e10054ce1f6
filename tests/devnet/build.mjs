// Lays out the devnet on a scratch anvil and writes its genesis and what goes with it to out/.

import { startAnvil } from "./lib/anvil.mjs";
import { publishedCalls } from "./lib/calls.mjs";
import { CHAIN_ID, dumpGenesis } from "./lib/genesis.mjs";
import { BuildNode } from "./lib/node.mjs";
import { CALLS, GENESIS, MANIFEST, SERVICES, VECTORS, writeAtomically } from "./lib/output.mjs";
import { packServices } from "./lib/pack.mjs";
import { foundryBinary } from "./lib/packages.mjs";
import { runScript } from "./lib/script.mjs";
import { compileOwnContracts } from "./lib/solc.mjs";
import { drainVectors } from "./lib/vectors.mjs";
import { addAave } from "./parts/aave.mjs";
import { addAccounts } from "./parts/accounts.mjs";
import { addAggregators } from "./parts/aggregators.mjs";
import { addApps } from "./parts/apps.mjs";
import { addCctp } from "./parts/cctp.mjs";
import { addCoinbase } from "./parts/coinbase.mjs";
import { addCow } from "./parts/cow.mjs";
import { addEns, addOwnedName } from "./parts/ens.mjs";
import { addEntryPoints } from "./parts/entry-points.mjs";
import { addFeeds } from "./parts/feeds.mjs";
import { addHostileContracts } from "./parts/hostile.mjs";
import { addLido, addStakedEther } from "./parts/lido.mjs";
import { addBalanceChecks, addEnforcers, addMetaMask } from "./parts/metamask.mjs";
import { addMulticall } from "./parts/multicall.mjs";
import { addOddContracts } from "./parts/odd.mjs";
import { addPaymasters, addSimulations } from "./parts/pimlico.mjs";
import { addMultiSend, addSafe, addSafeFactory } from "./parts/safe.mjs";
import { addStandIns } from "./parts/stand-ins.mjs";
import { addTokens } from "./parts/tokens.mjs";
import { addTwoFacedContracts } from "./parts/two-faced.mjs";
import { addPositionManager, addUniswap } from "./parts/uniswap.mjs";
import { addUniswapV2 } from "./parts/uniswap-v2.mjs";
import { addUniversalRouter } from "./parts/universal-router.mjs";
import { addVaults } from "./parts/vaults.mjs";

/** @typedef {Record<string, import("./lib/node.mjs").Contract>} Contracts by manifest name */

/**
 * What a part is given.
 * @typedef {object} Build
 * @property {BuildNode} node
 * @property {Record<string, import("./lib/packages.mjs").Artifact>} own compiled from contracts/
 * @property {Contracts} contracts what the earlier parts returned
 */

/** @type {((build: Build) => Promise<Contracts>)[]} */
const PARTS = [
  addTokens,
  addOddContracts,
  addUniswap,
  addMulticall,
  addAccounts,
  addStakedEther,
  addUniswapV2,
  addUniversalRouter,
  addAave,
  addSafe,
  addHostileContracts,
  addStandIns,
  addEntryPoints,
  addMetaMask,
  addPaymasters,
  addSimulations,
  addLido,
  addCctp,
  addEns,
  addCow,
  addCoinbase,
  addSafeFactory,
  addEnforcers,
  addAggregators,
  addVaults,
  addBalanceChecks,
  addMultiSend,
  addFeeds,
  addPositionManager,
  addOwnedName,
  addApps,
  addTwoFacedContracts,
];

/**
 * Aave stores when it last accrued interest, and reverts if the clock is before that. Building in
 * the past keeps the genesis usable however soon a chain starts from it.
 */
const BUILD_TIME = 1_700_000_000;

await runScript(async () => {
  const own = compileOwnContracts();
  const anvil = await startAnvil([
    "--chain-id",
    String(CHAIN_ID),
    "--timestamp",
    String(BUILD_TIME),
  ]);
  try {
    const node = await BuildNode.connect(anvil.url);
    const contracts = {};
    for (const part of PARTS) Object.assign(contracts, await part({ node, own, contracts }));

    writeAtomically(GENESIS, await dumpGenesis(node));
    writeAtomically(VECTORS, drainVectors());
    writeAtomically(CALLS, publishedCalls());
    writeAtomically(SERVICES, await packServices());
    // Last, so that its presence means a complete build.
    writeAtomically(MANIFEST, {
      anvil: foundryBinary("anvil"),
      cast: foundryBinary("cast"),
      contracts: Object.fromEntries(
        Object.entries(contracts).map(([name, { address }]) => [name, address]),
      ),
    });
    console.log(`Built the devnet with ${Object.keys(contracts).length} contracts.`);
  } finally {
    await anvil.stop();
  }
});
