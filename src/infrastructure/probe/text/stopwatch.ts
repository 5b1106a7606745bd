import { NoAnswer } from "../../http/no-answer";
import { LIMITS } from "../limits";

/** Work on text holds up the whole process. Call the result between steps: it throws in time. */
export function startStopwatch(): () => void {
  const deadline = performance.now() + LIMITS.textMs;
  return () => {
    if (performance.now() < deadline) return;
    throw new NoAnswer(`the text takes more than ${LIMITS.textMs / 1000} seconds to read`);
  };
}
