/** How long a daemon may take to stop before the process ends regardless. */
const STOP_TIMEOUT_MS = 4_000;

/** Resolves when the process is asked to stop, or when the process that forked it is gone. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      // All state is in the database and on chain, so ending abruptly loses nothing.
      setTimeout(() => process.exit(), STOP_TIMEOUT_MS).unref();
      resolve();
    };
    for (const event of ["SIGINT", "SIGTERM", "SIGHUP", "disconnect"]) process.on(event, stop);
    // The parent may have gone while this process was still loading.
    if (process.send && !process.connected) stop();
  });
}
