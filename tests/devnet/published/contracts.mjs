// The addresses that the protocols publish on npm.

import { createRequire } from "node:module";
import { addresses as ensAddresses } from "@ensdomains/ensjs/contracts";
import { DELEGATOR_CONTRACTS } from "@metamask/delegation-deployments";
import { createClient, custom, isAddressEqual } from "viem";
import {
  entryPoint06Address,
  entryPoint07Address,
  entryPoint08Address,
  toSimple7702SmartAccount,
} from "viem/account-abstraction";
import { privateKeyToAccount } from "viem/accounts";
import { arbitrum, base, mainnet, optimism, polygon, sepolia } from "viem/chains";
import { packageJson, packageMatch } from "../lib/packages.mjs";
import { anvilWallet } from "../lib/wallets.mjs";

// sdk-core's ES module build does not load in Node.
const require = createRequire(import.meta.url);
const uniswap = require("@uniswap/sdk-core");
const aave = require("@aave-dao/aave-address-book");
const lido = require("@lido-sdk/constants");

// Exception: on Ethereum, Polygon, Arbitrum and Optimism sdk-core names the first Quoter, whose ABI
// differs. The QuoterV2 address is from those chains' deployment pages in Uniswap's docs.
const QUOTER_V1 = "0xb27308f9F90D607463bb33eA1BeBb41C27CE5AB6";
const QUOTER_V2 = "0x61fFE014bA17989E743c5F6cB21bF9697530B21e";

// Exception: 0x ships no addresses on npm. These are in its 0x-settler repository: the first in
// AllowanceHolder's constructor, and the second in the README.
const ZEROX = {
  "zerox-allowance-holder": "0x0000000000001fF3684f28c67538d4D072C22734",
  "zerox-registry": "0x00000000000004533Fe15556B1E086BB1A72cEae",
};

/** What the Universal Router's package and Aave's address book call each chain. */
const PUBLISHERS_NAMES = {
  [mainnet.id]: { uniswap: "Mainnet", aave: "Ethereum" },
  [polygon.id]: { uniswap: "Polygon", aave: "Polygon" },
  [arbitrum.id]: { uniswap: "Arbitrum", aave: "Arbitrum" },
  [base.id]: { uniswap: "Base", aave: "Base" },
  [optimism.id]: { uniswap: "Optimism", aave: "Optimism" },
  [sepolia.id]: { uniswap: "Sepolia", aave: "Sepolia" },
};

/**
 * @param {import("viem").Chain} chain
 * @returns {Promise<Record<string, string | string[]>>} addresses by their key in data/addresses.toml
 */
export async function publishedContracts(chain) {
  const { quoterAddress, v3CoreFactoryAddress } = uniswap.CHAIN_TO_ADDRESSES_MAP[chain.id];
  const offline = custom({ request: () => Promise.reject(new Error("this test is offline")) });
  const account = await toSimple7702SmartAccount({
    client: createClient({ chain, transport: offline }),
    owner: privateKeyToAccount(anvilWallet(0).key),
  });
  const names = PUBLISHERS_NAMES[chain.id];
  const routers = packageJson(
    `universal-router-2/deploy-addresses/${names.uniswap.toLowerCase()}.json`,
  );
  const market = aave[`AaveV3${names.aave}`];
  const cctp = publishedCctp(chain.id);
  const metamask = DELEGATOR_CONTRACTS["1.3.0"][chain.id];
  const cow = packageJson("@cowprotocol/contracts/networks.json");
  return {
    "wrapped-native": uniswap.WETH9[chain.id].address,
    "uniswap-v3-router": uniswap.SWAP_ROUTER_02_ADDRESSES(chain.id),
    "uniswap-v3-quoter": isAddressEqual(quoterAddress, QUOTER_V1) ? QUOTER_V2 : quoterAddress,
    "uniswap-v3-factory": v3CoreFactoryAddress,
    multicall3: chain.contracts.multicall3.address,
    "simple-7702-account": account.authorization.address,
    "entry-point-0.6": entryPoint06Address,
    "entry-point-0.7": entryPoint07Address,
    "entry-point-0.8": entryPoint08Address,
    "simple-account-factory-0.6": simpleAccountFactory("default"),
    "simple-account-factory-0.7": simpleAccountFactory('case "0.7"'),
    "simple-account-factory-0.8": simpleAccountFactory('case "0.8"'),
    "metamask-delegator": metamask.EIP7702StatelessDeleGatorImpl,
    "delegation-manager": metamask.DelegationManager,
    "native-balance-check": metamask.NativeBalanceChangeEnforcer,
    "erc20-balance-check": metamask.ERC20BalanceChangeEnforcer,
    "erc721-balance-check": metamask.ERC721BalanceChangeEnforcer,
    "erc1155-balance-check": metamask.ERC1155BalanceChangeEnforcer,
    "safe-multi-send": multiSendLibraries(chain.id),
    "coinbase-account-factory": baseAccountAddress("factoryAddress"),
    "spend-permission-manager": baseAccountAddress("spendPermissionManagerAddress"),
    permit2: packageMatch(
      `universal-router-2/script/deployParameters/Deploy${names.uniswap}.s.sol`,
      /permit2: (0x\w{40})/,
    ),
    "uniswap-v2-router": uniswap.V2_ROUTER_ADDRESSES[chain.id],
    "uniswap-v2-factory": uniswap.V2_FACTORY_ADDRESSES[chain.id],
    "uniswap-universal-router": routers.UniversalRouterV1_2_V2Support,
    "uniswap-universal-router-2": routers.UniversalRouterV2,
    "aave-v3-pool": market.POOL,
    "aave-v3-addresses-provider": market.POOL_ADDRESSES_PROVIDER,
    "cow-settlement": cow.GPv2Settlement[chain.id].address,
    "cow-vault-relayer": cow.GPv2VaultRelayer[chain.id].address,
    ...cctp?.contracts,
    ...(chain.id === sepolia.id ? {} : ZEROX),
    ...(chain.id === mainnet.id ? publishedOnEthereumOnly() : {}),
    ...([mainnet.id, sepolia.id].includes(chain.id) ? publishedOnLayerOne(chain.id) : {}),
  };
}

