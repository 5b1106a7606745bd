/** Written by scripts/record-code.ts from the compiled contract. */
import type { Release } from "./release";

export const REVISION_3: Release = {
  revision: 3,
  hash: "0x4a59bf1cdc56e207ae0cded5cb87b495249efaf4f6974d00f4de7efba8a5dc33",
  immutables: {
    separator: [15311],
    chainId: [15500],
    contract: [15264],
    nameHash: [15390],
    versionHash: [15428],
    "on-demand": [2690, 3802, 16347],
    event: [2641, 3847, 16298],
    extension: [11294],
    weekly: [3892],
    inactivity: [3931],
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
      hash: "0xc6b161cd0d27d50a9146f731fa51ff65b97a6ce8b473d2b75f41da95978f8ae3",
      immutables: {
        separator: [8441],
        chainId: [8630],
        contract: [8394],
        nameHash: [8520],
        versionHash: [8558],
        name: [2285],
        version: [2326],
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
