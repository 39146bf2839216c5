export { defineJob, type Job, type JobContext } from './mapreduce/jobs/define-job.ts';
