/** What to do at a terminal about the devnet and the client. */
import { type Advice, suggest } from "../../src/base/advice";

export const LOCAL_ADVICE: Advice = {
  "id-is-published-record": suggest("see `forgetbond degrade --help`"),
  "dashboard-port-unavailable": suggest("choose another with --port"),
  "anvil-ended": suggest("run the command again for a new one"),
  "anvil-not-installed": suggest("install forgetbond again with npm's --include=optional"),
  "devnet-port-unavailable": suggest("choose another with --port"),
};
