import { labelhash, namehash, zeroAddress } from "viem";
import { base } from "viem/chains";
import { toCoinType } from "viem/ens";
import { ethereumAddress } from "../lib/data.mjs";
import { DEPLOYER } from "../lib/node.mjs";
import { packageJson } from "../lib/packages.mjs";
import { anvilWallet } from "../lib/wallets.mjs";

const ALICE = "0xa11ce00000000000000000000000000000000001";
const ALICE_ON_BASE = "0xa11ce00000000000000000000000000000008453";
const WILDCARD_ANSWER = "0xa11ce00000000000000000000000000000000002";
const THIEF = `0x${"ba".repeat(20)}`;

/**
 * ENS's registry at its Ethereum address, its public resolver, and a few names.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addEns({ node, own, contracts }) {
  const registry = await node.place(
    ethereumAddress("ens-registry"),
    packageJson("@ensdomains/ens/build/contracts/ENSRegistry.json"),
  );
  const resolver = await node.deploy(
    packageJson("@ensdomains/resolver/build/contracts/PublicResolver.json"),
    [registry.address],
  );
  const wildcard = await node.deploy(own.WildcardResolver, [WILDCARD_ANSWER]);

  const register = (name, resolverAddress) => {
    const [label, ...parent] = name.split(".");
    const place = [namehash(parent.join(".")), labelhash(label)];
    return node.write(registry, "setSubnodeRecord", [...place, DEPLOYER, resolverAddress, 0n]);
  };
  for (const name of ["eth", "reverse", "addr.reverse"]) await register(name, zeroAddress);
  for (const name of ["alice.eth", "safe.eth", "empty.eth"]) await register(name, resolver.address);
  await register("wild.eth", wildcard.address);

  const alice = namehash("alice.eth");
  await node.write(resolver, "setAddr", [alice, ALICE]);
  await node.write(resolver, "setAddr", [alice, toCoinType(base.id), ALICE_ON_BASE]);
  await node.write(resolver, "setAddr", [namehash("safe.eth"), contracts.Safe.address]);
  for (const claimant of [ALICE, THIEF]) {
    const reverse = `${claimant.slice(2)}.addr.reverse`;
    await register(reverse, resolver.address);
    await node.write(resolver, "setName", [namehash(reverse), "alice.eth"]);
  }
  return { EnsRegistry: registry, EnsResolver: resolver, WildcardResolver: wildcard };
}

/**
 * `mine.eth`, which account 0 owns. It has a resolver and no records.
 * @param {import("../build.mjs").Build} build
 * @returns {Promise<import("../build.mjs").Contracts>}
 */
export async function addOwnedName({ node, contracts }) {
  const place = [namehash("eth"), labelhash("mine")];
  const record = [anvilWallet(0).address, contracts.EnsResolver.address, 0n];
  await node.write(contracts.EnsRegistry, "setSubnodeRecord", [...place, ...record]);
  return {};
}
