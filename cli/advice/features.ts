/** What to do at a terminal about policies and degradation. */
import { type Advice, type Wording, endWith, suggest } from "../../src/base/advice";
import { plural } from "../../src/base/text";

const seePolicyCheck = suggest("see `forgetbond policy check`");
const seeOntology = suggest("`forgetbond policy ontology` lists them");

const noDeal: Wording = (_, { data, offered, isForImages, explanation }) => {
  const aside = isForImages ? ", the type of the images that --with-media adds" : "";
  const statement = `There is no deal for ${String(data)}${aside}. ${String(explanation)}`;
  if (offered === undefined) return statement;
  return `${statement} Publish only that, and register it with --type ${String(offered)}.`;
};

const POLICY_ADVICE: Advice = {
  "expiry-beyond-policies": suggest("leave out --expires, or choose an earlier time"),
  "no-deal-between-policies": noDeal,
  "policies-state-no-penalty": () => "Neither policy states a penalty, so --penalty is needed.",
  "policy-has-findings": seePolicyCheck,
  "policy-permits-nothing": seePolicyCheck,
  "provider-and-policy-go-together": () =>
    "With --type, --provider and --provider-policy go together.",
  "unknown-concept": (message, details) =>
    details.suggestion === undefined ? seeOntology(message, details) : message,
};

const DEGRADE_ADVICE: Advice = {
  "either-ladders-or-purpose": () =>
    "Give either --ladders, or a --purpose to take them from your preferences.",
  "grant-for-other-key": suggest("choose the right one with --account"),
  "holder-or-host-not-https": endWith(", unless you pass --allow-private"),
  "host-token-needed": suggest("put that in FORGETBOND_HOST_TOKEN"),
  "invalid-reader-key": (_, { prefix }) =>
    `That is not a reader's key, or it has a typo; the reader gets one that starts with ${String(prefix)} from \`forgetbond degrade key\`.`,
  "key-holder-has-no-reserve": suggest("run `forgetbond provider init` first"),
  "key-holder-owners-needed": () =>
    "Each share ties up some of your reserve, so name the owners whom you serve with --owner, or pass --anyone.",
  "key-holder-promise-timed-out": suggest("see --timeout"),
  "key-holder-url-needed": () =>
    "Give your public --url, with https://: whoever can answer in your name there can make you pay.",
  "ladders-or-purpose-needed": () =>
    "Give a file of --ladders, or a --purpose to take them from your preferences.",
  "record-needed": () => "Name a record, or pass --all.",
  "records-partly-published": (_, { published, total }) =>
    `${Number(published)} of the ${plural(Number(total), "record")} are published; run the same command again for the rest.`,
  "unfinished-shares-not-erased": suggest("`forgetbond degrade revoke --unfinished` asks again"),
  "unknown-record": suggest("`forgetbond degrade list` shows the ones in this home"),
};

export const FEATURES_ADVICE: Advice = { ...POLICY_ADVICE, ...DEGRADE_ADVICE };
