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

/** Streams a file into a pipeline's inbox. `fetch` cannot report an upload's progress. */
export function upload(pipeline: string, file: File, onProgress: (bytes: number) => void): Promise<void> {
  // The inbox takes only names that start with a letter or digit.
  const name = file.name.replace(/^[^\p{L}\p{N}]+/u, '');
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open('POST', `/api/pipelines/${encodeURIComponent(pipeline)}/files?${new URLSearchParams({ name })}`);
    request.responseType = 'json';
    request.upload.onprogress = ({ loaded }) => onProgress(loaded);
    request.onerror = () => reject(new ApiError(`${file.name} could not be sent. Is it a folder? ${UNREACHABLE}`, 0));
    request.onload = () => {
      const message = (request.response as { message?: string } | null)?.message ?? `${file.name} was refused.`;
      return request.status < 300 ? resolve() : reject(new ApiError(message, request.status));
    };
    request.send(file);
  });
}
