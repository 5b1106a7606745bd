/** The buttons of an item. The one for its next step is the main one. */
import type { ComponentChildren, VNode } from "preact";
import { formatDuration, formatTime } from "../../../base/time";
import { isPromisedBy, mayDismiss } from "../../../core/item/outcome";
import type { ItemStatus } from "../../../core/item/status";
import { formatCompactly, formatRounded } from "../../../protocol/amounts";
import { ITEM_LABELS } from "../labels";
import { fitsForm } from "../register-form";
import type { Task } from "../tasks";
import { type Entries, EntriesContext, Field, entriesOf } from "./field";
import { guaranteeNote } from "./guarantee";
import { ActionForm, link } from "./parts";

export interface Offered {
  action: string;
  name: string;
  about: string;
  fields?: ComponentChildren;
  /** What the fields hold at first. */
  usual?: Entries["values"];
}

/** What this key can do with the item. `task` is the last attempt that has not gone through. */
export function actionsFor(item: ItemStatus, account: string | undefined, task?: Task): Offered[] {
  const check = {
    action: "check",
    name: "Check now",
    about: "Looks at the URL from this machine. It is free, and the site may notice it.",
  };
  if (account === undefined) return [check];
  const isProvider = isPromisedBy(account, item);
  return [
    check,
    ...claimActions(item, isProvider, task),
    ...(account === item.owner ? ownersActions(item, task) : []),
    ...(isProvider ? [] : listActions(item)),
  ];
}

function claimActions(item: ItemStatus, isProvider: boolean, task?: Task): Offered[] {
  const actions: Offered[] = [];
  if (!isProvider && item.state === "due" && item.nextStep.action !== "await-oracles") {
    const needsTip = task && ("tip" in task.fields || task.failure?.reason === "tip-needed");
    actions.push({
      action: "claim",
      name: "Claim",
      about: `Asks the oracles to look. If they find the content, the site owes ${formatCompactly(item.penalty)}, with ${guaranteeNote(item) ?? "nothing guaranteed"}.`,
      usual: { at: item.copy?.url },
      fields: (
        <>
          {item.prefix && <Field name="at" label={ITEM_LABELS.at} note="if it has moved" />}
          {needsTip && <Field name="tip" label={ITEM_LABELS.tip} note="in ETH" />}
        </>
      ),
    });
  }
  if (!isProvider && item.filingEndsAt !== undefined && item.nextStep.action !== "await-oracles") {
    const about = `Files the reports that oracles made within the claim window, if enough of them found the content. That is possible until ${formatTime(item.filingEndsAt)}.`;
    actions.push({ action: "claim", name: "File the reports", about });
  }
  const hasEscrow = item.checks.some(({ closable }) => closable);
  if (item.owed || hasEscrow || item.nextStep.action === "collect") {
    actions.push({
      action: "collect",
      name: "Collect",
      about: `Takes in what is outstanding: a debt, unused fees, or a payment that was rejected.${describeCollectable(item)}`,
      fields: item.credit > 0n && <Field name="to" label={ITEM_LABELS.to} note="if not your own" />,
    });
  }
  return actions;
}

function describeCollectable({ collectable, debt }: ItemStatus): string {
  if (collectable === undefined || collectable === debt) return "";
  const part = collectable === 0n ? "none" : formatRounded(collectable, "down");
  return ` The site's reserve can pay ${part} of its debt now.`;
}

function ownersActions(item: ItemStatus, task?: Task): Offered[] {
  const { state, outcome, condition, nextStep } = item;
  const actions: Offered[] = [];
  const fields = needsMinimum(task) && (
    <Field name="min-guarantee" label={ITEM_LABELS["min-guarantee"]} note="in ETH" />
  );
  if (nextStep.action === "give-request") {
    const about = "It holds the item's secret. Give it to the site alone, which then confirms it.";
    actions.push({ action: "give-request", name: "Download the request", about });
  }
  if (nextStep.action === "agree") {
    const about = "Sends your agreement to the chain.";
    actions.push({ action: "agree", name: "Agree", about, fields });
  }
  if (nextStep.action === "sign-again") {
    const about = "Makes a new request on the same terms. It costs nothing.";
    actions.push({ action: "sign-again", name: "Sign again", about, fields });
  }
  if (state === "active" && condition?.kind === "on-demand") {
    const about = `Asks for erasure now, with ${formatDuration(item.grace)} of grace. It cannot be undone.`;
    actions.push({ action: "revoke", name: "Revoke", about });
  }
  if (nextStep.action === "finish-extension") {
    const about = "Cancels the earlier item, so that this one holds. It cannot be undone.";
    actions.push({ action: "finish-extension", name: "Finish the move", about });
  } else if (state === "active" && item.payouts === 0) {
    actions.push({
      action: "extend",
      name: "Move the expiry",
      about:
        "Asks the site for a new item in this one's place. This one holds until it has agreed.",
      fields: <Field name="expires" label={ITEM_LABELS.expires} note="like 90d" />,
    });
  }
  if (
    (nextStep.action === "register-again" || outcome === "cancelled") &&
    !item.replacedBy &&
    fitsForm(item)
  ) {
    const about = "Opens the form with these terms. Any quote or token must be entered again.";
    actions.push({ action: "register-again", name: "Register again", about });
  }
  if (["signed", "requested", "offered", "active"].includes(state) && !item.refused) {
    const about = "For a mistake. The site is then free to keep the content. It cannot be undone.";
    actions.push({ action: "cancel", name: "Cancel this item", about });
  }
  return actions;
}

/** Whether the last attempt was refused over the guarantee, or has named one. */
function needsMinimum(task?: Task): boolean {
  const isRefused = ["guarantee-below-minimum", "guarantee-lowered"].includes(
    task?.failure?.reason ?? "",
  );
  return isRefused || task?.fields["min-guarantee"] !== undefined;
}

function listActions(item: ItemStatus): Offered[] {
  if (item.dismissed) {
    return [{ action: "list-again", name: "List it again", about: "You have dismissed it." }];
  }
  const about = "Puts it out of your list. Nothing is sent or deleted.";
  return mayDismiss(item) ? [{ action: "dismiss", name: "Dismiss", about }] : [];
}

interface ActionProps extends Offered {
  item: string;
  isMain?: boolean;
  task?: Task;
}

export function Action(props: ActionProps): VNode {
  const { action, name, about, fields, usual, item, isMain, task } = props;
  const id = `about-${action}`;
  const note = <p id={id}>{about}</p>;
  if (action === "register-again") {
    return (
      <div class="action">
        <a
          class={isMain ? "button" : "button quiet"}
          href={link("register", { again: item })}
          aria-describedby={id}
        >
          {name}
        </a>
        {note}
      </div>
    );
  }
  const button = (
    <button class={isMain ? undefined : "quiet"} aria-describedby={id}>
      {name}
    </button>
  );
  return (
    <div class="action">
      {action === "give-request" ? (
        <form method="post" action="request">
          <input type="hidden" name="item" value={item} />
          {button}
        </form>
      ) : (
        <EntriesContext.Provider
          value={entriesOf(task?.fields.action === action ? task : undefined, usual)}
        >
          <ActionForm action={action} item={item}>
            {fields}
            {button}
          </ActionForm>
        </EntriesContext.Provider>
      )}
      {note}
    </div>
  );
}
