import { Program } from '../harness/program.ts';
import type { Scope } from '../harness/scope.ts';
import { compile } from './project.ts';

const CORES = 2;

/** The seconds that a program's callbacks take with no engine, if two cores share them perfectly. */
export async function callbacksAlone(scope: Scope, program: string, file = ''): Promise<number> {
  const floor = new Program(scope, await compile(scope, 'floor'));
  return Number(await floor.ask(program, file)) / CORES;
}
