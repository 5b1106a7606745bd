/** Whoever runs the daemons, and learns of a fault only by the notice webhook and by /health. */
import type { Daemons } from "./daemons";
import { passOn, serve } from "./http";
import type { Role } from "./moments";
import type { Scope } from "./scope";
import type { WebhookReader } from "./webhooks";

/** For each alert, the part that /health must name. */
const FAILING_PART = {
  "database-failing": "database",
  "clock-wrong": "clock",
  "node-down": "node",
};
export type Alert = keyof typeof FAILING_PART;

/** One fault of one role's daemons, and what the operator has learned while it lasted. */
export interface Incident {
  role: Role;
  alert: Alert;
  isOver: boolean;
  isAlerted: boolean;
  /** The daemons whose /health has yet to fail for it. */
  seemHealthy: Set<string>;
}

interface Notice {
  type: string;
  role: string;
  isAlert: boolean;
}

export interface Operator {
  webhookUrl: string;
  incidents: Incident[];
  open(role: Role, alert: Alert): void;
  close(role: Role, alert: Alert): void;
  /** Asks /health. Returns how many signs of the open incidents have yet to come. */
  countUnseen(): Promise<number>;
  /** How many daemons still report this fault at /health, or do not answer. */
  countFailing(alert: Alert): Promise<number>;
}

export async function startOperator(
  scope: Scope,
  { daemons, readWebhook }: { daemons: Daemons; readWebhook: WebhookReader },
): Promise<Operator> {
  const incidents: Incident[] = [];
  const ongoing = (): Incident[] => incidents.filter(({ isOver }) => !isOver);
  const matching = (role: string, alert: string): Incident[] =>
    ongoing().filter((incident) => incident.role === role && incident.alert === alert);

  const webhookUrl = await serve(scope, (asked) => {
    const notice = readWebhook(asked) as Notice | undefined;
    if (!notice) return { status: 401 };
    if (notice.isAlert) {
      scope.count("alerts", notice.type);
      for (const incident of matching(notice.role, notice.type)) incident.isAlerted = true;
    }
    return { status: 200, body: "{}" };
  });

  /** Nothing, if the daemon does not answer. */
  async function isFailing(daemon: string, alert: Alert): Promise<boolean | undefined> {
    const asked = { path: "/health", headers: {}, body: "" };
    const { status, body } = await passOn(scope, daemons.urlOf(daemon), asked);
    if (status === 502) return undefined;
    const { failing = [] } = JSON.parse(body) as { failing?: string[] };
    return status === 503 && failing.includes(FAILING_PART[alert]);
  }

  return {
    webhookUrl,
    incidents,
    open(role, alert) {
      const seemHealthy = new Set(daemons.namesOf(role));
      incidents.push({ role, alert, isOver: false, isAlerted: false, seemHealthy });
    },
    close(role, alert) {
      for (const incident of matching(role, alert)) incident.isOver = true;
    },
    async countUnseen() {
      let unseen = 0;
      for (const { alert, isAlerted, seemHealthy } of ongoing()) {
        for (const daemon of seemHealthy) {
          if (await isFailing(daemon, alert)) seemHealthy.delete(daemon);
        }
        unseen += seemHealthy.size + Number(!isAlerted);
      }
      return unseen;
    },
    async countFailing(alert) {
      const answers = await Promise.all(daemons.namesOf().map((name) => isFailing(name, alert)));
      return answers.filter((answer) => answer !== false).length;
    },
  };
}
