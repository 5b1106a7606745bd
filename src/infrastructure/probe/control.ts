/** The control for a match: what the site shows at a URL that names no content. */
import { NoAnswer } from "../http/no-answer";
import { isTurnedAway } from "./doubt";
import type { Answer } from "./fetch/answer";
import { type VisitOptions, visit } from "./fetch/visit";
import { siblingsOf } from "./siblings";

export interface Control {
  /** The made-up URL that was asked last. */
  url: URL;
  /** What it gave, unless that was out of bounds. */
  answer?: Answer;
  /** Whether it delivered the content, as all the siblings before it did. */
  delivers: boolean;
}

/** Throws `NoAnswer` if the site will not say what a sibling holds. */
export async function runControl(
  url: URL,
  delivers: (answer: Answer, sibling: URL) => Promise<boolean>,
  options: VisitOptions,
): Promise<Control> {
  let control: Control = { url, delivers: false };
  for (const sibling of siblingsOf(url)) {
    control = { url: sibling, delivers: false };
    try {
      await visit(sibling, {
        ...options,
        hops: undefined,
        async isFinal(answer) {
          control.answer = answer;
          control.delivers = await delivers(answer, sibling);
          return control.delivers;
        },
      });
    } catch (error) {
      // An endless redirect or a huge file is an answer of sorts: it is not the content.
      if (!(error instanceof NoAnswer)) throw error;
      if (error.isSilence) throw unanswered(error.message);
    }
    if (control.delivers) continue;
    if (control.answer && isTurnedAway(control.answer)) {
      throw unanswered(`it was turned away with HTTP ${control.answer.status}`);
    }
    break;
  }
  return control;
}

function unanswered(cause: string): NoAnswer {
  return new NoAnswer(
    `a made-up URL beside it, fetched as a control, got no answer: ${cause}`,
    true,
  );
}
