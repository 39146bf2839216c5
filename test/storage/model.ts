// The filesystem as a map of paths, with its trash and snapshots.
import { posix } from 'node:path';

export const FOLDER = 'folder';

/** By path, or by what follows the path of its top. */
type Tree = Map<string, Buffer | typeof FOLDER>;

/** Each method returns what the filesystem should, or throws the code that it should fail with. */
export class Model {
  entries: Tree = new Map();
  /** Oldest first. */
  trash: { path: string; tree: Tree }[] = [];
  /** Of the root, by name. */
  snapshots = new Map<string, Tree>();
  readonly root: string;

  constructor(root: string) {
    this.root = root;
    this.entries.set('/', FOLDER).set(root, FOLDER);
  }

  below(path: string) {
    return [...this.entries.keys()].filter((other) => other.startsWith(`${path}/`));
  }

  treeAt(path: string): Tree {
    return new Map([path, ...this.below(path)].map((at) => [at.slice(path.length), this.get(at)]));
  }

  keep(path: string) {
    this.trash.push({ path, tree: this.treeAt(path) });
  }

  get(path: string) {
    return this.entries.get(path) ?? fail('ENOENT');
  }

  file(path: string) {
    const entry = this.get(path);
    return entry === FOLDER ? fail('EISDIR') : entry;
  }

  checkParents(path: string, make: boolean) {
    const parent = posix.dirname(path);
    if (parent !== '/') this.checkParents(parent, make);
    if (make && !this.entries.has(parent)) this.entries.set(parent, FOLDER);
    if (this.get(parent) !== FOLDER) fail('ENOTDIR');
  }

  write(path: string, bytes: Buffer, flag: 'w' | 'wx' | 'a') {
    this.checkParents(path, true);
    if (flag === 'wx' && this.entries.has(path)) fail('EEXIST');
    const old = this.entries.has(path) ? this.file(path) : Buffer.alloc(0);
    if (flag === 'w' && old.length > 0) this.keep(path);
    this.entries.set(path, flag === 'a' ? Buffer.concat([old, bytes]) : bytes);
  }

  mkdir(path: string, recursive: boolean) {
    this.checkParents(path, recursive);
    if (this.entries.has(path) && (!recursive || this.get(path) !== FOLDER)) fail('EEXIST');
    this.entries.set(path, FOLDER);
  }

  rm(path: string, recursive: boolean, skipTrash = false) {
    if (this.get(path) === FOLDER && !recursive) fail('EISDIR');
    if (!skipTrash) this.keep(path);
    for (const gone of [path, ...this.below(path)]) this.entries.delete(gone);
  }

  rename(from: string, to: string) {
    this.checkParents(from, false);
    const source = this.get(from);
    this.checkParents(to, false);
    if (to.startsWith(`${from}/`)) fail('EINVAL');
    if (from === to) return;
    const target = this.entries.get(to);
    if (target && (target === FOLDER) !== (source === FOLDER)) {
      fail(target === FOLDER ? 'EISDIR' : 'ENOTDIR');
    }
    if (this.below(to).length > 0) fail('ENOTEMPTY');
    if (target) this.keep(to);
    for (const old of [from, ...this.below(from)]) {
      this.entries.set(to + old.slice(from.length), this.get(old));
      this.entries.delete(old);
    }
  }

  truncate(path: string, length: number) {
    if (length > this.file(path).length) fail('EINVAL');
    if (length < this.file(path).length) this.keep(path);
    this.entries.set(path, this.file(path).subarray(0, length));
  }

  concat(path: string, sources: string[]) {
    this.file(path);
    for (const source of sources) {
      const bytes = this.file(source);
      if (source === path) fail('EINVAL');
      this.write(path, bytes, 'a');
      this.entries.delete(source);
    }
  }

  restore(path: string, target: string) {
    const rest = (entry: { path: string }) => path.slice(entry.path.length);
    const entry =
      this.trash.findLast((one) => path.startsWith(one.path) && one.tree.has(rest(one))) ??
      fail('ENOENT');
    this.checkParents(target, true);
    if (this.entries.has(target)) fail('EEXIST');
    const left: Tree = new Map();
    for (const [at, content] of entry.tree) {
      if (!`${at}/`.startsWith(`${rest(entry)}/`)) left.set(at, content);
      else this.entries.set(target + at.slice(rest(entry).length), content);
    }
    this.trash = this.trash
      .map((one) => (one === entry ? { path: one.path, tree: left } : one))
      .filter(({ tree }) => tree.size > 0);
  }

  emptyTrash() {
    this.trash = [];
  }

  createSnapshot(name: string) {
    if (this.snapshots.has(name)) fail('ESNAPSHOT');
    this.snapshots.set(name, this.treeAt(this.root));
    return `${this.root}/.snapshot/${name}`;
  }

  deleteSnapshot(name: string) {
    if (!this.snapshots.delete(name)) fail('ESNAPSHOT');
  }

  /** An operation that fails changes nothing. */
  attempt(operation: () => unknown) {
    const before = { entries: new Map(this.entries), trash: [...this.trash] };
    try {
      return { value: operation() };
    } catch (code) {
      Object.assign(this, before);
      return { code };
    }
  }
}

function fail(code: string): never {
  throw code;
}

export function bytesIn(tree: Tree) {
  return [...tree.values()].reduce((sum, entry) => sum + (entry === FOLDER ? 0 : entry.length), 0);
}
