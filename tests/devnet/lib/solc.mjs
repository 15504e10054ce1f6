import { readdirSync, readFileSync } from "node:fs";
import solc from "solc";

const FOLDER = new URL("../contracts/", import.meta.url);
const PACKAGES = new URL("../node_modules/", import.meta.url);

/**
 * @param {string} path of a source in an npm package, as it is imported
 * @returns {{ contents: string }}
 */
function readImport(path) {
  return { contents: readFileSync(new URL(path, PACKAGES), "utf8") };
}

/**
 * Compiles everything in contracts/. A warning fails the build, as an error does.
 * @returns {Record<string, import("./packages.mjs").Artifact>} by contract name
 */
export function compileOwnContracts() {
  const sources = readdirSync(FOLDER)
    .filter((file) => file.endsWith(".sol"))
    .map((file) => [file, { content: readFileSync(new URL(file, FOLDER), "utf8") }]);
  const input = {
    language: "Solidity",
    sources: Object.fromEntries(sources),
    settings: {
      // Lets a test run the devnet under an older hardfork.
      evmVersion: "paris",
      outputSelection: { "*": { "*": ["abi", "evm.bytecode.object"] } },
    },
  };
  const output = solc.compile(JSON.stringify(input), { import: readImport });
  const { errors = [], contracts } = JSON.parse(output);
  if (errors.length > 0) {
    throw new Error(errors.map((error) => error.formattedMessage).join("\n"));
  }
  return Object.fromEntries(
    sources
      .flatMap(([file]) => Object.entries(contracts[file] ?? {}))
      .map(([name, { abi, evm }]) => [name, { abi, bytecode: `0x${evm.bytecode.object}` }]),
  );
}
