import { join } from 'node:path';

/** Public test data, which is not part of the project. Tests that need it are skipped without it. */
export const TEST_DATA = process.env.HYRAX_TEST_DATA;
export const MOBY_DICK = join(TEST_DATA ?? '', 'Moby-Dick.txt');
