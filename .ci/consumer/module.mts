import abi from "forgetbond/abi/Revocation.json" with { type: "json" };
import code from "forgetbond/bytecode/Revocation.json" with { type: "json" };
import { register } from "./register.mjs";

await register(abi, code.bytecode);
