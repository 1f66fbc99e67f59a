import { gunzipSync, gzipSync } from 'node:zlib';
import { HeadraceError } from '../../platform/support/errors.js';
import type { TrainedModel } from './trained-model.js';
import type { Ensemble } from './trees/ensemble.js';
import type { Tree } from './trees/tree.js';

export type { TrainedModel };

const MAGIC = Buffer.from('HRMODEL\n');
const FORMAT_VERSION = 1;

/** The model with the lengths of its trees' arrays in place of the arrays. */
interface Header extends Omit<TrainedModel, 'ensemble'> {
  ensemble: Omit<Ensemble, 'trees'> & { trees: Record<keyof Tree, number>[] };
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** The layout is described in docs/learners.md. */
export function encodeModel(model: TrainedModel): Buffer {
  const { trees } = model.ensemble;
  const sizes = trees.map((tree) => ({ ...tree, nodes: tree.nodes.length, values: tree.values.length }));
  const header: Header = { ...model, ensemble: { ...model.ensemble, trees: sizes } };
  const json = Buffer.from(JSON.stringify(header));
  const arrays = trees
    .flatMap(({ nodes, values }) => [nodes, values])
    .map((array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength));
  const body = gzipSync(Buffer.concat([uint32(json.length), json, ...arrays]), { level: 1 });
  return Buffer.concat([MAGIC, uint32(FORMAT_VERSION), body]);
}

export function decodeModel(bytes: Buffer): TrainedModel {
  if (bytes.length < MAGIC.length + 4 || !bytes.subarray(0, MAGIC.length).equals(MAGIC)) {
    throw new HeadraceError('The saved model is not a Headrace model. Train it again with --retrain always.');
  }
  const version = bytes.readUInt32LE(MAGIC.length);
  if (version > FORMAT_VERSION) {
    throw new HeadraceError(
      `The saved model has format ${version}, and this release reads formats up to ${FORMAT_VERSION}. ` +
        'Upgrade Headrace, or train the model again with --retrain always.',
    );
  }
  try {
    return decodeBody(gunzipSync(bytes.subarray(MAGIC.length + 4)));
  } catch (cause) {
    throw new HeadraceError('The saved model is damaged. Train it again with --retrain always.', { cause });
  }
}

function decodeBody(body: Buffer): TrainedModel {
  let offset = 4 + body.readUInt32LE(0);
  const header = JSON.parse(body.toString('utf8', 4, offset)) as Header;
  // Copied, because a typed array needs an aligned start.
  const take = (length: number): ArrayBuffer => new Uint8Array(body.subarray(offset, (offset += 4 * length))).buffer;
  const trees = header.ensemble.trees.map((tree) => ({
    ...tree,
    nodes: new Int32Array(take(tree.nodes)),
    values: new Float32Array(take(tree.values)),
  }));
  return { ...header, ensemble: { ...header.ensemble, trees } };
}
