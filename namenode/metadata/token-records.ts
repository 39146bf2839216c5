import type { Database } from '../../base/disk/sqlite.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { Identity } from '../../protocol/rpc.ts';
import { hashOfToken, type TokenInfo } from '../../protocol/tokens.ts';

const ID_DIGITS = 12;

/** The users' tokens, by hash. A revoked token is simply gone. */
export class TokenRecords {
  readonly #sql;

  constructor(db: Database) {
    this.#sql = {
      add: db.prepare('INSERT INTO tokens VALUES (?, ?, ?)'),
      byHash: db.prepare<[string], string>('SELECT info FROM tokens WHERE hash = ?').pluck(),
      has: db.prepare('SELECT 1 FROM tokens WHERE id = ?'),
      all: db.prepare<[], string>('SELECT info FROM tokens ORDER BY rowid').pluck(),
      remove: db.prepare('DELETE FROM tokens WHERE id = ?'),
    };
  }

  add(hash: string, rights: Pick<TokenInfo, 'user' | 'groups' | 'jobs'>): TokenInfo {
    const info = { id: hash.slice(0, ID_DIGITS), ...rights, createdMs: Date.now() };
    this.#sql.add.run(hash, info.id, JSON.stringify(info));
    return info;
  }

  find(token: string): TokenInfo | undefined {
    const info = this.#sql.byHash.get(hashOfToken(token));
    return info === undefined ? undefined : (JSON.parse(info) as TokenInfo);
  }

  isValid(id: string): boolean {
    return this.#sql.has.get(id) !== undefined;
  }

  /** Throws if the token from which this identity came has been revoked since. */
  checkNotRevoked({ tokenId }: Identity, what: string): void {
    if (tokenId === undefined || this.isValid(tokenId)) return;
    throw new HyraxError('EAUTH', `the token that started this ${what} has been revoked`);
  }

  all(): TokenInfo[] {
    return this.#sql.all.all().map((info) => JSON.parse(info) as TokenInfo);
  }

  revoke(id: string): void {
    if (this.#sql.remove.run(id).changes > 0) return;
    // What was given is not repeated, since it may be a token given in place of its id.
    throw new HyraxError('ENOENT', 'no token has that id. dfs token list shows the ids');
  }
}
