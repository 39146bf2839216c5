// Failures as WebHDFS clients expect them. Java takes a JSON error of any other form for success.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import type { HyraxError } from '../../protocol/errors.ts';
import { partsOfPathError } from '../../protocol/paths.ts';
import { asHyraxError } from '../http/http-server.ts';
import { sendJson } from './replies.ts';

/** The status and the Java package of each. */
const EXCEPTIONS = {
  IllegalArgumentException: [400, 'java.lang.'],
  UnsupportedOperationException: [400, 'java.lang.'],
  HadoopIllegalArgumentException: [400, 'org.apache.hadoop.'],
  InvalidPathException: [400, 'org.apache.hadoop.fs.'],
  IOException: [403, 'java.io.'],
  EOFException: [403, 'java.io.'],
  SecurityException: [403, 'java.lang.'],
  FileAlreadyExistsException: [403, 'org.apache.hadoop.fs.'],
  ParentNotDirectoryException: [403, 'org.apache.hadoop.fs.'],
  PathIsNotDirectoryException: [403, 'org.apache.hadoop.fs.'],
  PathIsNotEmptyDirectoryException: [403, 'org.apache.hadoop.fs.'],
  NSQuotaExceededException: [403, 'org.apache.hadoop.hdfs.protocol.'],
  DSQuotaExceededException: [403, 'org.apache.hadoop.hdfs.protocol.'],
  SnapshotException: [403, 'org.apache.hadoop.hdfs.protocol.'],
  SnapshotAccessControlException: [403, 'org.apache.hadoop.hdfs.protocol.'],
  SafeModeException: [403, 'org.apache.hadoop.hdfs.server.namenode.'],
  RetriableException: [403, 'org.apache.hadoop.ipc.'],
  StandbyException: [403, 'org.apache.hadoop.ipc.'],
  AccessControlException: [403, 'org.apache.hadoop.security.'],
  InvalidToken: [403, 'org.apache.hadoop.security.token.SecretManager$'],
  FileNotFoundException: [404, 'java.io.'],
} as const;

export class RemoteException extends Error {
  readonly exception: keyof typeof EXCEPTIONS;

  constructor(exception: keyof typeof EXCEPTIONS, message: string) {
    super(message);
    this.exception = exception;
  }
}

/** Clients look for some of Hadoop's words, such as "does not exist" and "not a directory". */
function translate(error: HyraxError): RemoteException {
  const [path, remedy] = partsOfPathError(error) ?? [];
  const about = (words: string): string =>
    path === undefined ? error.message : `${words}${remedy ? `. ${remedy}` : ''}`;
  switch (error.code) {
    case 'ENOENT':
      return new RemoteException('FileNotFoundException', about(`File does not exist: ${path}`));
    case 'EEXIST':
      return new RemoteException('FileAlreadyExistsException', about(`${path} already exists`));
    case 'EISDIR':
      return new RemoteException(
        'FileAlreadyExistsException',
        about(`${path} already exists as a directory`),
      );
    case 'ENOTDIR':
      return new RemoteException(
        'ParentNotDirectoryException',
        about(`${path} (is not a directory)`),
      );
    case 'ENOTEMPTY':
      return new RemoteException('PathIsNotEmptyDirectoryException', about(`${path} is non empty`));
    case 'EACCES':
      return new RemoteException('AccessControlException', about(`Permission denied: ${path}`));
    case 'EAUTH':
      return new RemoteException('InvalidToken', error.message);
    case 'EDQUOT': {
      const kind = error.message.startsWith('The NameSpace') ? 'NS' : 'DS';
      return new RemoteException(`${kind}QuotaExceededException`, error.message);
    }
    case 'ESNAPSHOT':
      return new RemoteException('SnapshotException', error.message);
    case 'EROFS':
      if (path) return new RemoteException('SnapshotAccessControlException', error.message);
      return new RemoteException(
        'SafeModeException',
        `Name node is in safe mode: ${error.message}`,
      );
    case 'EAGAIN':
      return new RemoteException('RetriableException', error.message);
    case 'ESTANDBY':
      return new RemoteException(
        'StandbyException',
        `Operation category READ is not supported in state standby: ${error.message}. A client that knows one address needs masters with --webhdfs-proxy`,
      );
    case 'EINVAL':
      return new RemoteException('IllegalArgumentException', error.message);
    default:
      return new RemoteException('IOException', error.message);
  }
}

export function sendException(
  thrown: unknown,
  request: IncomingMessage,
  response: ServerResponse,
  log: Logger,
): void {
  // A reply that has begun can only be cut short, which its reader notices.
  if (response.headersSent || request.socket.destroyed) return void response.destroy();
  const error = thrown instanceof RemoteException ? thrown : asHyraxError(thrown);
  // Not the URL, which may hold a token.
  if ('code' in error && error.code === 'EIO')
    log.error({ err: thrown }, 'a WebHDFS request failed');
  const { exception, message } = error instanceof RemoteException ? error : translate(error);
  const [status, prefix] = EXCEPTIONS[exception];
  const javaClassName = prefix + exception;
  sendJson(response, { RemoteException: { exception, javaClassName, message } }, status);
}
