/** Remarks on rows, of which a large file could cause any number. */
export interface Notes {
  add: (message: string) => void;
  /** Says how many were held back. */
  finish(): void;
}

const MOST_SHOWN = 20;

export function createNotes(notify: (message: string) => void = () => {}): Notes {
  let count = 0;
  return {
    add(message) {
      count++;
      if (count <= MOST_SHOWN) notify(message);
    },
    finish() {
      if (count > MOST_SHOWN) notify(`${count - MOST_SHOWN} more such notes are not shown.`);
    },
  };
}
