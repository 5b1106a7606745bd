/** Tells this project's contract from one that only answers like it. */
import { TypedDataEncoder, getBytes, getCreateAddress, id, keccak256, toBeHex } from "ethers";
import type { ConditionAddresses } from "../../infrastructure/chain/conditions";
import type { ConditionKind } from "../../protocol/condition";
import { DOMAIN_NAME, DOMAIN_VERSION, type Deployment, domainOf } from "../../protocol/deployment";
import type { Source } from "./source";

export interface KnownCode {
  revision: number;
  conditions: ConditionAddresses;
}

type Immutable = keyof ReturnType<typeof immutablesOf>;

interface Release {
  revision: number;
  /** Of the running code, with zeros for its immutables and for the hash of its sources. */
  hash: string;
  /** The offsets in that code. */
  immutables: Partial<Record<Immutable, number[]>>;
  conditions: Partial<Record<ConditionKind, string>>;
}

/** Every contract that was ever released. Append; never edit one. */
const RELEASES: Release[] = [
  {
    revision: 1,
    hash: "0x8708aef647087d87e2495556a9e5bcb02042aaf98ccd1bef8b77fae376b090a0",
    immutables: {
      name: [3757],
      version: [3798],
      nameHash: [17240],
      versionHash: [17278],
      contract: [17114],
      separator: [17161],
      chainId: [17344],
    },
    conditions: {},
  },
  {
    revision: 2,
    hash: "0x91733f8115e2ddc9ae78c5eb6c71dd06a85e28eb742909fa9c28c45965c3ab2a",
    immutables: {
      name: [3338],
      version: [3379],
      nameHash: [18204],
      versionHash: [18242],
      contract: [18078],
      separator: [18125],
      chainId: [18308],
      "on-demand": [4981, 8166, 19332],
      event: [5026],
      weekly: [5071],
      inactivity: [5110],
    },
    conditions: {
      "on-demand": "0xb5b5c0a04da42cbfb9abf3811054661f8ead7d975e7b0cc87ed6ac45b5a75a00",
      event: "0x8a8423c02738ee8317d570272e4d93cd9d7c87151715a50e52f40a363ef6fae6",
      weekly: "0xf2a124819891aa0168e237892aa81d42b1699487b667319cdb3626f00fefa3be",
      inactivity: "0xc66f2702261ddb8b23bfd72f890f9d31a8890fc5a6b824ed45041854ac830a14",
    },
  },
];

export const LATEST_REVISION = Math.max(...RELEASES.map(({ revision }) => revision));

const WORD = 32;
/** How far from the end solc puts the hash of the sources. It never runs, and a comment changes it. */
const SOURCES_HASH_FROM_END = 43;

/** Every byte that can run is compared: the code, each immutable, and the conditions' code. */
export async function identifyCode(
  { node: { rpc }, head }: Source,
  deployment: Deployment,
): Promise<KnownCode | "absent" | "foreign"> {
  const code = await rpc.getCode(deployment.contract, head.number);
  if (code === "0x") return "absent";
  const values = immutablesOf(deployment);
  const release = RELEASES.find(({ hash, immutables }) => {
    const bytes = Buffer.from(getBytes(code));
    for (const [name, offsets] of Object.entries(immutables) as [Immutable, number[]][]) {
      for (const offset of offsets) {
        const word = bytes.subarray(offset, offset + WORD);
        if (!word.equals(getBytes(toBeHex(values[name], WORD)))) return false;
        word.fill(0);
      }
    }
    return hashOf(bytes) === hash;
  });
  if (!release) return "foreign";

  const conditions: ConditionAddresses = {};
  for (const [kind, hash] of Object.entries(release.conditions) as [ConditionKind, string][]) {
    const conditionCode = await rpc.getCode(values[kind], head.number);
    if (hashOf(getBytes(conditionCode)) !== hash) return "foreign";
    conditions[kind] = values[kind];
  }
  return { revision: release.revision, conditions };
}

function hashOf(code: Uint8Array): string {
  const start = code.length - SOURCES_HASH_FROM_END;
  return keccak256(code.fill(0, start, start + WORD));
}

function immutablesOf(
  deployment: Deployment,
): Record<
  ConditionKind | "name" | "version" | "nameHash" | "versionHash" | "separator" | keyof Deployment,
  string
> {
  const { chainId, contract } = deployment;
  const created = (nonce: number): string => getCreateAddress({ from: contract, nonce });
  return {
    name: shortString(DOMAIN_NAME),
    version: shortString(DOMAIN_VERSION),
    nameHash: id(DOMAIN_NAME),
    versionHash: id(DOMAIN_VERSION),
    contract,
    chainId: String(chainId),
    separator: TypedDataEncoder.hashDomain(domainOf(deployment)),
    "on-demand": created(1),
    event: created(2),
    weekly: created(3),
    inactivity: created(4),
  };
}

/** As OpenZeppelin packs one: the text, then its length in the last byte. */
function shortString(text: string): string {
  const word = Buffer.alloc(WORD);
  word[WORD - 1] = word.write(text);
  return `0x${word.toString("hex")}`;
}
