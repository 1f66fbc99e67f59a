import createClient from 'openapi-fetch';
import type { paths } from './schema.js';

export const api = createClient<paths>();

export class ApiError extends Error {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

const UNREACHABLE = 'Headrace does not answer. Check that "headrace up" is still running.';

/** The body of a good answer. Any other is thrown, with the server's own words. */
export async function answer<T>(
  request: Promise<{ data?: T; error?: { message?: string }; response: Response }>,
): Promise<T> {
  const { data, error, response } = await request.catch(() => Promise.reject(new ApiError(UNREACHABLE, 0)));
  if (!response.ok) throw new ApiError(error?.message ?? `The server answered ${response.status}.`, response.status);
  return data as T;
}

/** Stages a file, and gives its id. `fetch` cannot report an upload's progress. */
function stage(pipeline: string, file: File, onProgress: (bytes: number) => void): Promise<string> {
  // The inbox takes only names that start with a letter or digit.
  const name = file.name.replace(/^[^\p{L}\p{N}]+/u, '');
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(
      'POST',
      `/api/pipelines/${encodeURIComponent(pipeline)}/files?${new URLSearchParams({ name, staged: 'true' })}`,
    );
    request.responseType = 'json';
    request.upload.onprogress = ({ loaded }) => onProgress(loaded);
    request.onerror = () => reject(new ApiError(`${file.name} could not be sent. Is it a folder? ${UNREACHABLE}`, 0));
    request.onload = () => {
      const { id, message = `${file.name} was refused.` } = (request.response ?? {}) as {
        id?: string;
        message?: string;
      };
      return id ? resolve(id) : reject(new ApiError(message, request.status));
    };
    request.send(file);
  });
}

export interface Sending {
  name: string;
  /** Of that file, from 0 to 1. */
  share: number;
}

/** Gives the ids by which a run takes `files`. No run sees any of them unless all have arrived. */
export async function stageFiles(
  pipeline: string,
  files: File[],
  onProgress?: (sending: Sending) => void,
): Promise<string[]> {
  const uploads: string[] = [];
  for (const file of files) {
    const report = (bytes: number): void => onProgress?.({ name: file.name, share: bytes / (file.size || 1) });
    report(0);
    const id = await stage(pipeline, file, report).catch(({ message, status }: ApiError) => {
      throw new ApiError(
        files.length > 1 ? `${message}\nNone of the ${files.length} files will be loaded.` : message,
        status,
      );
    });
    uploads.push(id);
  }
  return uploads;
}
