// Real Hadoop Streaming on its local job runner: one JVM for all the jobs of a file of tests.
import { mkdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { Program } from '../../../bench/harness/program.ts';
import { Scope } from '../../../bench/harness/scope.ts';
import { compileJava, mavenJars } from '../../../bench/peers/java.ts';

/** Its jobs run with `cwd` as their working folder, so give them files from elsewhere. */
export async function startStreaming(folder: string) {
  const jars = await mavenJars('hadoop-streaming', join(import.meta.dirname, 'pom.xml'));
  const classPath = [await compileJava(import.meta.dirname, jars), join(jars, '*')];
  const [cwd, temp] = ['hadoop-cwd', 'hadoop-temp'].map((name) => join(folder, name));
  for (const dir of [cwd, temp]) mkdirSync(dir);
  const options = ['-XX:TieredStopAtLevel=1', `-Djava.io.tmpdir=${temp}`];
  const argv = ['java', ...options, '-cp', classPath.join(delimiter), 'StreamingRunner'];

  let release = () => {};
  let java: Program;
  const ended = Scope.during((scope) => {
    java = new Program(scope, { name: 'Hadoop Streaming', argv, cwd, env: { LC_ALL: 'C.UTF-8' } });
    return new Promise<void>((resolve) => {
      release = resolve;
    });
  });
  return {
    async run(args: string[]) {
      const [code, ...totals] = (await java.ask(...args.map(encodeURIComponent))).split('\t');
      const counters = totals
        .filter((total) => !/^(org\.apache\.|Shuffle Errors)/.test(total))
        .map((total) => total.split('='))
        .map(([name, total]) => [name, Number(total)]);
      return { code: Number(code), counters: Object.fromEntries(counters) };
    },
    stop() {
      release();
      return ended;
    },
  };
}
