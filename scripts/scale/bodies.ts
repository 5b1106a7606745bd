/** What owners and a site's backend send to the agent, each body for a new file on the site. */
import { Wallet, ZeroAddress, ZeroHash, formatEther, getBytes, id as hashText } from "ethers";
import { DAY, wallClock } from "../../src/base/time";
import { parseWebhookSecret } from "../../src/infrastructure/http/webhook";
import { createAgreementHasher, createItemMaker } from "../../src/protocol/bulk-hashing";
import { loadKeccak } from "../../src/protocol/crypto/keccak";
import { draftFigures } from "../../src/protocol/draft";
import { createOpening } from "../../src/protocol/opening";
import { formatRequest } from "../../src/protocol/request";
import { issueToken } from "../../src/roles/provider/ownership-token";
import { PENALTY, type Stage } from "./stage";

export type Kind = "signed" | "upload";

/** Makes the next body, for an item that expires in so many seconds. */
export type MakeBody = (life: number) => string;

const OWNERS = 300;

/** Bodies are made while the agent is timed, so this signs and hashes faster than ethers would. */
export async function createBodyMaker(stage: Stage, kind: Kind, secret: string): Promise<MakeBody> {
  const { devnet, site } = stage;
  const { deployment } = stage.owner;
  const curve = await import("tiny-secp256k1");
  const keccak = await loadKeccak();
  const makeItem = createItemMaker(deployment, keccak);
  const digestOf = createAgreementHasher(deployment, keccak);
  const tokenKey = parseWebhookSecret(secret);
  const owners: Wallet[] = [];
  let made = 0;

  /** With no fingerprint, so the agent must fetch the content. */
  function upload({ address }: Wallet, life: number): object {
    const penalty = formatEther(PENALTY);
    return { url: site.publish(), owner: address, expires: wallClock() + life, penalty };
  }

  /** What `register --token` sends. */
  function signedRequest(owner: Wallet, life: number): object {
    const url = site.publish();
    const now = wallClock();
    const opening = createOpening(url, site.fingerprintOf(url));
    const draft = {
      owner: owner.address,
      provider: devnet.provider.address,
      committee: devnet.committee,
      subject: ZeroHash,
      condition: ZeroAddress,
      conditionData: ZeroHash,
      ...draftFigures({ expires: { after: life }, penalty: PENALTY }, now),
    };
    const { id, terms } = makeItem(draft, opening);
    const deadline = now + DAY;
    const signature = sign(owner, digestOf(terms, deadline));
    const agreement = { by: "owner" as const, deadline, signature };
    const request = formatRequest({ ...deployment, id, terms, opening, agreement }, 0);
    return {
      request: JSON.parse(request) as unknown,
      token: issueToken(tokenKey, { url, owner: owner.address }, deadline),
    };
  }

  function sign({ privateKey }: Wallet, digest: string): string {
    const { signature, recoveryId } = curve.signRecoverable(getBytes(digest), getBytes(privateKey));
    return `0x${Buffer.from([...signature, 27 + recoveryId]).toString("hex")}`;
  }

  for (let index = 0; index < OWNERS; index++) owners.push(new Wallet(hashText(`owner ${index}`)));
  return (life) => {
    const owner = owners[made++ % OWNERS] as Wallet;
    return JSON.stringify(kind === "signed" ? signedRequest(owner, life) : upload(owner, life));
  };
}
