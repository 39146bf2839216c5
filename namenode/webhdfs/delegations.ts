// Tokens in Hadoop's format, which a user makes for a while. They open WebHDFS and nothing else.
import { randomBytes } from 'node:crypto';
import { counted } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { DELEGATION_MS, MAX_DELEGATIONS } from '../../protocol/limits.ts';
import type { Identity } from '../../protocol/rpc.ts';
import { hashOfToken } from '../../protocol/tokens.ts';
import type { Metadata } from '../metadata/metadata.ts';
import { credentialIn, encodeToken, type TokenFields } from './java-token.ts';

interface Delegation {
  who: Identity;
  renewer: string;
  /** No renewal takes it beyond this. */
  lastMs: number;
}

/** A method that changes them must run inside a transaction. */
export class Delegations {
  readonly #metadata: Pick<Metadata, 'db' | 'tokens'>;
  readonly #secret: string;
  readonly #sql;

  constructor(metadata: Pick<Metadata, 'db' | 'tokens'>, secret: string) {
    const { db } = metadata;
    this.#metadata = metadata;
    this.#secret = secret;
    this.#sql = {
      add: db.prepare('INSERT INTO delegations VALUES (?, ?, ?)'),
      current: db
        .prepare<[string, number], string>(
          'SELECT info FROM delegations WHERE hash = ? AND expiresMs > ?',
        )
        .pluck(),
      countOf: db
        .prepare<[string], number>(
          "SELECT count(*) FROM delegations WHERE info ->> '$.who.user' = ?",
        )
        .pluck(),
      extend: db.prepare('UPDATE delegations SET expiresMs = ? WHERE hash = ?'),
      remove: db.prepare('DELETE FROM delegations WHERE hash = ?'),
      forget: db.prepare('DELETE FROM delegations WHERE expiresMs <= ?'),
    };
  }

  issue(who: Identity, fields: Pick<TokenFields, 'renewer' | 'kind' | 'service'>): string {
    const issuedMs = Date.now();
    this.#sql.forget.run(issuedMs);
    const held = this.#sql.countOf.get(who.user) as number;
    if (held >= MAX_DELEGATIONS) {
      throw new HyraxError(
        'ELIMIT',
        `${who.user} has ${counted(held, 'delegation token')}, the most that a user may. Cancel one, or wait: each ends a day after it was made or renewed`,
      );
    }
    const lastMs = issuedMs + DELEGATION_MS.total;
    const password = randomBytes(32);
    const token = encodeToken({ owner: who.user, issuedMs, lastMs, password, ...fields });
    const delegation: Delegation = { who, renewer: fields.renewer, lastMs };
    this.#sql.add.run(
      this.#hash(token),
      JSON.stringify(delegation),
      issuedMs + DELEGATION_MS.renewed,
    );
    return token;
  }

  /** Undefined if it is not a delegation token. Throws if it is one that has ended. */
  identify(token: string): Identity | undefined {
    return credentialIn(token) === undefined ? undefined : this.#get(token).who;
  }

  /** Returns its new expiry time. */
  renew(token: string, by: Identity): number {
    const expiresMs = Math.min(this.#manage(token, by).lastMs, Date.now() + DELEGATION_MS.renewed);
    this.#sql.extend.run(expiresMs, this.#hash(token));
    return expiresMs;
  }

  cancel(token: string, by: Identity): void {
    this.#manage(token, by);
    this.#sql.remove.run(this.#hash(token));
  }

  #manage(token: string, by: Identity): Delegation {
    const delegation = this.#get(token);
    const { who, renewer } = delegation;
    if (by.superuser || by.user === who.user || by.user === renewer) return delegation;
    throw new HyraxError('EACCES', `Permission denied: ${by.user} is not its owner or its renewer`);
  }

  #get(token: string): Delegation {
    const info = this.#sql.current.get(this.#hash(token), Date.now());
    if (info === undefined) {
      throw new HyraxError('EAUTH', "the delegation token has ended, or is not this cluster's");
    }
    const delegation = JSON.parse(info) as Delegation;
    this.#metadata.tokens.checkNotRevoked(delegation.who, 'delegation');
    return delegation;
  }

  /** With the secret in it, so that a new secret ends what the old one delegated. */
  #hash(token: string): string {
    return hashOfToken(`${this.#secret} ${credentialIn(token)}`);
  }
}
