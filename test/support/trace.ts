import { start } from "./processes";

// The debugger knows every script, whether it came by `require` or by `import`.
const LIST_SCRIPTS = `data:text/javascript,
  import { writeSync } from "node:fs";
  import { Session } from "node:inspector";
  process.on("exit", () => {
    const session = new Session();
    session.connect();
    session.on("Debugger.scriptParsed", ({ params }) => writeSync(2, "\\nloaded " + params.url));
    session.post("Debugger.enable");
    session.disconnect();
  });`;

/** Runs Node.js, and returns what it printed and the packages that it loaded. */
export async function trace(args: string[], env = {}) {
  const flags = ["--import", LIST_SCRIPTS];
  const { code, stdout, stderr } = await start(process.execPath, [...flags, ...args], { env }).done;
  const names = stderr.matchAll(/^loaded .*\/node_modules\/((?:@[^/]+\/)?[^/]+)/gm);
  const packages = [...new Set([...names].map((match) => match[1]))];
  return { code, stdout, packages };
}