/**
 * CCTP V2 on a main network. Circle's chain definitions are read from the source, because the
 * module does not load without its peer dependencies.
 * @param {number} id
 * @returns {{ domain: number, contracts: Record<string, string> } | undefined}
 */
export function publishedCctp(id) {
  const definition = packageMatch(
    "@circle-fin/adapter-ethers-v6/index.mjs",
    new RegExp(`^    chainId: ${id},\\n([^]*?)^}\\);`, "m"),
  );
  if (definition.includes("isTestnet: true")) return undefined;
  const v2 = (name) => new RegExp(`v2: {[^}]*${name}: '(0x\\w{40})'`).exec(definition)[1];
  return {
    domain: Number(/domain: (\d+)/.exec(definition)[1]),
    contracts: {
      "cctp-token-messenger": v2("tokenMessenger"),
      "cctp-message-transmitter": v2("messageTransmitter"),
    },
  };
}

/**
 * @param {number} id Ethereum's or Sepolia's
 * @returns {Record<string, string>} addresses by their key in data/addresses.toml
 */
function publishedOnLayerOne(id) {
  return {
    // Lido's newer SDK asks the chain for this address.
    "lido-withdrawal-queue": lido.getWithdrawalQueueAddress(id),
    "ens-registry": ensAddresses[id].ensRegistry.address,
  };
}

/**
 * @param {number} id
 * @returns {string[]} each MultiSend and MultiSendCallOnly that Safe deployed on that chain
 */
function multiSendLibraries(id) {
  const addresses = [];
  for (const version of ["1.4.1", "1.3.0", "1.5.0"]) {
    for (const file of ["multi_send", "multi_send_call_only"]) {
      const { deployments, networkAddresses } = packageJson(
        `@safe-global/safe-deployments/dist/assets/v${version}/${file}.json`,
      );
      const kinds = [networkAddresses[id] ?? []].flat().toSorted();
      addresses.push(...kinds.map((kind) => deployments[kind].address));
    }
  }
  return addresses;
}

/**
 * The contracts' own package has no addresses. Pimlico's client has them, but does not export them.
 * @param {string} label of a branch in its switch over EntryPoint versions
 * @returns {string}
 */
function simpleAccountFactory(label) {
  return packageMatch(
    "permissionless/_esm/accounts/simple/toSimpleSmartAccount.js",
    new RegExp(`${label}:\\s+return "(0x\\w{40})"`),
  );
}

/**
 * @param {string} name of a constant that Base's SDK does not export
 * @returns {string}
 */
function baseAccountAddress(name) {
  return packageMatch(
    "@base-org/account/dist/sign/base-account/utils/constants.js",
    new RegExp(`const ${name} = '(0x\\w{40})'`),
  );
}

/** @returns {Record<string, string>} addresses by their key in data/addresses.toml */
function publishedOnEthereumOnly() {
  return {
    // Uniswap's packages give the first router's address for no other chain of ours.
    "uniswap-v3-router-01": packageMatch(
      "universal-router-2/lib/v3-periphery/deploys.md",
      /^\| SwapRouter +\| `(0x\w{40})`/m,
    ),
    "base-bridge": base.contracts.l1StandardBridge[mainnet.id].address,
    "optimism-bridge": optimism.contracts.l1StandardBridge[mainnet.id].address,
    "arbitrum-bridge": packageMatch(
      "@arbitrum/sdk/dist/lib/dataEntities/networks.js",
      /const mainnetTokenBridge = {\s+parentGatewayRouter: '(0x\w{40})'/,
    ),
  };
}
