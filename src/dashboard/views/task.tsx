/** An action that is under way, and the question that it may be waiting on. */
import type { VNode } from "preact";
import type { Cost } from "../../chain/sender";
import type { CommitteeStatus } from "../../committee/committees";
import { formatAmount } from "../../protocol/amounts";
import type { Task } from "../tasks";
import { Layout } from "./layout";
import { Facts, FlagHints, Notes, Notice, Text } from "./parts";

export function TaskView({ task: { id, title, notes, question, fields } }: { task: Task }): VNode {
  return (
    <Layout title={title} section={fields.consent === undefined ? "items" : "consents"}>
      <h1>{title}</h1>
      <div class="card narrow">
        <Notes notes={notes} />
        {question ? (
          <form method="post" action="answer">
            <input type="hidden" name="task" value={id} />
            <input type="hidden" name="question" value={question.number} />
            {"cost" in question ? (
              <CostQuestion {...question.cost} />
            ) : (
              <TrustQuestion {...question.committee} />
            )}
            <div class="buttons">
              <button name="answer" value="yes">
                Go ahead
              </button>
              <button name="answer" value="no" class="quiet">
                Cancel
              </button>
            </div>
          </form>
        ) : (
          <p role="status">
            <progress aria-label="Working" /> This page renews itself. The action goes on if you
            leave it.
          </p>
        )}
      </div>
    </Layout>
  );
}

/** What came of a task, on the page that it leads back to. `labels` are those of its form's fields. */
export function TaskOutcome({
  task,
  labels,
}: {
  task?: Task;
  labels: Record<string, string>;
}): VNode | null {
  const result = task?.outcome?.text ?? task?.failure;
  if (!task || !result) return null;
  return (
    <Notice tone={task.outcome ? "info" : "bad"}>
      <strong>
        <Text of={result} />
      </strong>
      <FlagHints of={result} labels={labels} />
      <Notes notes={task.notes} />
    </Notice>
  );
}

function CostQuestion({ action, chainId, from, value, maxGasCost }: Cost): VNode {
  const isSignature = value === 0n && maxGasCost === 0n;
  return (
    <>
      <h2>{isSignature ? "Sign this?" : "Send this transaction?"}</h2>
      <p>
        <Text of={action} />.
      </p>
      <Facts
        of={[
          ["Chain", `${chainId}`],
          ["Key", <code>{from}</code>],
          ["Sends", value > 0n && formatAmount(value)],
          ["Gas", isSignature ? "none" : `up to ${formatAmount(maxGasCost)}`],
        ]}
      />
    </>
  );
}

function TrustQuestion({ committee, members, threshold, fee }: CommitteeStatus): VNode {
  return (
    <>
      <h2>Accept the site's committee?</h2>
      <p>
        You have not trusted it. Its oracles alone decide whether you are paid, and a site could
        name its own puppets. Go ahead only if you know them to be independent. The answer holds for
        this item alone.
      </p>
      <Facts
        of={[
          ["Committee", <code>{committee}</code>],
          ["Threshold", `${threshold} of ${members.length}`],
          ["Fee", `${formatAmount(fee)} a report`],
          [
            "Members",
            members.map((member) => (
              <div>
                <code>{member}</code>
              </div>
            )),
          ],
        ]}
      />
    </>
  );
}
