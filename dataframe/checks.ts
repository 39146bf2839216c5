// Options are checked when a call is made, as those of RDDs are.
import {
  checkBoolean,
  checkOptions,
  checkText,
  checkWhole,
  invalid,
} from '../mapreduce/rdd/checks.ts';
import { describe } from '../mapreduce/records/describe.ts';
import type { CsvOptions, CsvWriteOptions } from './options.ts';

export type Format = 'csv' | 'json' | 'parquet';

type Check = (operation: string, option: string, value: unknown) => unknown;

const character: Check = (operation, option, value) => {
  if (typeof value === 'string' && /^[^\r\n\0]$/.test(value)) return;
  throw invalid(
    `${operation} needs ${option} to be one character, and was given ${describe(value)}`,
  );
};

export function oneOf(...choices: string[]): Check {
  return (operation, option, value) => {
    if (choices.includes(value as string)) return;
    const list = new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(
      choices.map((each) => `'${each}'`),
    );
    throw invalid(`${operation} needs ${option} to be ${list}, and was given ${describe(value)}`);
  };
}

const text: Check = (operation, option, value) => checkText(operation, `${option} as text`, value);

export const checkNames: Check = (operation, option, value) => {
  for (const name of [value].flat()) text(operation, option, name);
};

const parquet: Record<string, Check> = { schema: () => {} };
const json = { ...parquet, encoding: text, strict: checkBoolean };
const READING: Record<Format, Record<string, Check>> = {
  parquet,
  json,
  csv: {
    ...json,
    header: checkBoolean,
    inferSchema: checkBoolean,
    delimiter: character,
    quote: (operation, option, value) => value === '' || character(operation, option, value),
    escape: character,
    skip: checkWhole,
    decimal: oneOf('.', ','),
    dateOrder: oneOf('dmy', 'mdy'),
    nullValue: text,
  },
};

const writing = {
  overwrite: checkBoolean,
  partitionBy: checkNames,
  singleFile: checkBoolean,
  compression: oneOf('gzip', 'none'),
};
const WRITING: Record<Format, Record<string, Check>> = {
  parquet: { ...writing, compression: oneOf('snappy', 'zstd', 'gzip', 'none') },
  json: writing,
  csv: { ...writing, header: checkBoolean, delimiter: character, escapeFormulas: checkBoolean },
};

function checked<Options extends object>(
  operation: string,
  given: Options | undefined,
  checks: Record<string, Check>,
): Options {
  const options = checkOptions<Record<string, unknown>>(
    operation,
    given as Record<string, unknown>,
    Object.keys(checks),
  );
  for (const [option, value] of Object.entries(options))
    if (value !== undefined) checks[option](operation, option, value);
  return { ...options } as Options;
}

export function checkReading(
  operation: string,
  format: Format,
  given: CsvOptions | undefined,
): CsvOptions {
  const options = checked(operation, given, READING[format]);
  if (options.delimiter === (options.quote ?? '"'))
    throw invalid(`${operation} needs delimiter and quote to differ`);
  return options;
}

export function checkWriting(
  operation: string,
  format: Format,
  given: CsvWriteOptions | undefined,
): CsvWriteOptions {
  const options = checked(operation, given, WRITING[format]);
  if (options.singleFile && [options.partitionBy ?? []].flat().length > 0) {
    throw invalid(
      `${operation} cannot write folders with partitionBy into a singleFile. Leave out one of them`,
    );
  }
  return options;
}
