import { join } from "node:path";
import { expect } from "chai";
import { openDatabase } from "../../../../src/infrastructure/database/database";
import { expectationOf } from "../../../../src/infrastructure/database/tables/expectations";
import { findItems } from "../../../../src/infrastructure/database/tables/items";
import { cleanups } from "../../../support/cleanup";
import { restore } from "./fixture";

const SAMPLE = join(__dirname, "..", "..", "..", "fixtures", "formats", "0.8", "owner.age");

describe("a backup of version 4", () => {
  const defer = cleanups();

  it("still restores: an item, the guarantee that its owner was shown, and its minimum", async () => {
    const home = defer.folder();
    await restore(SAMPLE, { home }, { askPassword: async () => "a test password" });
    const db = await openDatabase(join(home, "forgetbond.db"));
    defer(() => db.destroy());
    const [{ id }] = await findItems(db, "0x");
    expect(await expectationOf(db, id)).to.eql({ shown: 5n * 10n ** 15n, minimum: 10n ** 15n });
  });
});
