import type { Release } from "./release";
import { REVISION_3 } from "./revision-3";

/** Every contract that was ever released. Append; never edit one. */
export const RELEASES: Release[] = [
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
    parts: [],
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
    parts: [
      {
        name: "on-demand",
        hash: "0xb5b5c0a04da42cbfb9abf3811054661f8ead7d975e7b0cc87ed6ac45b5a75a00",
        immutables: {},
      },
      {
        name: "event",
        hash: "0x8a8423c02738ee8317d570272e4d93cd9d7c87151715a50e52f40a363ef6fae6",
        immutables: {},
      },
      {
        name: "weekly",
        hash: "0xf2a124819891aa0168e237892aa81d42b1699487b667319cdb3626f00fefa3be",
        immutables: {},
      },
      {
        name: "inactivity",
        hash: "0xc66f2702261ddb8b23bfd72f890f9d31a8890fc5a6b824ed45041854ac830a14",
        immutables: {},
      },
    ],
  },
  REVISION_3,
];
