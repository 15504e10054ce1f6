import * as abis from "@metamask/delegation-abis";
import * as bytecodes from "@metamask/delegation-abis/bytecode";
import { CHAIN_ID, DELEGATOR_CONTRACTS } from "@metamask/delegation-deployments";
import { ethereumAddress } from "../lib/data.mjs";
import { DEPLOYER } from "../lib/node.mjs";

/**
 * MetaMask's EIP-7702 delegate and the manager that it trusts, at their Ethereum addresses.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addMetaMask({ node, contracts }) {
  const DelegationManager = await node.place(
    ethereumAddress("delegation-manager"),
    { abi: abis.DelegationManager, bytecode: bytecodes.DelegationManager },
    [DEPLOYER],
  );
  const MetaMaskDelegator = await node.place(
    ethereumAddress("metamask-delegator"),
    { abi: abis.EIP7702StatelessDeleGator, bytecode: bytecodes.EIP7702StatelessDeleGator },
    [DelegationManager.address, contracts.EntryPoint07.address],
  );
  return { DelegationManager, MetaMaskDelegator };
}

const ENFORCERS = [
  "AllowedCalldata",
  "AllowedMethods",
  "AllowedTargets",
  "ERC20PeriodTransfer",
  "ExactCalldata",
  "LogicalOrWrapper",
  "MultiTokenPeriod",
  "NativeTokenPeriodTransfer",
  "Timestamp",
  "ValueLte",
];

/**
 * The caveat enforcers that a grant can name, at their Ethereum addresses.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addEnforcers({ node, contracts }) {
  const placed = {};
  for (const name of ENFORCERS.map((kind) => `${kind}Enforcer`)) {
    placed[name] = await node.place(
      DELEGATOR_CONTRACTS["1.3.0"][CHAIN_ID.mainnet][name],
      artifactOf(name),
      name === "LogicalOrWrapperEnforcer" ? [contracts.DelegationManager.address] : [],
    );
  }
  return placed;
}

/** By their keys in data/addresses.toml. */
const BALANCE_CHECKS = {
  "native-balance-check": "NativeBalanceChangeEnforcer",
  "erc20-balance-check": "ERC20BalanceChangeEnforcer",
  "erc721-balance-check": "ERC721BalanceChangeEnforcer",
  "erc1155-balance-check": "ERC1155BalanceChangeEnforcer",
};

/**
 * The enforcers that compare a balance before and after, at their Ethereum addresses.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addBalanceChecks({ node }) {
  const placed = {};
  for (const [key, name] of Object.entries(BALANCE_CHECKS)) {
    placed[name] = await node.place(ethereumAddress(key), artifactOf(name));
  }
  return placed;
}

/**
 * @param {string} name a contract of MetaMask's delegation framework
 * @returns {import("../lib/packages.mjs").Artifact}
 */
function artifactOf(name) {
  return { abi: { ...abis }[name], bytecode: { ...bytecodes }[name] };
}
