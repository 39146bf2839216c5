import { PassThrough } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { UPLOADS_AT_ONCE, UploadSlots } from '../../cluster/dashboard/upload-slots.ts';
import { TRANSFER_IDLE_MS } from '../../protocol/limits.ts';
import { outcomeOf } from '../support/outcome.ts';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] }));
afterEach(() => void vi.useRealTimers());

async function pass(ms: number) {
  await turn();
  vi.advanceTimersByTime(ms);
  await turn();
}

function upload(slots: UploadSlots, storing: Promise<unknown> = Promise.resolve()) {
  const request = new PassThrough();
  const stored = slots.run(request, async (body) => {
    for await (const _piece of body) await storing;
  });
  return { request, outcome: outcomeOf(stored) };
}

test('a silent upload is dropped for one that waits, but not a slow one, nor while none waits', async () => {
  const slots = new UploadSlots();
  const nodes = new PassThrough();
  const heldUpByNodes = upload(slots, nodes.toArray());
  heldUpByNodes.request.write('piece');
  const slow = upload(slots);
  const silent = Array.from({ length: UPLOADS_AT_ONCE - 2 }, () => upload(slots));
  await pass(5 * TRANSFER_IDLE_MS);
  expect(silent.map(({ request }) => request.destroyed)).not.toContain(true);

  const next = upload(slots);
  next.request.end('whole');
  await pass(TRANSFER_IDLE_MS / 2);
  slow.request.write('piece');
  await pass(TRANSFER_IDLE_MS / 2);
  for (const { outcome } of silent) expect(await outcome).toBe('EUNREACHABLE');
  expect(await next.outcome).toBe('ok');

  nodes.end();
  for (const { request, outcome } of [slow, heldUpByNodes]) {
    request.end();
    expect(await outcome).toBe('ok');
  }
  expect(vi.getTimerCount()).toBe(0);
});
