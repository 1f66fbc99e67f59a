export interface Upload {
  name: string;
  bytes: number;
}

export interface WaitingFile {
  reference: string;
  /** Stays the same for each upload under one name. */
  origin: string;
  /** It lies in a folder of its own inside the inbox. */
  isListed: boolean;
}

/** Where a pipeline's files wait for its next run. */
export interface Inbox {
  /** The waiting inputs, in the order that a run takes them. */
  list(): Promise<WaitingFile[]>;
  /** Tells one state of a waiting input from a later one. None for an input from elsewhere. */
  stamp(input: string): Promise<string | undefined>;
  /** Moves an input that has been dealt with to a hidden folder, unless it has changed since it was read. */
  archive(input: string, stamp: string, destination: string): Promise<void>;
  /** Deletes a folder of archived files, or with '' the whole inbox. */
  clear(folder: string): Promise<void>;
  /** A run sees the file only once it is whole, and it never replaces one that is waiting. */
  receive(name: string, body: AsyncIterable<Buffer>): Promise<Upload>;
}
