import { type Command, Option } from 'commander';
import { addressOf, clientCommand, wholeNumber } from '../arguments.ts';
import type { SqlOptions } from './sql-query.ts';

export function addCommands(program: Command): void {
  clientCommand(
    program,
    'sql <query>',
    "run a query whose tables are quoted paths; '-' reads it from standard input",
    `dfs sql "select count(*) from '/data/events.parquet'"`,
  )
    .addOption(
      new Option(
        '--format <name>',
        'how rows are printed, or written (default: table, or as the name of --output says)',
      ).choices(['table', 'csv', 'json', 'parquet']),
    )
    .addOption(
      new Option('--json', 'the same as --format json')
        .implies({ format: 'json' })
        .conflicts('csv'),
    )
    .addOption(new Option('--csv', 'the same as --format csv').implies({ format: 'csv' }))
    .option('--rows <n>', 'the most rows that a table shows', wholeNumber(0), 1000)
    .option('--escape-formulas', 'in CSV, disarm text that a spreadsheet would run')
    .option(
      '--output <path>',
      'store the result: as one file if the name ends in .csv, .tsv, .json, .jsonl or .parquet, else as a folder',
    )
    .option('--overwrite', 'replace the output if it exists, once the query has succeeded')
    .option('--explain', 'show the stages, and run none of them')
    .action(async (query: string, options: SqlOptions, command: Command) =>
      (await import('./sql-query.ts')).runSql(query, options, addressOf(command)),
    );
}
