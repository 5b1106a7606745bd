/** Runs a PHP program behind a cache. */
import { existsSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { start } from "../processes";
import { answer, relay, serve } from "../servers";
import type { Defer } from "./site";

/** Whatever its settings say, a program can then reach no other host, and send no mail. */
const OFFLINE = [
  "allow_url_fopen=0",
  "disable_functions=curl_exec,curl_multi_exec,fsockopen,pfsockopen,stream_socket_client",
  "sendmail_path=/bin/true",
];

export interface PhpOptions {
  settings?: string[];
  env?: Record<string, string>;
}

const flags = (settings: string[] = []): string[] =>
  [...OFFLINE, ...settings].flatMap((setting) => ["-d", setting]);

/** Runs a program to its end, and gives what it printed. */
export async function run(program: string, args: string[], env = {}): Promise<string> {
  const { code, stdout, stderr } = await start(program, args, { env }).done;
  if (code !== 0) throw new Error(`${program} failed: ${stdout}${stderr}`);
  return stdout;
}

export const runPhp = (args: string[], { settings, env }: PhpOptions = {}): Promise<string> =>
  run("php", [...flags(settings), ...args], env);

/** Gives a site the installed code, without the entries that it must have to itself. */
export function linkProgram(installed: string, root: string, own: string[]): void {
  for (const name of readdirSync(installed)) {
    const target = join(installed, name);
    if (!own.includes(name) && existsSync(target)) symlinkSync(target, join(root, name));
  }
}

export interface Front {
  origin: string;
  /** Serves the present answers for these addresses from now on, whatever the program says. */
  keep(urls: string[]): Promise<void>;
  purge(): void;
}

/** Serves `root` with PHP's own server, behind a cache that holds only what it is told to. */
export async function servePhp(defer: Defer, root: string, options: PhpOptions): Promise<Front> {
  const settings = ["opcache.enable_cli=1", "display_errors=0", ...(options.settings ?? [])];
  const php = start("php", [...flags(settings), "-S", "127.0.0.1:0", "-t", root], {
    env: { ...options.env, PHP_CLI_SERVER_WORKERS: "3" },
    detached: true,
  });
  defer(async () => {
    // The workers outlive their parent, so the signal goes to the group that it leads.
    if (php.code === undefined) process.kill(-php.child.pid);
    await php.done;
  });
  const [backend] = await php.prints(/http:\/\/127\.0\.0\.1:\d+(?=\))/);

  const stale = new Map<string, ReturnType<typeof answer>>();
  const { url: origin } = await serve(defer, (request, response) => {
    const handler = stale.get(request.url) ?? relay(backend);
    // PHP's server takes a folder with a dot in its name for a missing file.
    request.url = request.url.replace(/^\/wp-json(\/oembed\/[^?]*)\?/, "/?rest_route=$1&");
    handler(request, response);
  });

  async function keep(urls: string[]): Promise<void> {
    for (const url of urls) {
      const response = await fetch(url);
      const body = Buffer.from(await response.arrayBuffer());
      const headers = { "content-type": response.headers.get("content-type"), age: "3600" };
      stale.set(url.slice(origin.length), answer(response.status, body, headers));
    }
  }

  return { origin, keep, purge: () => stale.clear() };
}
