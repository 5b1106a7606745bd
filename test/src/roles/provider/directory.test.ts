import { once } from "node:events";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { Worker } from "node:worker_threads";
import { expect } from "chai";
import fc from "fast-check";
import { canonicalUrl } from "../../../../src/protocol/url";
import { openDirectory } from "../../../../src/roles/provider/agent/directory";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";

const BASE = "https://example.org/files/";
const BUILT = join(__dirname, "../../../../dist/src/roles/provider/agent/directory.js");
/** Each thread waits for the other before each file. */
const DROP_NOTES = `
  const { parentPort, workerData } = require("node:worker_threads");
  const { opening, urls, arrived, name } = workerData;
  const { notes } = require(${JSON.stringify(BUILT)}).openDirectory(...opening);
  parentPort.postMessage(urls.map((url, index) => {
    Atomics.add(arrived, index, 1);
    while (Atomics.load(arrived, index) < 2);
    return notes.dropUnlessLast(name + index, url);
  }));
`;

describe("the directory in which the agent deletes", () => {
  const defer = cleanups(afterEach);
  let top, root, hidden, directory;
  function put(path, text = "content") {
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, text);
    return path;
  }
  beforeEach(() => {
    top = defer.folder();
    [root, hidden] = [join(top, "www"), join(top, "hidden")];
    put(join(top, "outside", "secret"));
    put(join(top, "secret"));
    put(join(root, ".htaccess"));
    fs.symlinkSync(join(top, "outside"), join(root, "link"));
    directory = openDirectory(root, [BASE], hidden);
  });
  const untouched = () =>
    ["outside/secret", "secret", "www/.htaccess"].every((name) => fs.existsSync(join(top, name)));

  it("deletes the file of a URL, whatever its name, and takes a second time calmly", async () => {
    for (const [rest, name] of [
      ["a/b/photo.jpg", "a/b/photo.jpg"],
      ["my%20caf%C3%A9%25.txt", "my café%.txt"],
      ["post/", "post/index.html"],
      ["", "index.html"],
    ]) {
      const path = put(join(root, name));
      await directory.requireFile(BASE + rest, false);
      await directory.apply("delete", BASE + rest);
      await directory.apply("delete", BASE + rest);
      expect(fs.existsSync(path), name).to.equal(false);
    }
  });

  it("refuses every way out, a script's query and a file that is not there", async () => {
    put(join(root, "index.php"));
    put(join(root, "folder", "file"));
    for (const rest of [
      "../secret",
      "%2e%2e/secret",
      "..%2fsecret",
      "a%2f..%2f..%2fsecret",
      "..%5csecret",
      "/secret",
      ".htaccess",
      "a%00",
      "%ff",
      "link/secret",
      "index.php?post=1",
      "folder",
    ]) {
      await fails(directory.requireFile(BASE + rest, false), "REFUSED");
      const error = await directory.apply("delete", BASE + rest).catch((failure) => failure);
      expect(error?.name, rest).to.equal("ForgetbondError");
      expect(error.message).not.to.match(/secret|www/);
    }
    await fails(directory.requireFile(`${BASE}missing`, false), "REFUSED", /no such file/);
    expect([untouched(), fs.existsSync(join(root, "index.php"))]).to.eql([true, true]);
    expect(directory.covers("https://example.org/files-other/a")).to.equal(false);
  });

  it("removes a link that took a file's place, and not what it leads to", async () => {
    fs.symlinkSync(join(top, "secret"), join(root, "photo"));
    await fails(directory.requireFile(`${BASE}photo`, false), "REFUSED", /link/);
    await fails(directory.apply("hide", `${BASE}photo`), "REFUSED", /link/);
    await directory.apply("delete", `${BASE}photo`);
    expect([untouched(), fs.readdirSync(root).includes("photo")]).to.eql([true, false]);
  });

  it("stays inside while a folder is swapped for a link", async function () {
    if (process.platform !== "linux") this.skip();
    put(join(root, "real", "other"));
    let isDone = false;
    const swapping = (async () => {
      while (!isDone) {
        for (const name of ["real", "link"]) {
          await fs.promises.rename(join(root, name), join(root, "swapped"));
          await fs.promises.rename(join(root, "swapped"), join(root, name));
        }
      }
    })();
    for (let round = 0; round < 1_000; round++) {
      await directory.apply("delete", `${BASE}swapped/secret`).catch(() => {});
    }
    isDone = true;
    await swapping;
    expect(untouched()).to.equal(true);
  });

  it("touches nothing outside for any path", async () => {
    const piece = fc.constantFrom(
      "..",
      ".",
      "/",
      "%2e",
      "%2f",
      "%5c",
      "\\",
      "%252e",
      "link",
      "outside",
      "secret",
      "www",
    );
    await fc.assert(
      fc.asyncProperty(fc.array(piece, { maxLength: 8 }), async (pieces) => {
        for (const url of [BASE + pieces.join(""), canonicalUrl(BASE + pieces.join(""))]) {
          if (directory.covers(url) && !url.endsWith("/link"))
            await directory.apply("delete", url).catch(() => {});
        }
        return untouched();
      }),
      { seed: 5, numRuns: 500 },
    );
  });

  it("hides and restores a file, and keeps no copy of one that is deleted", async () => {
    const url = `${BASE}a/notes.txt`;
    const path = put(join(root, "a", "notes.txt"), "mine");
    for (const action of ["hide", "hide"]) await directory.apply(action, url);
    expect(fs.existsSync(path)).to.equal(false);
    for (const action of ["restore", "restore"]) await directory.apply(action, url);
    expect(fs.readFileSync(path, "utf8")).to.equal("mine");

    await directory.apply("hide", url);
    await directory.apply("delete", `${BASE}a/%6eotes.txt`);
    await directory.apply("restore", url);
    expect([fs.existsSync(path), fs.readdirSync(hidden)]).to.eql([false, []]);
  });

  it("leaves a file to one of two workers that drop their notes at the same moment", async () => {
    const urls = Array.from({ length: 200 }, (_, index) => `${BASE}${index}`);
    const names = ["a", "b"];
    for (const name of names) urls.forEach((url, index) => directory.notes.add(name + index, url));
    const arrived = new Int32Array(new SharedArrayBuffer(4 * urls.length));
    const shared = { opening: [root, [BASE], hidden], urls, arrived };
    const [first, second] = await Promise.all(
      names.map(async (name) => {
        const worker = new Worker(DROP_NOTES, { eval: true, workerData: { ...shared, name } });
        return (await once(worker, "message"))[0];
      }),
    );
    expect(urls.filter((_, index) => first[index] && second[index])).to.eql([]);
  });

  it("will not hide files where they are served, or with nowhere to put them", async () => {
    await fails(() => openDirectory(root, [BASE], join(root, "hidden")), "INVALID_INPUT", /inside/);
    await fails(() => openDirectory(join(top, "secret"), [BASE]), "BAD_FILE", /not a folder/);
    put(join(root, "a"));
    await fails(openDirectory(root, [BASE]).requireFile(`${BASE}a`, true), "REFUSED", /weekly/);
  });
});
