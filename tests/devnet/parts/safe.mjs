import { keccak256, parseEther, parseUnits, zeroAddress } from "viem";
import { packageJson } from "../lib/packages.mjs";
import { anvilWallet } from "../lib/wallets.mjs";

const SAFE = "@safe-global/safe-contracts/build/artifacts/contracts";

/**
 * A funded Safe that account 0 owns alone.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addSafe({ node, contracts }) {
  const singleton = await node.deploy(packageJson(`${SAFE}/Safe.sol/Safe.json`));
  const handler = await node.deploy(
    packageJson(
      `${SAFE}/handler/CompatibilityFallbackHandler.sol/CompatibilityFallbackHandler.json`,
    ),
  );
  const { address } = await node.deploy(
    packageJson(`${SAFE}/proxies/SafeProxy.sol/SafeProxy.json`),
    [singleton.address],
  );
  const safe = { address, abi: singleton.abi };

  const owners = [anvilWallet(0).address];
  const noCall = [zeroAddress, "0x"];
  const noPayment = [zeroAddress, 0n, zeroAddress];
  await node.write(safe, "setup", [owners, 1n, ...noCall, handler.address, ...noPayment]);
  await node.client.setBalance({ address, value: parseEther("10") });
  await node.write(contracts.USDC, "mint", [address, parseUnits("1000", 6)]);
  return { Safe: safe, SafeSingleton: singleton, SafeHandler: handler };
}

/**
 * The factory of Safes whose addresses are known before they are deployed.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addSafeFactory({ node }) {
  const artifact = packageJson(`${SAFE}/proxies/SafeProxyFactory.sol/SafeProxyFactory.json`);
  return { SafeFactory: await node.deploy(artifact) };
}

const LIBRARIES = { MultiSend: "multi_send", MultiSendCallOnly: "multi_send_call_only" };

/**
 * The libraries that a Safe 1.4.1 batches its calls with, at their Ethereum addresses.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addMultiSend({ node }) {
  const placed = {};
  for (const [name, file] of Object.entries(LIBRARIES)) {
    const published = packageJson(`@safe-global/safe-deployments/dist/assets/v1.4.1/${file}.json`);
    const { address, codeHash } = published.deployments.canonical;
    placed[name] = await node.place(
      address,
      packageJson(`${SAFE}/libraries/${name}.sol/${name}.json`),
    );
    const code = await node.client.getCode({ address });
    if (keccak256(code) !== codeHash) throw new Error(`${name} is not the code that Safe deployed`);
  }
  return placed;
}
