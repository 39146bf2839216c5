// What can be told of the user's scripts together, without knowing how far they have run.

import { isAbsolute } from 'node:path';
import type { AnyNode } from 'acorn';
import { mentionedBy } from '../driver/exports.ts';
import type { Position } from '../source/call-site.ts';
import { userScripts } from '../source/loaded.ts';
import { fileOf, ownerOfFile, packageFolderOf } from '../source/ownership.ts';
import type { Script } from '../source/script.ts';
import { walk } from '../source/tree.ts';
import { scriptFor } from './bindings.ts';
import { calleeOf, lastNameOf } from './mutations.ts';

export interface Statement {
  script: Script;
  node: AnyNode;
}

let latest: Program | undefined;

/** Every action asks, so each answer is kept until more scripts are loaded. */
export class Program {
  readonly scripts: Script[];
  /** Those that load a module of the user's as they run. */
  readonly importingLate: Script[];
  readonly #imports = new Map<Script, Script[]>();
  readonly #calls = new Map<string, Statement[]>();
  #order: Script[] | undefined;

  private constructor(scripts: Script[]) {
    this.scripts = scripts;
    this.importingLate = scripts.filter(({ text }) => /\bimport\s*\(\s*['"`]\./.test(text));
  }

  /** Scripts that were loaded lately are in it only with `refresh`, which is slow. */
  static loaded(stack: Position[], refresh: boolean): Program {
    const files = stack.map(({ script }) => fileOf(script));
    const caller = files.find((file) => isAbsolute(file) && ownerOfFile(file) === 'user');
    // The package that Node was started with may be the program, or only a launcher such as vitest.
    const isInstalled = caller !== undefined && packageFolderOf(caller) !== undefined;
    const scripts = userScripts(refresh).filter(
      ({ file }) => isInstalled || !file.includes('node_modules'),
    );
    if (latest?.scripts.length !== scripts.length) latest = new Program(scripts);
    return latest;
  }

  /** By the text alone, since most of a project's files need not be parsed. */
  importedBy(script: Script): Script[] {
    let imported = this.#imports.get(script);
    if (!imported) {
      const text = script.text.replace(/\bimport\s*\(/g, '');
      const requests = mentionedBy({ text, importer: script.importer });
      imported = requests.flatMap((request) => scriptFor(request, this.scripts) ?? []);
      this.#imports.set(script, imported);
    }
    return imported;
  }

  /** Each script after those that it imports. */
  inOrder(scripts: Script[]): Script[] {
    if (scripts.length <= 1) return scripts;
    if (!this.#order) {
      const order: Script[] = [];
      const seen = new Set<Script>();
      const visit = (script: Script): void => {
        if (seen.has(script)) return;
        seen.add(script);
        for (const imported of this.importedBy(script)) visit(imported);
        order.push(script);
      };
      for (const script of this.scripts) visit(script);
      this.#order = order;
    }
    return this.#order.filter((script) => scripts.includes(script));
  }

  /** The calls of any function of that name. */
  callsOf(name: string): Statement[] {
    const known = this.#calls.get(name);
    if (known) return known;
    const calls: Statement[] = [];
    for (const script of this.scripts) {
      if (!script.text.includes(name) || !script.program) continue;
      walk(script.program, (node) => {
        const isCall = node.type === 'CallExpression' && lastNameOf(calleeOf(node)) === name;
        if (isCall) calls.push({ script, node });
      });
    }
    this.#calls.set(name, calls);
    return calls;
  }
}
