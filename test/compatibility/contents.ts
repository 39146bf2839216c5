// What each folder in clusters/ was given to store. A later release may add to this, and change nothing.
import { seededBytes } from '../support/world.ts';

export const BYTES = seededBytes(70_000);
export const LINES = 'to be\nor not to be\n';
export const ODD_NAME = '/a b+%/é😀';
export const RECORDS = [
  ['key', 1.5],
  [2n ** 70n, new Date(5)],
  { set: new Set([null]), bytes: Uint8Array.of(1) },
];
