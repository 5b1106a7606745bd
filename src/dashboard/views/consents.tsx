/** The requests that wait for the owner, and the consents that it can withdraw. */
import type { ComponentChildren, VNode } from "preact";
import { precisionsOf } from "../../consent/precision";
import { formatAmount } from "../../protocol/amounts";
import type { Consent } from "../../protocol/consent/consent";
import type { ServiceDetails } from "../../protocol/consent/service";
import { shortId } from "../../protocol/ids";
import { formatExactly } from "../../protocol/times";
import type { ConsentsData } from "../consents";
import type { Task } from "../tasks";
import { Layout } from "./layout";
import {
  ActionForm,
  Badge,
  type Column,
  Empty,
  Facts,
  Figure,
  Notice,
  Table,
  Text,
  Time,
  link,
} from "./parts";
import { TaskOutcome } from "./task";

const LABELS = { "pay-to": "Who gets the price" };

export function ConsentsView(props: ConsentsData & { task?: Task }): VNode {
  const { consents, services, bonded, failure, task } = props;
  const waiting = consents.filter(({ state }) => state === "waiting");
  const granted = consents.filter(({ state }) => state !== "waiting");
  const unlisted = [...bonded.keys()].filter((id) => !granted.some((it) => it.id === id));
  return (
    <Layout title="Consents" section="consents">
      <h1>Consents</h1>
      <p class="lead">What services ask of your data, and what you have granted them.</p>
      <TaskOutcome task={task} labels={LABELS} />
      {failure !== undefined && (
        <Notice tone="bad">
          <Text of={failure} />
        </Notice>
      )}
      {failure === undefined && consents.length === 0 && (
        <Empty title="No request waits, and no consent stands">
          <p>
            A service can ask once you have given it the pseudonym from{" "}
            <code>forgetbond consent link</code>.
          </p>
        </Empty>
      )}
      {granted.length > 0 && (
        <>
          <h2>Granted</h2>
          <Table name="Granted" columns={grantedColumns(props)} rows={granted} />
        </>
      )}
      {unlisted.length > 0 && (
        <>
          <h2>Not yet withdrawn on chain</h2>
          <p>
            The server does not list these as standing, but the clock of their items has not
            started.
          </p>
          <Table
            name="Not yet withdrawn on chain"
            columns={[
              ["Consent", (id) => <code>{shortId(id)}</code>],
              ...bondColumns(bonded, (id: string) => id),
            ]}
            rows={unlisted}
          />
        </>
      )}
      {waiting.length > 0 && <h2>Waiting for your answer</h2>}
      {waiting.map((consent) => (
        <Request consent={consent} service={services.get(consent.service)} />
      ))}
    </Layout>
  );
}

function Request({ consent, service }: { consent: Consent; service?: ServiceDetails }): VNode {
  const { id, data, purpose, recipients, retention, price, reason } = consent;
  const precisions = precisionsOf(data);
  const field = (name: string): string => `${name}-${shortId(id)}`;
  return (
    <section class="card narrow">
      <h3>
        <Text of={service?.name ?? consent.service} /> asks for your <Text of={data} />, for{" "}
        {purpose}
      </h3>
      <Facts
        of={[
          ["Service", <Text of={`${consent.service} (${service?.type ?? "not known"})`} />],
          ["Its notice", service && <Text of={service.notice} />],
          ["Recipients", <Text of={recipients.join(", ")} />],
          ["Asks for", formatExactly(retention)],
          ["Price", price > 0n && formatAmount(price)],
          ["Why it waits", reason && <Text of={reason} />],
        ]}
      />
      <ActionForm consent={id}>
        {precisions.length > 1 && (
          <Field id={field("precision")} label="Detail to give">
            <select id={field("precision")} name="precision">
              {precisions.map((name) => (
                <option>{name}</option>
              ))}
            </select>
          </Field>
        )}
        <Field id={field("duration")} label="For at most">
          <input id={field("duration")} name="duration" value={formatExactly(retention)} />
        </Field>
        {price > 0n && (
          <>
            <Field id={field("pay")} label={LABELS["pay-to"]}>
              <select id={field("pay")} name="payTo" required>
                <option value="">Choose…</option>
                <option value="me">I do, and the service sees my address</option>
                <option value="cause">The cause below</option>
                <option value="nobody">Nobody</option>
              </select>
            </Field>
            <Field id={field("cause")} label="A cause's address">
              <input id={field("cause")} name="cause" spellcheck={false} />
            </Field>
          </>
        )}
        <div class="buttons">
          <button name="action" value="grant">
            Grant
          </button>
          <button name="action" value="refuse" class="quiet" formnovalidate>
            Refuse
          </button>
        </div>
      </ActionForm>
    </section>
  );
}

function Field(props: { id: string; label: string; children: ComponentChildren }): VNode {
  return (
    <div class="field">
      <label for={props.id}>{props.label}</label>
      {props.children}
    </div>
  );
}

function grantedColumns({ services, bonded }: ConsentsData): Column<Consent>[] {
  return [
    [
      "Service",
      ({ id, service }) => (
        <Figure note={<code>{shortId(id)}</code>}>
          <Text of={services.get(service)?.name ?? service} />
        </Figure>
      ),
    ],
    [
      "Data",
      ({ data, precision = data }) => (
        <Figure note={precision !== data && <Text of={`as ${precision} only`} />}>
          <Text of={data} />
        </Figure>
      ),
    ],
    [
      "Purpose",
      ({ purpose, recipients }) => (
        <Figure note={<Text of={`to ${recipients.join(", ")}`} />}>{purpose}</Figure>
      ),
    ],
    [
      "Until",
      ({ state, until }) => (
        <Figure note={state === "unpaid" && <Badge tone="warning">once it has paid</Badge>}>
          <Time of={until} dateOnly />
        </Figure>
      ),
    ],
    ...bondColumns(bonded, ({ id }: Consent) => id),
  ];
}

function bondColumns<Row>(
  bonded: ConsentsData["bonded"],
  idOf: (row: Row) => string,
): Column<Row>[] {
  return [
    [
      "Bonded copies",
      (row) =>
        bonded.get(idOf(row))?.map((id) => (
          <div>
            <a href={link("item", { id })}>{shortId(id)}</a>
          </div>
        )) ?? "none",
    ],
    [
      "Action",
      (row) => (
        <ActionForm action="withdraw" consent={idOf(row)}>
          <button class="quiet">Withdraw</button>
        </ActionForm>
      ),
    ],
  ];
}
