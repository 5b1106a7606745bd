/** What can be signed for the contracts, written from their documentation and not from src/. */
import { Signature, id as hashText } from "ethers";
import { now } from "./contract";

export const FOR_EVER = 2 ** 40 - 1;

const FIELDS = {
  Attestation: "address attester,bytes32 eventId,uint40 deadline",
  Cancellation: "bytes32 item,uint40 deadline",
  CheckIn: "address owner,uint40 time",
  KeeperReport:
    "bytes32 item,uint8 verdict,uint40 observedAt,bytes32 contentHash,address keeper,uint16 share",
  Mandate: "address owner,address keeper,uint16 share,uint40 deadline",
  Revocation: "address owner,bytes32 item,uint40 deadline",
  SigningKey: "address member",
};

/** `elsewhere` changes the contract's domain. */
export function sign(signer, contract, struct, message, elsewhere = {}) {
  const fields = FIELDS[struct].split(",").map((field) => {
    const [type, name] = field.split(" ");
    return { type, name };
  });
  const domain = {
    name: "forgetbond",
    version: "1",
    chainId: 31337,
    verifyingContract: contract.target,
    ...elsewhere,
  };
  return signer.signTypedData(domain, { [struct]: fields }, message);
}

/** Another chain, and another contract. */
export const otherDomains = (w) => [{ chainId: 1 }, { verifyingContract: w.weekly.target }];

/** The last two arguments of `removeItemBySig`. */
export async function cancellation(w, signer, terms, { deadline = FOR_EVER, elsewhere } = {}) {
  const message = { item: w.idOf(terms), deadline };
  return [deadline, await sign(signer, w.contract, "Cancellation", message, elsewhere)];
}

/** By default, the owner gives the rival a tenth for ever. */
export async function mandateOf(w, { signer = w.owner, owner, elsewhere, ...overrides } = {}) {
  const fields = { keeper: w.rival.address, share: 1000, deadline: FOR_EVER, ...overrides };
  const message = { owner: owner ?? w.owner.address, ...fields };
  return { ...fields, signature: await sign(signer, w.contract, "Mandate", message, elsewhere) };
}

/** Two reports that say "found", for the keeper and the share of a mandate. */
export async function keeperReports(w, terms, { keeper, share }, observedAt) {
  const fields = {
    verdict: 2,
    observedAt: observedAt ?? (await now()),
    contentHash: hashText("a"),
  };
  const message = { item: w.idOf(terms), ...fields, keeper, share };
  return Promise.all(
    w.oracles.slice(0, 2).map(async (oracle) => {
      const signature = Signature.from(await sign(oracle, w.contract, "KeeperReport", message));
      return { ...fields, r: signature.r, vs: signature.yParityAndS };
    }),
  );
}
