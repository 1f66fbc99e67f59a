import { useMutation } from '@tanstack/react-query';
import { useCallback, useRef, useState } from 'react';

/** How long an action stays busy after it has succeeded: the usual longest gap in a double click. */
const SETTLE_MS = 500;

export interface Action<Input> {
  /** Does nothing while `isPending`. Keeps its identity between renders. */
  start: (input: Input) => void;
  /** From `start` until a failure, or until just after a success. */
  isPending: boolean;
  error: Error | null;
}

/** The rest of a double click may land on another button, if the first click has opened another page. */
function ignoreRepeatedClicks(event: MouseEvent): void {
  if (event.detail <= 1) return removeEventListener('click', ignoreRepeatedClicks, true);
  event.preventDefault();
  event.stopPropagation();
}

/** A request that changes something, sent once however often it is asked for meanwhile. */
export function useAction<Input = void, Result = unknown>(
  send: (input: Input) => Promise<Result>,
  { onSuccess }: { onSuccess?: (result: Result) => unknown } = {},
): Action<Input> {
  // State alone is too late for a second call that comes before the next render.
  const isBusy = useRef(false);
  const [isPending, setPending] = useState(false);
  const { mutateAsync, error } = useMutation({ mutationFn: (input: Input) => send(input), onSuccess });
  const start = useCallback(
    (input: Input) => {
      if (isBusy.current) return;
      const setBusy = (busy: boolean): void => setPending((isBusy.current = busy));
      setBusy(true);
      addEventListener('click', ignoreRepeatedClicks, true);
      mutateAsync(input).then(
        () => setTimeout(setBusy, SETTLE_MS, false),
        () => setBusy(false),
      );
    },
    [mutateAsync],
  );
  return { start, isPending, error };
}
