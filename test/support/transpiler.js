// A transpiler for ts-node. Each worker loads all of the source, which esbuild does much faster.
const { transformSync } = require("esbuild");

function transpile(source, { fileName }) {
  const { code, map } = transformSync(source, {
    sourcefile: fileName,
    loader: fileName.endsWith(".tsx") ? "tsx" : "ts",
    format: "cjs",
    target: "node20",
    // `import()` becomes `require`, which can load TypeScript.
    supported: { "dynamic-import": false },
    jsx: "automatic",
    jsxImportSource: "preact",
    sourcemap: true,
    tsconfigRaw: { compilerOptions: { alwaysStrict: true } },
  });
  return { outputText: code, sourceMapText: map };
}

exports.create = () => ({ transpile });
