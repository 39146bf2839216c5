import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { HyraxError } from '../../protocol/errors.ts';

const SESSION_MS = 12 * 60 * 60_000;
const PREFIX = 'ui_';
const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/**
 * A browser holds its user's token only sealed, in a form that opens the dashboard and nothing
 * else. The master stores nothing, so a session outlasts its restart, and ends with the token.
 */
export class Sessions {
  readonly #key: Buffer;

  constructor(secret: string) {
    this.#key = Buffer.from(hkdfSync('sha256', secret, '', 'dashboard session 1', 32));
  }

  seal(token: string, untilMs = Date.now() + SESSION_MS): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.#key, nonce);
    const body = Buffer.concat([cipher.update(JSON.stringify([token, untilMs])), cipher.final()]);
    return PREFIX + Buffer.concat([nonce, cipher.getAuthTag(), body]).toString('base64url');
  }

  /** The token inside a session. Anything else is taken to be a token already. */
  tokenOf(bearer: string): string {
    if (!bearer.startsWith(PREFIX)) return bearer;
    const [token, untilMs = 0] = this.#open(Buffer.from(bearer.slice(PREFIX.length), 'base64url'));
    if (token && untilMs > Date.now()) return token;
    throw new HyraxError('EAUTH', 'this session has ended');
  }

  #open(sealed: Buffer): [token?: string, untilMs?: number] {
    try {
      const nonce = sealed.subarray(0, NONCE_BYTES);
      const decipher = createDecipheriv(CIPHER, this.#key, nonce, { authTagLength: TAG_BYTES });
      decipher.setAuthTag(sealed.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
      const body = decipher.update(sealed.subarray(NONCE_BYTES + TAG_BYTES));
      return JSON.parse(Buffer.concat([body, decipher.final()]).toString());
    } catch {
      return [];
    }
  }
}
