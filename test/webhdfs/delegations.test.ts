import { afterEach, expect, test, vi } from 'vitest';
import { commitAlone } from '../../base/disk/group-commit.ts';
import { openDatabase } from '../../base/disk/sqlite.ts';
import { Metadata } from '../../namenode/metadata/metadata.ts';
import { MIGRATIONS } from '../../namenode/metadata/schema.ts';
import { Delegations } from '../../namenode/webhdfs/delegations.ts';
import { MAX_DELEGATIONS } from '../../protocol/limits.ts';

const HOUR_MS = 3_600_000;
const ann = { user: 'ann', admin: false };
const yarn = { user: 'yarn', admin: false };
const db = openDatabase(':memory:', MIGRATIONS);
const metadata = new Metadata(db, { initialAdmin: 'root', commit: commitAlone(db, () => {}) });
const delegations = new Delegations(metadata, 'secret');
const issue = () =>
  delegations.issue(ann, { renewer: 'yarn', kind: 'k', service: 's'.repeat(300) });
const wait = (hours: number) => vi.setSystemTime(Date.now() + hours * HOUR_MS);
afterEach(() => vi.useRealTimers());

test('a delegation token lasts a day, or a week if it is renewed', () => {
  const [left, renewed] = [issue(), issue()];
  for (let turn = 0; turn < 7; turn++) {
    wait(23);
    delegations.renew(renewed, yarn);
  }
  expect(() => delegations.identify(left)).toThrow('has ended');
  expect(delegations.identify(renewed)).toEqual(ann);
  wait(8);
  expect(() => delegations.identify(renewed)).toThrow('has ended');
});

test('a new secret ends it', () => {
  expect(() => new Delegations(metadata, 'another').identify(issue())).toThrow('has ended');
});

test('one that is cut short anywhere is no token', () => {
  const bytes = Buffer.from(issue(), 'base64url');
  for (let length = 0; length < bytes.length; length++) {
    expect(delegations.identify(bytes.toString('base64url', 0, length))).toBeUndefined();
  }
});

test('a user may hold only so many, and has room again when one ends', () => {
  const wish = { renewer: '', kind: 'k', service: 's' };
  const issueToBob = () => delegations.issue({ user: 'bob', admin: false }, wish);
  const [first] = Array.from({ length: MAX_DELEGATIONS }, issueToBob);
  expect(issueToBob).toThrow('bob has 1,000 delegation tokens');
  expect(delegations.identify(issue())).toEqual(ann);
  delegations.cancel(first, metadata.admin);
  issueToBob();
  expect(issueToBob).toThrow('bob has 1,000 delegation tokens');
  wait(25);
  expect(delegations.identify(issueToBob())).toMatchObject({ user: 'bob' });
});
