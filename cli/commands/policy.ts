import { type Command, Option } from "commander";
import { collect, define, lazyActions } from "../define";

const TYPE = "--data, --type <type>";
const POLICY = "a YAML, JSON or XML file, or the URL of a site that publishes a policy";
const OUT = "write to this new file (default: stdout)";

const action = lazyActions(() => import("../actions/policy.js"));
const fileAction = lazyActions(() => import("../actions/policy-files.js"));

export function addPolicyCommands(program: Command): void {
  const policy = define(
    program,
    "policy",
    "write, check and match privacy policies and preferences, from which an item's terms follow",
    "policy match preferences.yaml https://example.org",
  ).summary("write, check and match privacy policies");

  define(
    policy,
    "init",
    "write an example policy to start from",
    "policy init policy.yaml --role provider",
  )
    .argument("[file]", "the new file (default: preferences.yaml in your home)")
    .addOption(
      new Option("--role <role>", "whose policy it is")
        .choices(["owner", "provider"])
        .default("owner"),
    )
    .action(fileAction("init"));

  defineWithOntology(
    policy,
    "check",
    "lint a policy against a GDPR baseline, and warn of rules that have no effect; exits 1 on a finding, and is not legal advice",
    "policy check preferences.yaml",
  )
    .summary("lint a policy against a GDPR baseline")
    .argument("<policy>", POLICY)
    .action(action("check"));

  defineWithOntology(
    policy,
    "decide",
    "say whether a policy permits one use of a data type, and by which rules; exits 1 if not",
    "policy decide preferences.yaml --type photo --service forum --purpose publishing",
  )
    .summary("say whether a policy permits one use of a data type")
    .argument("<policy>", POLICY)
    .requiredOption(TYPE, "the data type")
    .option("--service <type>", "the service type (default: the provider's own, or any)")
    .option("--purpose <purposes>", "the purposes, separated by commas; can be repeated", collect)
    .option(
      "--recipient <names>",
      "who gets the data, separated by commas; can be repeated (default: provider)",
      collect,
    )
    .option("--retention <duration>", "how long the data is kept (default: as long as allowed)")
    .option("--modification", "the data will be changed")
    .addOption(
      new Option(
        "--consent <consent>",
        "the consent that was given (default: the one that is required)",
      ).choices(["no", "yes", "explicit"]),
    )
    .action(action("decide"));

  defineWithOntology(
    policy,
    "match",
    "find the terms that an owner and a provider both accept; exits 1 if there is neither a deal nor an offer",
    "policy match preferences.yaml https://example.org --type photo",
  )
    .summary("find the terms that an owner and a provider both accept")
    .argument("<preferences>", "the owner's preferences")
    .argument("<policy>", "the provider's policy: a file, or its site's URL")
    .option(TYPE, "the data type (default: every type that either side permits by name)")
    .action(action("match"));

  defineWithOntology(
    policy,
    "convert",
    "write a policy as YAML, or as XML with XPACML's element names, or its ontology as Turtle",
    "policy convert policy.yaml --to xml --out policy.xml",
  )
    .summary("write a policy in another format")
    .argument("<policy>", POLICY)
    .addOption(
      new Option("--to <format>", "the format")
        .choices(["yaml", "xml", "turtle"])
        .makeOptionMandatory(),
    )
    .option("--out <file>", OUT)
    .action(fileAction("convert"));

  define(
    policy,
    "ontology",
    "list the data types, service types and purposes",
    "policy ontology pd.ttl --turtle --out all.ttl",
  )
    .argument("[file...]", "Turtle files whose concepts to add")
    .option("--turtle", "write them as OWL in Turtle")
    .addOption(new Option("--out <file>", OUT).implies({ turtle: true }))
    .action(fileAction("ontology"));

  defineWithOntology(
    policy,
    "schema",
    "write the JSON Schema of policies, for completion in editors",
    "policy schema --out policy.schema.json",
  )
    .option("--out <file>", OUT)
    .action(fileAction("schema"));
}

function defineWithOntology(
  policy: Command,
  name: string,
  description: string,
  example: string,
): Command {
  return define(policy, name, description, example).option(
    "--ontology <file>",
    "also load this Turtle file; can be repeated",
    collect,
  );
}
