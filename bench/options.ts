import { Command, InvalidArgumentError } from 'commander';
import { type Settings, SIDE_NAMES, type Side } from './harness/row.ts';

export interface Options extends Settings {
  names: string[];
  list?: boolean;
  saved?: boolean;
  write?: boolean;
}

export function parseOptions(): Options {
  const command = new Command('npm run bench --')
    .argument('[row...]', 'the rows to run (default: the whole table)')
    .option('--list', 'name the rows')
    .option('--scale <share>', 'of the full input sizes', positive(Number.isFinite), 1)
    .option('--runs <n>', 'timed runs of each side', positive(Number.isInteger), 3)
    .option(
      '--only <sides>',
      'such as hyrax, or hyrax,spark; skips floors and saves nothing',
      sides,
    )
    .option('--saved', 'print the latest saved results, and run nothing')
    .option('--write', 'draw all saved full-scale results in docs/performance.svg')
    .parse();
  return { ...command.opts<Omit<Options, 'names'>>(), names: command.args };
}

function positive(isValid: (value: number) => boolean): (text: string) => number {
  return (text) => {
    if (isValid(Number(text)) && Number(text) > 0) return Number(text);
    throw new InvalidArgumentError('It must be a number above 0, and runs must be whole.');
  };
}

function sides(text: string): Side[] {
  const names = text.split(',');
  if (names.every((name) => Object.hasOwn(SIDE_NAMES, name)))
    return ['hyrax', ...(names as Side[])];
  throw new InvalidArgumentError(`The sides are ${Object.keys(SIDE_NAMES).join(', ')}.`);
}
