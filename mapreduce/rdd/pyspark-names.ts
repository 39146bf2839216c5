// The methods of PySpark that are not here, each with what to write instead.
import { invalid } from './checks.ts';

/** Names, with spaces between, and their counterpart. */
type Counterparts = Record<string, string>;

export const RDD_COUNTERPARTS: Counterparts = {
  treeReduce: 'Use reduce(fn)',
  treeAggregate: 'Use aggregate(zero, add, merge)',
  reduceByKeyLocally: 'Use reduceByKey(fn).collectAsMap()',
  zipWithUniqueId: 'Use zipWithIndex()',
  groupWith: 'Use cogroup(other), once for each other RDD',
  toLocalIterator: 'Use for await (const record of rdd)',
  mapPartitionsWithSplit: 'Use mapPartitionsWithIndex(fn)',
  collectWithJobGroup: 'Use collect()',
  countApprox: 'Use count()',
  countApproxDistinct: 'Use distinct().count()',
  sumApprox: 'Use sum()',
  meanApprox: 'Use mean()',
  sampleVariance: 'Take stats(), and then variance * count / (count - 1)',
  sampleStdev: 'Take stats(), and then Math.sqrt(variance * count / (count - 1))',
  localCheckpoint: 'Use cache() or checkpoint()',
  'isCheckpointed isLocallyCheckpointed getCheckpointFile getStorageLevel':
    'toDebugString() shows what is cached, and what is read from a checkpoint',
  'saveAsPickleFile saveAsSequenceFile': 'Use saveAsObjectFile(path)',
  'saveAsHadoopFile saveAsNewAPIHadoopFile saveAsHadoopDataset saveAsNewAPIHadoopDataset':
    'Use saveAsTextFile(path), or toDF().write for Parquet, CSV and JSON',
  setName: 'Leave it out: an RDD is named after its call and source line',
  cleanShuffleDependencies: 'Leave it out: a shuffle is freed once no RDD can reach it',
  barrier: 'Use mapPartitions(fn), whose tasks need not start together',
  'withResources getResourceProfile': 'Start the nodes with --slots and --executor-memory',
};

export const CONTEXT_COUNTERPARTS: Counterparts = {
  getOrCreate: 'Use await connect()',
  'pickleFile sequenceFile': 'Use objectFile(path), which reads what saveAsObjectFile wrote',
  binaryRecords: 'Use binaryFiles(path), and cut each Buffer up in flatMap',
  'hadoopFile newAPIHadoopFile hadoopRDD newAPIHadoopRDD':
    'Use textFile(path, { delimiter }), binaryFiles(path), or sc.read for Parquet, CSV and JSON',
  table: "Use sc.sql('select * from NAME')",
  addPyFile: 'Import the module: what a callback uses travels with it',
  'addFile addArchive': 'Read the file on the driver, and use sc.broadcast(contents)',
  setCheckpointDir: 'Leave it out: checkpoint() stores its records in the cluster',
  getCheckpointDir: 'checkpoint() stores its records in the cluster, under no path',
  runJob: 'Use rdd.mapPartitions(fn).collect()',
  setLogLevel: 'Leave it out: only warnings and what callbacks print are shown',
  'setJobGroup setJobDescription addJobTag removeJobTag getJobTags clearJobTags':
    'Leave it out: a job is named after its action and source line',
  'cancelAllJobs cancelJobGroup cancelJobsWithTag setInterruptOnCancel':
    'Use sc.close(), or dfs job kill',
  statusTracker: 'Use dfs job status, or the dashboard',
  'getConf setSystemProperty getSystemProperty setLocalProperty getLocalProperty':
    'Settings are flags of dfs cluster start, and a callback can use any variable of the driver',
  sparkUser: 'A user is known by their token, as in connect({ token })',
  'show_profiles dump_profiles': 'dfs job status shows the time that each stage took',
};

/**
 * Makes a call of each name throw its counterpart. They are answered from behind the prototype, so
 * `in` and completion do not find them, and any other name, such as `then`, stays undefined.
 */
export function answerPySparkNames(prototype: object, counterparts: Counterparts): void {
  const remedies = new Map<string | symbol, string>();
  for (const [names, remedy] of Object.entries(counterparts))
    for (const name of names.split(' ')) remedies.set(name, remedy);
  const get = (target: object, name: string | symbol, receiver: unknown): unknown => {
    if (name in target || !remedies.has(name)) return Reflect.get(target, name, receiver);
    return () => {
      throw invalid(`Hyrax does not have PySpark's ${String(name)}. ${remedies.get(name)}`);
    };
  };
  Object.setPrototypeOf(prototype, new Proxy({}, { get }));
}
