import { type Command, InvalidArgumentError, Option } from 'commander';
import { MAX_TASKS_PER_STAGE } from '../../protocol/limits.ts';
import { addPair, addressOf, clientCommand, wholeNumber } from '../arguments.ts';
import type { StreamingOptions } from './streaming-job.ts';

/** Hadoop's flags that mean nothing without Hadoop, each with what to do instead. */
const UNSUPPORTED = {
  conf: 'Give each property with -D',
  fs: 'Use --url, or webhdfs:// paths',
  jt: 'Use --url',
  libjars: 'Java classes cannot run here: ship programs with -files',
  inputreader: 'Input is read as lines: have the mapper put records together',
  cacheFile: 'Use -files',
  cacheArchive: 'Use -archives',
  mapdebug: "A failing program's standard error is shown anyway",
  reducedebug: "A failing program's standard error is shown anyway",
};

export function addCommands(program: Command): void {
  const command = clientCommand(
    program,
    'streaming',
    'run a mapper and a reducer in any language, as Hadoop Streaming does',
    'dfs streaming -files map.py,reduce.py -input /books -output /counts -mapper map.py -reducer reduce.py',
  )
    .requiredOption('--input <path...>', 'files, folders or patterns; commas part them too')
    .requiredOption('--output <path>', 'the folder to make')
    .option('--mapper <command>', 'run for each split, with no shell')
    .option('--combiner <command>', "run over a map's sorted output")
    .option('--reducer <command>', 'a command, aggregate or NONE (default: the sorted pairs)')
    .option(
      '--numReduceTasks <n>',
      'how many parts (default: 1); 0 skips the shuffle',
      wholeNumber(0, MAX_TASKS_PER_STAGE),
    )
    .option('-D <key=value>', 'a Hadoop property, or one of your own', addPair)
    .option('--cmdenv <key=value>', "a variable for the programs' environment", addPair)
    .option('--files <a,b#name>', "files or folders for the programs' working folder", addList)
    .option('--file <path...>', 'the same, one by one')
    .option('--archives <a,b#name>', 'zip, jar and tar files to unpack there', addList)
    .option('--partitioner <class>', 'KeyFieldBasedPartitioner or HashPartitioner')
    .option('--inputformat <class>', 'TextInputFormat or KeyValueTextInputFormat')
    .option('--outputformat <class>', 'TextOutputFormat')
    .option('--lazyOutput', 'leave out the parts that would be empty')
    .option('--background', "print the job's id and leave it running")
    .option('--overwrite', 'replace the output if it exists, once the job has succeeded')
    .option('--json', 'print JSON')
    .addOption(new Option('--jobconf <key=value>').argParser(addPair).hideHelp())
    .addOption(new Option('--io <format>').hideHelp())
    .addOption(new Option('--verbose').hideHelp())
    .addHelpText('after', '\nAs on Hadoop, each flag may have one dash.')
    .allowExcessArguments()
    .action(async (options: StreamingOptions) => {
      if (command.args.length > 0) {
        command.error(
          `error: ${JSON.stringify(command.args[0])} belongs to no flag. Put a command in quotes, and part the names after -files with commas alone`,
        );
      }
      await (await import('./streaming-job.ts')).runStreaming(options, addressOf(command));
    });
  for (const [flag, remedy] of Object.entries(UNSUPPORTED)) {
    const refuse = (): never => {
      throw new InvalidArgumentError(`-${flag} is not supported. ${remedy}.`);
    };
    command.addOption(new Option(`--${flag} <value>`).argParser(refuse).hideHelp());
  }
}

function addList(list: string, lists: string[] = []): string[] {
  return [...lists, list];
}
