import js from "@eslint/js";
import tseslint from "typescript-eslint";

// Imports point one way: cli -> roles and features -> chain, store, probe -> protocol.
const ROLES = ["owner", "provider", "oracle"];
const FEATURES = ["item", "committee", "condition", "keys", "daemon", "history", "sheet", "policy"];
// These build on several roles.
const TOOLS = ["evidence", "backup", "degrade"];
const ABOVE_CONSENT = ["dashboard", "client", "devnet", "index", "cli"];
const ABOVE_TOOLS = ["consent", ...ABOVE_CONSENT];
const ABOVE_ROLES = [...TOOLS, ...ABOVE_TOOLS];
const ABOVE_SERVICES = ["session", ...FEATURES, ...ROLES, ...ABOVE_ROLES];
const SERVICES = ["chain", "store", "probe"];

const HARDHAT = {
  regex: "^(hardhat($|/)|@nomicfoundation/)",
  message: "Hardhat stays in the config, src/devnet/chain.ts and test/support/hardhat.ts.",
};
const NO_IO = {
  regex: "^(node:(?!crypto$|util$|url$)|undici|libsql|kysely)",
  message: "src/protocol is pure: no I/O.",
};

function layer(folder, forbidden, ...more) {
  const upward = {
    regex: `^(\\.\\./)+(${forbidden.join("|")})($|/|\\.js$)`,
    message: `src/${folder} must not import this layer.`,
  };
  return {
    files: [`src/${folder}/**`],
    rules: { "no-restricted-imports": ["error", { patterns: [upward, HARDHAT, ...more] }] },
  };
}

const others = (names, own) => names.filter((name) => name !== own);

export default tseslint.config(
  { ignores: ["dist", "artifacts", "cache", "coverage", "src/chain/generated"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { rules: { "no-restricted-imports": ["error", { patterns: [HARDHAT] }] } },
  {
    files: ["src/**/*.{ts,tsx}", "cli/**/*.ts", "scripts/**/*.ts"],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
      // These walk the type of every value that is assigned, which is slow on those of the database
      // and the schemas. The source has no enums, and its few classes are mostly errors.
      "@typescript-eslint/no-unsafe-class-instance-assignment": "off",
      "@typescript-eslint/no-unsafe-enum-assignment": "off",
      "no-console": "error",
      curly: ["error", "multi-line"],
    },
  },
  {
    files: [".solcover.js", "scripts/fuzz/solc.js"],
    languageOptions: { sourceType: "commonjs", globals: { process: "readonly" } },
    rules: { "@typescript-eslint/no-require-imports": "off" },
  },
  layer("protocol", [...SERVICES, ...ABOVE_SERVICES], NO_IO),
  ...SERVICES.map((name) => layer(name, [...others(SERVICES, name), ...ABOVE_SERVICES])),
  layer("session", others(ABOVE_SERVICES, "session")),
  ...FEATURES.map((name) => layer(name, [...ROLES, ...ABOVE_ROLES])),
  ...ROLES.map((name) => layer(name, [...others(ROLES, name), ...ABOVE_ROLES])),
  ...TOOLS.map((name) => layer(name, [...others(TOOLS, name), ...ABOVE_TOOLS])),
  layer("consent", ABOVE_CONSENT),
  layer("dashboard", others(ABOVE_CONSENT, "dashboard")),
  layer("client", ["devnet", "index", "cli"]),
  layer("devnet", ["index", "cli"]),
  {
    files: ["hardhat.config.ts", "src/devnet/chain.ts", "test/support/hardhat.ts"],
    rules: { "no-restricted-imports": "off", "@typescript-eslint/no-require-imports": "off" },
  },
);
