/**
 * An ERC-4626 vault whose shares are not one for one. `Vault` is among the stand-ins.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addVaults({ node, own, contracts }) {
  return { CappedVault: await node.deploy(own.CappedVault, [contracts.DAI.address]) };
}
