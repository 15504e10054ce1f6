import { anvilWallet } from "../lib/wallets.mjs";

/** Anvil has it from the start. */
const CREATE2_DEPLOYER = "0x4e59b44847b379578588920cA78FbF26c0B4956C";

/**
 * Contracts that are not in data/, for a user to name in a request.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addApps({ node, own, contracts }) {
  const usdc = contracts.USDC.address;
  const Erc6909 = await node.deploy(own.Erc6909);
  await node.write(Erc6909, "mint", [anvilWallet(0).address, 1n, 1000n]);
  return {
    Erc6909,
    PaidMint: await node.deploy(own.PaidMint, [usdc]),
    Marketplace: await node.deploy(own.Marketplace),
    LyingVault: await node.deploy(own.LyingVault, [usdc]),
    GasBurner: await node.deploy(own.GasBurner),
    Create2Deployer: { address: CREATE2_DEPLOYER, abi: [] },
  };
}
