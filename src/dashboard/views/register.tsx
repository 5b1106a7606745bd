import type { VNode } from "preact";
import type { Task } from "../tasks";
import { Layout, useFrame } from "./layout";
import { ActionForm, Empty, FlagHints, Notes, Notice, Text } from "./parts";

type Props = Pick<Task, "fields" | "failure"> & { notes?: string[] };

/** The fields are named as the flags of `register` are. */
const LABELS = {
  url: "URL",
  expires: "Expires",
  penalty: "Penalty",
  token: "Token",
  quote: "Quote",
  grace: "Grace",
  "claim-window": "Claim window",
  committee: "Committee",
  provider: "Provider",
};
const RARE_FIELDS = ["quote", "grace", "claim-window", "committee", "provider"];

export function RegisterView({ fields, failure, notes = [] }: Props): VNode {
  const { account } = useFrame();

  const field = (name: keyof typeof LABELS, hint: string, required = false): VNode => (
    <div class="field">
      <label for={name}>
        {LABELS[name]}
        {!required && <span class="optional"> (optional)</span>}
      </label>
      <input
        id={name}
        name={name}
        value={fields[name]}
        required={required}
        spellcheck={false}
        autocapitalize="off"
        aria-describedby={`about-${name}`}
      />
      <span class="aside" id={`about-${name}`}>
        {hint}
      </span>
    </div>
  );
  const choice = (name: string, label: string): VNode => (
    <label class="choice">
      <input type="checkbox" name={name} checked={name in fields} /> {label}
    </label>
  );

  return (
    <Layout title="Register content" section="items">
      <h1>Register content</h1>
      <p class="lead">The site promises to delete it on time, and pays you if it does not.</p>
      {failure && (
        <Notice tone="bad">
          <strong>
            <Text of={failure} />
          </strong>
          <FlagHints of={failure} labels={LABELS} />
          <Notes notes={notes} />
        </Notice>
      )}
      {account ? (
        <div class="card narrow">
          <ActionForm action="register">
            {field("url", "Where the picture, post or file is online now.", true)}
            {field("expires", "A duration like 30d, or a date like 2031-04-03, in UTC.", true)}
            {field("penalty", "In ETH, like 0.05. By default, what the site offers.")}
            {field("token", "From the site, to show that the content is yours.")}
            {choice("onDemand", "Let me revoke it before it expires")}
            <details open={failure !== undefined || RARE_FIELDS.some((name) => name in fields)}>
              <summary>More options</summary>
              {field("quote", "The passage that stands for a page. By default, its main text.")}
              {field("grace", "Time for caches to drain. By default, 48h.")}
              {field("claim-window", "How long a violation can be proven. By default, 90d.")}
              {field(
                "committee",
                "The id of the oracles who judge. By default, one that you trust, or the site's.",
              )}
              {field(
                "provider",
                "Its address, if the site takes no requests by itself. You then name a penalty, and hand the request over.",
              )}
              {choice("sign", "Only sign the request for that provider, so that I need no ether")}
            </details>
            <button>Register</button>
          </ActionForm>
        </div>
      ) : (
        <Empty title="This needs a key">
          <p>
            Make one with <code>forgetbond key new</code>, and start the dashboard again, without{" "}
            <code>--read-only</code>.
          </p>
        </Empty>
      )}
    </Layout>
  );
}
