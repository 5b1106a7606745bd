/** The flags with which `register` and `fingerprint` cover a post's copies. */
import { type Command, Option } from "commander";

export interface CopyFlags {
  withCopies?: boolean;
  origin?: string[];
  except?: string[];
}

export function addCopyFlags(command: Command): Command {
  // Unlike a flag that takes a list, one that is repeated cannot swallow the URL after it.
  const repeated = (flags: string, description: string): Option =>
    new Option(flags, `${description}; can be repeated`)
      .argParser((value: string, earlier: string[] | undefined) => [...(earlier ?? []), value])
      .implies({ withCopies: true });
  return command
    .option(
      "--with-copies",
      "also cover the post's pictures in all sizes, its files, other pages and forms, feeds and listings",
    )
    .addOption(repeated("--origin <url>", "also take copies on this site of the same provider"))
    .addOption(repeated("--except <url>", "leave out this copy"));
}

export function copyOptions({ withCopies, origin, except }: CopyFlags): {
  withCopies?: boolean;
  origins?: string[];
  except?: string[];
} {
  return { withCopies, origins: origin, except };
}
