import type { ComponentChildren, VNode } from "preact";
import type { Moment } from "../../history/timeline";
import { formatAmount } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import { ruleRows } from "../../protocol/rule";
import { formatDuration } from "../../protocol/times";
import { type ItemData, type ItemEntry, awaitsProvider } from "../pages";
import type { Task } from "../tasks";
import { Layout, useFrame } from "./layout";
import { ActionForm, Facts, Text, Time, link, relative } from "./parts";
import { Phases, StageBadge, VerdictBadge } from "./standing";
import { TaskOutcome } from "./task";

const CLAIM_LABELS = { at: "Where it is now", tip: "Tip for each oracle" };

export function ItemView({ item, moments, isShortened, task }: ItemData & { task?: Task }): VNode {
  const { now } = useFrame();
  const { id, probe } = item;
  return (
    <Layout title={`Item ${shortId(id)}`} section="items">
      <TaskOutcome task={task} labels={CLAIM_LABELS} />
      <h1>
        Item {shortId(id)} <StageBadge item={item} />
      </h1>
      <p class="lead url">
        <Text of={item.url} />
      </p>
      <section class="card" aria-label="Where it stands">
        <Phases item={item} hasNames />
        <p>
          <Text of={item.summary} />
        </p>
      </section>
      <div class="columns">
        <section class="card">
          <h2>Timeline</h2>
          <ol class="timeline">
            {moments
              .filter(({ time }) => time <= now)
              .map((moment) => (
                <Step {...moment} />
              ))}
            <li class="now">
              <strong>Now</strong>{" "}
              <span class="aside">
                <Time of={now} />
              </span>
            </li>
            {moments
              .filter(({ time }) => time > now)
              .map((moment) => (
                <Step {...moment} />
              ))}
          </ol>
          {isShortened && <p class="aside">Some earlier checks are left out.</p>}
        </section>
        <div>
          <section class="card">
            <h2>Last probe</h2>
            {probe ? (
              <p>
                <VerdictBadge item={item} {...probe} /> <Text of={probe.reason} />
                <span class="aside">
                  <Time of={probe.at} />, {relative(probe.at, now)}
                </span>
              </p>
            ) : (
              <p>
                Nobody has looked from this home yet. <code>forgetbond watch</code> looks while an
                item is due.
              </p>
            )}
          </section>
          <Actions item={item} needsTip={task?.failure?.includes("--tip")} />
        </div>
      </div>
      <Terms item={item} />
    </Layout>
  );
}

function Step({ time, text, tx }: Moment): VNode {
  const { now } = useFrame();
  return (
    <li class={time > now ? "future" : undefined}>
      <Text of={text} />
      <span class="aside">
        <Time of={time} />, {relative(time, now)}
        {tx && (
          <>
            , transaction <code title={tx}>{shortId(tx)}</code>
          </>
        )}
      </span>
    </li>
  );
}

function Actions({ item, needsTip }: { item: ItemEntry; needsTip?: boolean }): VNode {
  const { account } = useFrame();
  const { id, state, condition, checks } = item;
  const isOwed = item.debt > 0n || item.credit > 0n || checks.some(({ closable }) => closable);
  const isLiable = account === item.provider && account !== item.owner;
  const isOpen = ["active", "grace"].includes(state);
  const mayRevoke = state === "active" && condition?.kind === "on-demand";
  return (
    <section class="card actions">
      <h2>Actions</h2>
      <Action action="check" item={id} name="Check now" isQuiet>
        Looks at the URL from this machine. It is free, and the site may notice it.
      </Action>
      {account && !isLiable && state === "due" && (
        <Action
          action="claim"
          item={id}
          name="Claim"
          field={
            <>
              {item.prefix && (
                <label>
                  {CLAIM_LABELS.at}, if it has moved{" "}
                  <input type="url" name="at" placeholder={item.prefix} />
                </label>
              )}
              {needsTip && (
                <label>
                  {CLAIM_LABELS.tip}, in ETH <input name="tip" inputMode="decimal" />
                </label>
              )}
            </>
          }
        >
          Asks the oracles to look. If they find the content, the owner is paid{" "}
          {formatAmount(item.penalty)}.
        </Action>
      )}
      {account && isOwed && (
        <Action action="collect" item={id} name="Collect">
          Takes in what is outstanding: a debt, an escrow or a payment that was rejected.
        </Action>
      )}
      {account === item.owner && mayRevoke && (
        <Action action="revoke" item={id} name="Revoke" isQuiet>
          Asks for erasure now, with {formatDuration(item.grace)} of grace. It cannot be undone.
        </Action>
      )}
      {account && awaitsProvider(item) && (
        <form method="post" action="request">
          <input type="hidden" name="item" value={id} />
          <button class="quiet">Download the request</button>
          <p>
            It holds the item's secret. Give it to the provider alone, who runs{" "}
            <code>forgetbond provider confirm</code>.
          </p>
        </form>
      )}
      {isLiable && (isOpen || state === "due") && (
        <p class="aside">This is your promise: keep the content offline whenever it is due.</p>
      )}
      {!isLiable && isOpen && <p class="aside">You can claim once the item is due.</p>}
      {item.payouts > 0 && (
        <p class="aside">
          For a court: <code>forgetbond evidence export {shortId(id)}</code>
        </p>
      )}
      {!account && (
        <p class="aside">To revoke, claim or get the request, start the dashboard with a key.</p>
      )}
    </section>
  );
}

interface ActionProps {
  action: string;
  item: string;
  name: string;
  isQuiet?: boolean;
  field?: ComponentChildren;
  children: ComponentChildren;
}

function Action({ action, item, name, isQuiet, field, children }: ActionProps): VNode {
  return (
    <ActionForm action={action} item={item}>
      {field}
      <button class={isQuiet ? "quiet" : undefined} aria-describedby={`about-${action}`}>
        {name}
      </button>
      <p id={`about-${action}`}>{children}</p>
    </ActionForm>
  );
}

function Terms({ item }: { item: ItemEntry }): VNode {
  const { penalty, maxPayouts, repeatInterval, provider, prefix, condition, batch, rule } = item;
  const again =
    maxPayouts > 1 ? `, up to ${maxPayouts} times, ${formatDuration(repeatInterval)} apart` : "";
  return (
    <section class="card">
      <h2>Terms</h2>
      <Facts
        of={[
          ["Penalty", formatAmount(penalty) + again],
          ["Expiry", <Time of={item.expiry} />],
          ["Or offline", condition && <Text of={condition.description} />],
          ["Anywhere under", prefix && <Text of={prefix} />],
          ["Grace", formatDuration(item.grace)],
          ["Claim window", formatDuration(item.claimWindow)],
          [
            "Provider",
            <a href={link("provider", { address: provider })}>
              <code>{provider}</code>
            </a>,
          ],
          ["Owner", <code>{item.owner}</code>],
          ["Committee", <code>{item.committee}</code>],
          ["Batch", batch && <code>{batch}</code>],
          ["Id", <code>{item.id}</code>],
        ]}
      />
      {rule && (
        <>
          <h2>Privacy rule</h2>
          <Facts
            of={[
              ...ruleRows(rule).map(([name, value]): [string, VNode] => [
                name.charAt(0).toUpperCase() + name.slice(1),
                <Text of={value} />,
              ]),
              ["Hash", <code>{rule.hash}</code>],
            ]}
          />
        </>
      )}
    </section>
  );
}
