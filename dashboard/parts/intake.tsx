import { useMutation } from '@tanstack/react-query';
import { useEffect, useRef, useState, type ReactNode } from 'react';
import { useLocation } from 'wouter';
import { answer, api, upload } from '../client/api.js';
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
export function Intake({ pipeline }: { pipeline: string }): ReactNode {
  const [, navigate] = useLocation();
  const chooser = useRef<HTMLInputElement>(null);
  const [progress, setProgress] = useState<{ name: string; share: number }>();
  const start = useMutation({
    async mutationFn(files: File[]) {
      for (const file of files) {
        setProgress({ name: file.name, share: 0 });
        await upload(pipeline, file, (bytes) => setProgress({ name: file.name, share: bytes / (file.size || 1) }));
      }
      return answer(api.POST('/api/pipelines/{pipeline}/runs', { params: { path: { pipeline } }, body: {} }));
    },
    onSuccess: ({ id }) => navigate(`/runs/${id}`),
    onSettled: () => setProgress(undefined),
  });
  const isOver = useDroppedFiles(start.mutate);

  return (
    <>
      <div className="actions">
        <button disabled={start.isPending} onClick={() => chooser.current?.click()}>
          Upload files
        </button>
        <button className="primary" disabled={start.isPending} onClick={() => start.mutate([])}>
          Start a run
        </button>
        <input
          ref={chooser}
          type="file"
          multiple
          hidden
          onChange={({ target }) => {
            if (target.files?.length) start.mutate([...target.files]);
            target.value = '';
          }}
        />
      </div>
      {progress && (
        <label className="notice">
          Sending {progress.name}: {Math.round(100 * progress.share)}% <progress value={progress.share} />
        </label>
      )}
      <Failure error={start.error} />
      {isOver && <div className="drop">Drop files to run {pipeline} on them</div>}
    </>
  );
}
