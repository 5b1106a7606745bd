/** Written by scripts/record-code.ts from the compiled contract. */
import type { Release } from "./release";

export const REVISION_3: Release = {
  revision: 3,
  hash: "0xef1488f535b0cceae734e00552866861e16d8edbe422a18997231765b8976a41",
  immutables: {
    separator: [15367],
    chainId: [15550],
    contract: [15320],
    nameHash: [15446],
    versionHash: [15484],
    name: [3115],
    version: [3157],
    "on-demand": [3740, 18013],
    event: [3785, 18152],
    extension: [11528],
    weekly: [3830],
    inactivity: [3869],
  },
  parts: [
    {
      name: "on-demand",
      hash: "0x58c01b28b138c188633082a5e67bea604b8535e78f304196ba533c37b2ed0a6f",
      immutables: {
        separator: [1323],
        chainId: [1512],
        contract: [1276],
        nameHash: [1402],
        versionHash: [1440],
        name: [616],
        version: [657],
      },
    },
    {
      name: "event",
      hash: "0xef732de68160631709b064111a49890a92f14ce0a9230dfb1940dc9a8f30fbd4",
      immutables: {
        separator: [1987],
        chainId: [2176],
        contract: [1940],
        nameHash: [2066],
        versionHash: [2104],
        name: [195],
        version: [236],
      },
    },
    {
      name: "extension",
      hash: "0xb35cc0a94961162bbe5566783e3dee624497b2dba24fc1e621b5353bdd0f3116",
      immutables: {
        separator: [8306],
        chainId: [8495],
        contract: [8259],
        nameHash: [8385],
        versionHash: [8423],
        name: [2255],
        version: [2296],
      },
    },
    {
      name: "weekly",
      hash: "0xf2a124819891aa0168e237892aa81d42b1699487b667319cdb3626f00fefa3be",
      immutables: {},
    },
    {
      name: "inactivity",
      hash: "0xed63cfd2e7e0003d085ec86bd88b9c64ded542b0cb8e62f2adef4d9985503963",
      immutables: {
        separator: [1365],
        chainId: [1554],
        contract: [1318],
        nameHash: [1444],
        versionHash: [1482],
        name: [740],
        version: [781],
      },
    },
  ],
};
