// A delegation token as Hadoop's Java classes read and write it: four fields, each after its length.

export interface TokenFields {
  owner: string;
  renewer: string;
  issuedMs: number;
  lastMs: number;
  password: Buffer;
  kind: string;
  service: string;
}

export function encodeToken(fields: TokenFields): string {
  const { owner, renewer, issuedMs, lastMs, password, kind, service } = fields;
  // A version; the owner, the renewer and a real user; two times; a sequence number and a key's.
  const identifier = Buffer.concat([
    variableInteger(0),
    ...[owner, renewer, ''].map(sized),
    ...[issuedMs, lastMs, 0, 0].map(variableInteger),
  ]);
  return Buffer.concat([identifier, password, kind, service].map(sized)).toString('base64url');
}

/** The identifier and the password, which clients leave alone. Nothing, if this is no such token. */
export function credentialIn(token: string): string | undefined {
  const bytes = Buffer.from(token, 'base64url');
  const ends = [0];
  for (let at = 0; ends.length <= 4 && at < bytes.length; ends.push(at)) {
    const first = bytes.readInt8(at++);
    const width = first < 0 ? -112 - first : 0;
    if (first < 0 && (width < 1 || width > 2 || at + width > bytes.length)) return undefined;
    at += width + (width > 0 ? bytes.readUIntBE(at, width) : first);
  }
  return ends[4] === bytes.length ? bytes.toString('hex', 0, ends[2]) : undefined;
}

function sized(field: string | Buffer): Buffer {
  const bytes = Buffer.from(field);
  return Buffer.concat([variableInteger(bytes.length), bytes]);
}

/** Up to 127 is itself. More is a byte that says how many follow, and then those, big-endian. */
function variableInteger(value: number): Buffer {
  if (value < 128) return Buffer.of(value);
  const digits = value.toString(16);
  const bytes = Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex');
  return Buffer.concat([Buffer.of(-112 - bytes.length), bytes]);
}
