/**
 * A consent server on a devnet, with its host and one service: a shop that pays as the devnet's
 * provider.
 */
import type { Devnet } from "../../src/app/devnet/devnet";
import type { Processes } from "./processes";

export interface LocalExchange {
  consentServer: string;
  clientId: string;
  secret: string;
  /** For `consent service`, as the operator. */
  operatorHome: string;
}

const SHOP =
  "shop --name Shop --type shop --contact privacy@shop.example --address Lyon --country FR --notice https://shop.example/privacy";

export async function startExchange(
  devnet: Devnet,
  processes: Processes,
  onLine: (line: string) => void,
): Promise<LocalExchange> {
  const operator = await devnet.addAccount("operator");
  const hostAccount = await devnet.addAccount("storage");
  const adding = `consent service add ${SHOP} --wallet ${devnet.provider.address} --json`;
  const host = await processes.startDaemon(hostAccount, ["degrade", "host"], onLine);
  const consentServer = await processes.startDaemon(
    operator,
    ["consent", "serve", "--host", host],
    onLine,
  );
  const added = await processes.run(operator, adding.split(" "), 0);
  const { clientId, secret } = JSON.parse(added.join("\n")) as LocalExchange;
  return { consentServer, clientId, secret, operatorHome: operator.home };
}
