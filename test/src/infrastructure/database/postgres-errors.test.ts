import { inspect } from "node:util";
import { expect } from "chai";
import { postgresError } from "../../../../src/infrastructure/database/engine/postgres-errors";
import { fails } from "../../../support/assertions";

const withCode = (code) => postgresError(Object.assign(new Error("hunter2 is wrong"), { code }));

describe("the errors of PostgreSQL", () => {
  it("names the variable only at a terminal, and never repeats the server", async () => {
    const error = await fails(
      Promise.reject(withCode("3D000")),
      "DATABASE",
      /^The PostgreSQL database failed: the server has no such database; create it, or check FORGETBOND_DATABASE_URL \(code 3D000\)\.$/,
    );
    expect(error).to.include({ reason: "database-missing", retryable: false });
    expect(error.cause).to.eql({ name: "Error", code: "3D000" });
    expect(inspect(error)).not.to.match(/FORGETBOND_|hunter2/);
  });

  it("says which failures may pass", () => {
    const codes = ["40001", "57P01", "ECONNRESET", "28P01", "XX000"];
    expect(codes.map((code) => withCode(code).retryable)).to.eql([true, true, true, false, false]);
  });
});
