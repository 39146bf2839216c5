// What becomes of each of Hadoop's properties here, apart from those that settings.ts reads.

/** Scripts still set and read the names of Hadoop 1. */
export const OLD_NAMES = new Map([
  ['mapreduce.job.id', 'mapred.job.id'],
  ['mapreduce.job.name', 'mapred.job.name'],
  ['mapreduce.job.maps', 'mapred.map.tasks'],
  ['mapreduce.job.reduces', 'mapred.reduce.tasks'],
  ['mapreduce.job.output.key.comparator.class', 'mapred.output.key.comparator.class'],
  ['mapreduce.task.id', 'mapred.tip.id'],
  ['mapreduce.task.attempt.id', 'mapred.task.id'],
  ['mapreduce.task.partition', 'mapred.task.partition'],
  ['mapreduce.task.ismap', 'mapred.task.is.map'],
  ['mapreduce.task.output.dir', 'mapred.work.output.dir'],
  ['mapreduce.map.input.file', 'map.input.file'],
  ['mapreduce.map.input.start', 'map.input.start'],
  ['mapreduce.map.input.length', 'map.input.length'],
  ['mapreduce.map.speculative', 'mapred.map.tasks.speculative.execution'],
  ['mapreduce.reduce.speculative', 'mapred.reduce.tasks.speculative.execution'],
  ['mapreduce.map.output.key.field.separator', 'map.output.key.field.separator'],
  ['mapreduce.partition.keypartitioner.options', 'mapred.text.key.partitioner.options'],
  ['mapreduce.partition.keycomparator.options', 'mapred.text.key.comparator.options'],
  ['mapreduce.input.fileinputformat.inputdir', 'mapred.input.dir'],
  ['mapreduce.input.fileinputformat.split.minsize', 'mapred.min.split.size'],
  [
    'mapreduce.input.keyvaluelinerecordreader.key.value.separator',
    'key.value.separator.in.input.line',
  ],
  ['mapreduce.output.fileoutputformat.outputdir', 'mapred.output.dir'],
  ['mapreduce.output.fileoutputformat.compress', 'mapred.output.compress'],
  ['mapreduce.output.fileoutputformat.compress.codec', 'mapred.output.compression.codec'],
  ['mapreduce.output.textoutputformat.separator', 'mapred.textoutputformat.separator'],
]);

export function currentName(name: string): string {
  return [...OLD_NAMES].find(([, old]) => old === name)?.[0] ?? name;
}

const HADOOP_PROPERTY =
  /^(mapreduce|mapred|stream|yarn|dfs|fs|io|hadoop|textinputformat|aggregate)\./;

/** These only tune Hadoop, or ask for what always holds here. */
const HARMLESS =
  /memory|java\.opts|vcores|\.io\.sort\.|^io\.sort\.|shuffle|slowstart|queue|priority|ubertask|jvm|map\.output\.compress|compress\.map\.output|compress(ion)?\.type$|input\.dir\.recursive$|^mapreduce\.framework\.name$/;

/** Ignoring these would change the result. */
const REFUSED =
  /\.class$|\.comparator\.|^textinputformat\.record\.delimiter$|^stream\.recordreader\.|aggregate\.max\.num\.unique\.values$|linerecordreader\.line\.maxlength$|linerecordreader\.maxlength$|^mapreduce\.job\.cache\.|^mapred\.cache\.|^fs\.default/;

/** What to do with a property that nothing here reads. Any but Hadoop's is the user's own. */
export function policyFor(name: string): 'pass' | 'warn' | 'refuse' {
  if (!HADOOP_PROPERTY.test(name) || HARMLESS.test(name)) return 'pass';
  return REFUSED.test(name) ? 'refuse' : 'warn';
}
