// What an exported script learns from the environment that Hadoop Streaming gives it.
import { nameMatcher } from '../../../client/paths/glob.ts';
import { sortableNumber } from './wire.ts';

/** The cluster's own files have bare paths here, and so they do there. */
function withoutCluster(url: string): string {
  return url.replace(/^(?:hdfs|viewfs):(?:\/\/[^/]*)?/, '');
}

function inputs(): string[] {
  // Hadoop escapes the commas within a path.
  const list = process.env.mapreduce_input_fileinputformat_inputdir?.match(/(?:\\.|[^,])+/g) ?? [];
  return list.map((path) => withoutCluster(path.replace(/\\(.)/g, '$1')));
}

const file = withoutCluster(process.env.mapreduce_map_input_file ?? '');
const allInputs = inputs().join(',');

export function inputPathOf(isMap: boolean): string {
  const path = isMap ? file : allInputs;
  if (path !== '') return path;
  const variable = isMap ? 'mapreduce_map_input_file' : 'mapreduce_input_fileinputformat_inputdir';
  throw new Error(
    `The job asks for its inputPath. Outside Hadoop, give it in the variable ${variable}`,
  );
}

/** Whether a path or a pattern names the mapper's file, or a folder above it. */
function namesFile(input: string): boolean {
  const [wanted, names] = [input, file].map((path) =>
    path.split('/').filter((name) => name !== ''),
  );
  for (const [depth, pattern] of wanted.entries()) {
    const name = names[depth] ?? '';
    if (pattern !== name && !nameMatcher(pattern)(name)) return false;
  }
  return true;
}

/** Bytes that sort a mapper's split among all splits as the job's input lists them. */
export function placeInInput(): Buffer {
  const folders = inputs().map((input) =>
    input.replace(/(?<=\/)[^/]*[*?[{].*/s, '').replace(/\/?$/, '/'),
  );
  const matched = inputs().findIndex(namesFile);
  // Hadoop has patterns that we do not, such as {a/b,c}.
  const index =
    matched >= 0 ? matched : folders.findIndex((folder) => `${file}/`.startsWith(folder));
  // What the files of one input share is left out, since every record carries this.
  const rest = file.slice(folders[index]?.length).replaceAll('/', '\x01');
  const start = Number(process.env.mapreduce_map_input_start ?? 0);
  return Buffer.from(`${sortableNumber(index + 1)}${rest}\0${sortableNumber(start)}`);
}
