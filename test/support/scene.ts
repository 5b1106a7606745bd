import { eth, runOracle, runQuietOracle, startNetwork } from "./network";

export const HOSTILE = `"><img/src=x/onerror=alert(1)>`;
const DAY = 86_400;

/** Three months in which three providers keep and break promises to one owner. */
export async function stageScene(defer) {
  const net = await startNetwork(defer);
  const { owner, provider, oracles, site } = net;
  for (const oracle of oracles.slice(0, 2)) await runQuietOracle(defer, oracle);
  const third = await runOracle(defer, oracles[2]);
  const { encryptionKey } = await oracles[2].oracle.init();
  await oracles[2].raw.listOracle(encryptionKey, `${site.url}/${HOSTILE}`);

  let uploads = 0;
  function promise(client, count, expires, penalty) {
    const entries = Array.from({ length: count }, () => {
      const sha256 = `${++uploads}`.padStart(64, "0");
      const fingerprint = { version: 1, mediaType: "image/png", size: 900, sha256 };
      const url = `${site.url}/uploads/${uploads}.png`;
      return { url, owner: owner.address, expires, penalty, fingerprint };
    });
    return client.provider.batch({ entries, topUp: true });
  }
  const pageAt = (path) => {
    const url = new URL(path, site.url).href;
    const asked = url.slice(site.url.length);
    site.pages.set(asked, `what the owner once put at ${path}`);
    return { url, remove: () => site.pages.delete(asked) };
  };
  const terms = (path, days, more = {}) => ({
    page: pageAt(path),
    expires: { after: days * DAY },
    grace: 2 * DAY,
    ...more,
  });

  const thin = await net.newProvider({ deposit: eth(0.3), ratio: 1_000 });
  const large = await net.newProvider({ deposit: eth(2), ratio: 2_500 });
  await promise(large, 400, "1y", "0.01");
  await promise(provider, 12, "1y", "0.02");
  const items = {
    kept: await net.active(terms("/albums/summer/beach.jpg", 20)),
    paid: await net.active(terms("/posts/flat-to-let", 30, { from: thin, penalty: eth(0.2) })),
    owed: await net.active(terms("/u/4821/cv.pdf", 60, { from: thin, penalty: eth(0.2) })),
    lapsed: await net.requested(terms("/forum/t/9310", 10, { provider: thin.address })),
  };

  await net.advance(24 * DAY);
  items.kept.page.remove();
  await owner.verify(items.kept.id, { path: "public", wait: true });
  await promise(large, 350, "1y", "0.01");
  await promise(thin, 6, "1y", "0.1");
  await net.advance(12 * DAY);
  await owner.verify(items.paid.id, { path: "public", wait: true });
  await third.stop();
  await promise(provider, 20, "1y", "0.02");
  await net.advance(15 * DAY);
  await promise(large, 500, "1y", "0.01");
  await net.advance(16 * DAY);
  await large.provider.deposit(eth(1));
  await owner.verify(items.owed.id, { path: "public", wait: true });
  await provider.provider.deposit(eth(0.5));

  const onDemand = { condition: { kind: "on-demand" } };
  items.revocable = await net.active(terms("/profile/portrait.png", 300, onDemand));
  items.hostile = await net.active(terms(`/a'onfocus='alert(1)&lt;b&gt;${"long".repeat(60)}`, 90));
  items.graced = await net.active(terms("/listings/bicycle", 13, { from: large }));
  await net.advance(14 * DAY);
  await owner.watchOnce();
  return { ...net, thin, items };
}
