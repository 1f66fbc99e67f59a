const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** npm passes on a Ctrl-C that the terminal has sent us already, so one press can arrive twice. */
const ECHO_MS = 1000;

/** Calls `stop` on Ctrl-C or a request to end; a second one ends the process at once. Gives a function that stops listening. */
export function onInterrupt(stop: () => void): () => void {
  let firstAt: number | undefined;
  const listener = (): void => {
    if (firstAt === undefined) stop();
    else if (Date.now() - firstAt > ECHO_MS) process.exit(130);
    firstAt ??= Date.now();
  };
  for (const signal of SIGNALS) process.on(signal, listener);
  return () => SIGNALS.forEach((signal) => process.off(signal, listener));
}
