import { expect, test } from 'vitest';
import { z } from 'zod';
import { Remote } from './remote.ts';

const remote = new Remote();

// zod gives a class its methods when the first instance is made, which the executor has not done.
test('a method that a package added while it ran says why it is missing, until it is there', async () => {
  // Made by a statement of its own, it would be made again.
  const [schema] = [z.string(), Math.random()] as const;
  await expect(remote.call(() => schema.parse('a'))).rejects.toThrow(
    /ZodString .* `parse` cannot travel.* sc\.perExecutor/,
  );
  expect(await remote.call(() => [schema.type, Object.keys(schema).includes('min')])).toEqual([
    'string',
    false,
  ]);
  expect(await remote.call(() => [z.string().parse('a'), typeof schema.min])).toEqual([
    'a',
    'function',
  ]);
});
