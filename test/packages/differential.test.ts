// A callback behaves in a task as it would in the driver, or the user is told before the result is.
import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { dfs } from '../support/cluster.ts';
import {
  CALLBACKS,
  NOT_AS_PLAIN_NODE,
  NOTICES,
  noticeIn,
  PACKAGES,
  placeIn,
  RIGHT,
  remedyOf,
} from './programs.ts';
import { CAN_HIDE, NODES, type Run, Stage } from './stage.ts';

const stage = new Stage();
beforeAll(async () => {
  await stage.prepare();
  await stage.startCluster();
});
afterAll(() => stage.stop());

function quietOutput(run: Run) {
  expect(noticeIn(run), run.stderr).toBeUndefined();
  return run.stdout.trimEnd();
}

/** Holds a program to the rule, and says whether it needed no change. */
async function check(file: string, right: string) {
  const run = await stage.onCluster(file);
  const notice = NOTICES[file];
  if (!notice) {
    expect(quietOutput(run)).toBe(right);
  } else {
    expect(noticeIn(run), run.stdout + run.stderr).toBe(notice.as);
    if (notice.as === 'warning') expect(run.stderr.match(/^warning/gm)).toHaveLength(1);
    expect(run.stderr).toMatch(notice.says);
    if (notice.at) expect(run.stderr).toMatch(placeIn(file, notice.at));
  }
  const remedy = remedyOf(file);
  if (remedy) expect(quietOutput(await stage.onCluster(remedy))).toBe(right);
  return !notice;
}

test.runIf(CAN_HIDE)(
  "the nodes have their own environment, and cannot see the project's folder",
  async () => {
    expect(readdirSync(stage.project)).toContain('node_modules');
    expect(quietOutput(await stage.onCluster('look.js'))).toBe('[]');

    const { stdout } = await dfs(['cluster', 'status', '--json'], { env: stage.home });
    const pids = new Set([...stdout.matchAll(/"pid": ?(\d+)/g)].map(([, pid]) => pid));
    expect(pids.size).toBe(3);
    for (const pid of pids) {
      expect(readdirSync(`/proc/${pid}/root${stage.project}`)).toEqual([]);
      expect(readFileSync(`/proc/${pid}/environ`, 'utf8').split('\0')).toEqual(
        expect.arrayContaining(Object.entries(NODES).map((pair) => pair.join('='))),
      );
    }
  },
);

describe.concurrent('known pitfalls', () => {
  test.for(CALLBACKS)('%s', async (file) => {
    if (file in RIGHT && !NOT_AS_PLAIN_NODE.includes(file)) {
      expect(quietOutput(await stage.inPlainNode(remedyOf(file) ?? file))).toBe(RIGHT[file]);
    }
    await check(file, RIGHT[file]);
  });
});

const unchanged = new Set<string>();

describe.concurrent('programs that use packages', () => {
  test.for(PACKAGES)('%s', async (file) => {
    if (file in NOTICES) expect(remedyOf(file), 'its remedy').toBeDefined();
    const right = quietOutput(await stage.inPlainNode(file));
    expect(right).not.toBe('');
    if (await check(file, right)) unchanged.add(file);
  });
});

test('at least nine in ten of the programs that use packages need no change', () => {
  const changed = PACKAGES.filter((file) => !unchanged.has(file));
  expect(changed.length, changed.join(', ')).toBeLessThanOrEqual(PACKAGES.length / 10);
});
