/** Commander keeps the last value of an option that is given twice. Here no value is dropped in silence. */
import type { Command, Option } from "commander";
import { isGathering } from "./options.js";

/** Covers the subcommands that `command` has by now. To say the same thing twice is allowed. */
export function refuseRepeats(command: Command): void {
  const seen = new Map<string, { option: Option; value: string | undefined }>();
  for (const option of command.options.filter((each) => !isGathering(each))) {
    command.on(`option:${option.name()}`, (value?: string) => {
      const first = seen.get(option.attributeName()) ?? { option, value };
      seen.set(option.attributeName(), first);
      if (first.option !== option) command.error(`${first.option.long} and ${option.long} cannot both be given`);
      // The values are not quoted, since a URL may hold a password.
      if (first.value !== value) command.error(`${option.long} is given more than once, but takes only one value`);
    });
  }
  for (const subcommand of command.commands) refuseRepeats(subcommand);
}
