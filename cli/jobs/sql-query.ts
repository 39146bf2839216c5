import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { type ConnectOptions, connect } from '../../cluster/connect.ts';
import type { Format } from '../../dataframe/checks.ts';
import { DataFrame } from '../../dataframe/frame.ts';
import { linesOf } from '../../dataframe/printing.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { KiB } from '../../protocol/limits.ts';

export interface SqlOptions {
  format?: Format | 'table';
  rows: number;
  escapeFormulas?: boolean;
  output?: string;
  overwrite?: boolean;
  explain?: boolean;
}

const FORMAT_OF_ENDING = new Map<string, Format>([
  ['csv', 'csv'],
  ['tsv', 'csv'],
  ['json', 'json'],
  ['jsonl', 'json'],
  ['ndjson', 'json'],
  ['parquet', 'parquet'],
]);

export async function runSql(
  given: string,
  options: SqlOptions,
  address: ConnectOptions,
): Promise<void> {
  const { output, overwrite, escapeFormulas } = options;
  const ending = /\.(\w+?)(\.gz)?$/i.exec(output ?? '')?.[1].toLowerCase() ?? '';
  const named = FORMAT_OF_ENDING.get(ending);
  const format = options.format ?? named ?? (output === undefined ? 'table' : 'parquet');
  if (format === (output === undefined ? 'parquet' : 'table')) {
    throw new HyraxError(
      'EINVAL',
      `--format ${format} ${output === undefined ? 'needs' : 'does not go with'} --output`,
    );
  }
  if (named && named !== format) {
    throw new HyraxError(
      'EINVAL',
      `the name of --output ends in .${ending}, and the format is ${format}. Change one of them`,
    );
  }
  if (escapeFormulas && format !== 'csv')
    throw new HyraxError('EINVAL', '--escape-formulas is for --format csv');
  const query = given === '-' ? await text(process.stdin) : given;
  const [, explain = '', rest] = /^(\s*explain\s)?(.*)$/is.exec(query) as string[];

  const sc = await connect(address);
  try {
    const frame = sc.sql(rest);
    if (options.explain || explain) await frame.explain();
    else if (format === 'table') await frame.show(options.rows, { truncate: false });
    else if (output === undefined)
      await printAll(linesOf(DataFrame.lineageOf(frame), format as 'csv' | 'json', escapeFormulas));
    else
      await frame.write[format](output, {
        overwrite,
        singleFile: named !== undefined,
        ...(ending === 'tsv' && { delimiter: '\t' }),
        ...(escapeFormulas && { escapeFormulas }),
      });
  } finally {
    await sc.close();
  }
}

async function printAll(pieces: AsyncIterable<string>): Promise<void> {
  let batch = '';
  for await (const piece of pieces) {
    batch += piece;
    if (batch.length < 64 * KiB) continue;
    if (!process.stdout.write(batch)) await once(process.stdout, 'drain');
    batch = '';
  }
  process.stdout.write(batch);
}
