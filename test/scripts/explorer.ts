import { text } from "node:stream/consumers";
import solc from "solc";
import { callRpc, serve } from "../support/servers";

const COMPILER = `v${solc.version().replace(".Emscripten.clang", "")}`;
export const PASS = "Pass - Verified";
export const FAIL = "Fail - Unable to verify";

const ok = (result) => ({ status: "1", message: "OK", result });
const notOk = (result) => ({ status: "0", message: "NOTOK", result });

/**
 * A stand-in for Etherscan's API. It compiles what it is sent, and compares the result with the
 * code on the chain, metadata included. `explorer.alter` may change a submission as it arrives.
 */
export async function startExplorer(defer, rpcUrl, apiKey) {
  const explorer = { verified: new Map(), alter: () => {} };
  const verdicts = [];

  const actions = {
    getsourcecode({ address }) {
      return ok([{ SourceCode: explorer.verified.get(address)?.sourceCode ?? "" }]);
    },
    async verifysourcecode(submission) {
      explorer.alter(submission);
      const { contractaddress: address, codeformat, compilerversion } = submission;
      if (codeformat !== "solidity-standard-json-input") return notOk("Invalid codeformat");
      if (compilerversion !== COMPILER) return notOk("Invalid or not supported solc version");
      const code = await callRpc(rpcUrl, "eth_getCode", address, "latest");
      if (code === "0x") return notOk(`Unable to locate ContractCode at ${address}`);

      const isMatch = compilesTo(submission, code);
      if (isMatch) explorer.verified.set(address, submission);
      verdicts.push(isMatch ? ok(PASS) : notOk(FAIL));
      return ok(String(verdicts.length - 1));
    },
    checkverifystatus: ({ guid }) => verdicts[Number(guid)],
  };

  const server = await serve(defer, async (request, response) => {
    const query = request.method === "POST" ? await text(request) : request.url.split("?")[1];
    const fields = Object.fromEntries(new URLSearchParams(query));
    const isKnown = fields.apikey === apiKey;
    const reply = isKnown ? await actions[fields.action](fields) : notOk("Invalid API Key");
    response.writeHead(isKnown ? 200 : 403).end(JSON.stringify(reply));
  });
  return Object.assign(explorer, { apiUrl: `${server.url}/api` });
}

function compilesTo({ sourceCode, contractname }, code) {
  const [file, name] = contractname.split(":");
  const input = JSON.parse(sourceCode);
  input.settings.outputSelection = { [file]: { [name]: ["evm.deployedBytecode"] } };
  const output = JSON.parse(solc.compile(JSON.stringify(input)));
  const compiled = output.contracts?.[file]?.[name]?.evm.deployedBytecode;
  if (!compiled) return false;

  // The compiler leaves zeros where the constructor writes the immutables.
  const deployed = Buffer.from(code.slice(2), "hex");
  for (const { start, length } of Object.values(compiled.immutableReferences).flat()) {
    deployed.subarray(start, start + length).fill(0);
  }
  return deployed.toString("hex") === compiled.object;
}
