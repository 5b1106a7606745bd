const WIDTH = 30;
/**
 * On a terminal the bar is redrawn in place. In a log each update is a new line, so there are
 * fewer.
 */
const TERMINAL_PAUSE_MS = 100;
const LOG_PAUSE_MS = 5_000;

let drawnAt: number | undefined;
let isOnScreen = false;

/** Shows a bar on stderr. Work that is over in a moment shows none. */
export function showProgress(stage: string, done: number, total: number): void {
  const { isTTY } = process.stderr;
  if (done >= total) {
    clearProgress();
    return;
  }
  const now = Date.now();
  drawnAt ??= now;
  if (now - drawnAt < (isTTY ? TERMINAL_PAUSE_MS : LOG_PAUSE_MS)) return;
  drawnAt = now;

  const bar = "#".repeat(Math.floor((WIDTH * done) / total)).padEnd(WIDTH, ".");
  const line = `${stage.padEnd(8)} [${bar}] ${Math.floor((100 * done) / total)}%`;
  process.stderr.write(isTTY ? `\r${line}\x1b[K` : `${line}\n`);
  isOnScreen = isTTY;
}

/** Takes the bar away, so that other output starts on a clean line. */
export function clearProgress(): void {
  if (isOnScreen) process.stderr.write("\r\x1b[K");
  isOnScreen = false;
}
