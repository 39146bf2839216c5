// Shows what programs print in plain Node and on the cluster, and sorts them by how that went:
//   npx tsx test/packages/main.ts [--plain] [PART-OF-A-NAME...]
import { parseArgs } from 'node:util';
import { CALLBACKS, noticeIn, PACKAGES, RIGHT, remedyOf } from './programs.ts';
import { type Run, Stage } from './stage.ts';

const { values, positionals: parts } = parseArgs({
  options: { plain: { type: 'boolean' } },
  allowPositionals: true,
});
const queue = [...CALLBACKS, ...PACKAGES].filter(
  (file) => parts.length === 0 || parts.some((part) => file.includes(part)),
);
const stage = new Stage();
const verdicts: Record<string, string[]> = {};

const shown = (title: string, run: Run) =>
  `--- ${title}: exit ${run.code}\n${run.stdout}${run.stderr}`;

async function compare(file: string) {
  const plain = await stage.inPlainNode(file);
  let text = shown(`${file} in plain Node`, plain);
  const remedy = remedyOf(file);
  if (values.plain) {
    if (remedy) text += shown(`${remedy} in plain Node`, await stage.inPlainNode(remedy));
  } else {
    const run = await stage.onCluster(file);
    text += shown(`${file} on the cluster`, run);
    if (remedy) text += shown(`${remedy} on the cluster`, await stage.onCluster(remedy));
    const same =
      plain.code === 0 && run.stdout.trimEnd() === (RIGHT[file] ?? plain.stdout.trimEnd());
    const verdict = noticeIn(run) ?? (same ? 'right' : 'silently wrong');
    verdicts[verdict] = [...(verdicts[verdict] ?? []), file];
  }
  console.log(text);
}

async function work() {
  for (let file = queue.shift(); file; file = queue.shift()) await compare(file);
}

// The cluster outlives this process unless it is stopped.
process.once('SIGINT', () => queue.splice(0));
try {
  await stage.prepare();
  if (!values.plain) await stage.startCluster();
  await Promise.all([work(), work()]);
} finally {
  await stage.stop();
}
for (const [verdict, files] of Object.entries(verdicts)) {
  console.log(`${verdict} (${files.length}): ${files.sort().join(' ')}`);
}
