/** Every way a request can fail, with its HTTP status. POSIX names are used where one fits. */
export const ERROR_STATUS = {
  ENOENT: 404,
  EEXIST: 409,
  EISDIR: 409,
  ENOTDIR: 409,
  ENOTEMPTY: 409,
  EINVAL: 400,
  /** No token, or one that the cluster does not accept. */
  EAUTH: 401,
  EACCES: 403,
  /** An administrator has put the master in safe mode, or the path is in a snapshot. */
  EROFS: 403,
  /** A stated limit was passed. */
  ELIMIT: 413,
  ENOSPC: 507,
  /** A folder's quota would be passed. */
  EDQUOT: 507,
  /** A folder does not allow snapshots, or its snapshots are not as the request needs. */
  ESNAPSHOT: 409,
  /** Not now: the same request may succeed shortly. */
  EAGAIN: 503,
  /** This master does not lead, or none does. */
  ESTANDBY: 503,
  /** The other side did not answer. */
  EUNREACHABLE: 502,
  /** The lease or application that the request names has ended. */
  ESTALE: 410,
  /** Bytes do not match their checksum. */
  ECORRUPT: 422,
  /** Data or a peer is of a version that this one cannot read. */
  EVERSION: 426,
  /** A job failed or was killed. */
  EJOB: 500,
  EIO: 500,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

/** An expected failure. Its message is written for the user: the thing, the cause, the way out. */
export class HyraxError extends Error {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = 'HyraxError';
    this.code = code;
  }
}

/** The `code` of one of our errors or of a system error. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Refuses something that a later version of Hyrax has stored. */
export function newerFormat(what: string, found: number, known: number): HyraxError {
  return new HyraxError(
    'EVERSION',
    `${what} has format ${found}, and this Hyrax reads formats up to ${known}. Upgrade Hyrax`,
  );
}
