import { useEffect, useRef, useState, type ReactNode } from 'react';
import { useLocation } from 'wouter';
import { useAction } from '../client/action.js';
import { answer, api, stageFiles, type Sending } from '../client/api.js';
import type { RunOptions } from '../client/types.js';
import { Failure } from './states.js';

/** Calls `onDrop` with files that are dropped anywhere on the page. Gives whether some are being dragged over it. */
function useDroppedFiles(onDrop: (files: File[]) => void): boolean {
  const [isOver, setOver] = useState(false);
  useEffect(() => {
    const listening = new AbortController();
    const on = (type: 'dragover' | 'dragleave' | 'drop', act: (event: DragEvent) => void): void => {
      const listener = (event: DragEvent): void => {
        if (!event.dataTransfer?.types.includes('Files')) return;
        event.preventDefault();
        act(event);
      };
      window.addEventListener(type, listener, { signal: listening.signal });
    };
    on('dragover', () => setOver(true));
    on('dragleave', ({ relatedTarget }) => setOver(relatedTarget !== null));
    on('drop', ({ dataTransfer }) => {
      setOver(false);
      onDrop([...dataTransfer!.files]);
    });
    return () => listening.abort();
  }, [onDrop]);
  return isOver;
}

/** Starts a run, after sending any files that were chosen or dropped, and opens it. */
export function Intake({ pipeline, options }: { pipeline: string; options?: RunOptions }): ReactNode {
  const [, navigate] = useLocation();
  const chooser = useRef<HTMLInputElement>(null);
  const [progress, setProgress] = useState<Sending>();
  const send = useAction(
    async (files: File[]) => {
      const uploads = await stageFiles(pipeline, files, setProgress).finally(() => setProgress(undefined));
      // Options that suit one file could misread or double the others.
      const body = { ...options, uploads, uploadsOnly: options !== undefined };
      return answer(api.POST('/api/pipelines/{pipeline}/runs', { params: { path: { pipeline } }, body }));
    },
    { onSuccess: ({ id }) => navigate(`/runs/${id}`) },
  );
  const isOver = useDroppedFiles(send.start);

  return (
    <>
      <div className="actions">
        <button disabled={send.isPending} onClick={() => chooser.current?.click()}>
          Upload files
        </button>
        <button className="primary" disabled={send.isPending} onClick={() => send.start([])}>
          Start a run
        </button>
        <input
          ref={chooser}
          type="file"
          multiple
          hidden
          onChange={({ target }) => {
            if (target.files?.length) send.start([...target.files]);
            target.value = '';
          }}
        />
      </div>
      {progress && (
        <label className="notice">
          Sending {progress.name}: {Math.round(100 * progress.share)}% <progress value={progress.share} />
        </label>
      )}
      <Failure error={send.error} />
      {isOver && <div className="drop">Drop files to run {pipeline} on them</div>}
    </>
  );
}
