import abi from "forgetbond/abi/Revocation.json";
import { bytecode } from "forgetbond/bytecode/Revocation.json";
import { register } from "./register.cjs";

void register(abi, bytecode);
