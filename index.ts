// The package's whole public surface. Whatever is exported here is kept for good.
export type { FileSystem } from './client/file-system-types.ts';
export { type ConnectOptions, connect } from './cluster/connect.ts';
export type { Context } from './dataframe/context.ts';
export type { DataFrame } from './dataframe/frame.ts';
export type { BadLine, Row } from './dataframe/options.ts';
export { defineJob, type Job, type JobContext } from './mapreduce/jobs/define-job.ts';
export type { RDD } from './mapreduce/rdd/rdd.ts';
export type { Accumulator, Broadcast, PerExecutor, Stats } from './mapreduce/rdd/types.ts';
