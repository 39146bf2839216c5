import { defineJob } from '../define-job.ts';

let pattern: RegExp | undefined;

export default defineJob<string, undefined>({
  map(line, emit, { params, counters }) {
    pattern ??= new RegExp(params.pattern ?? '', params.flags);
    // Unlike `test`, this keeps no position from one line to the next, whatever the flags.
    if (line.search(pattern) < 0) return;
    counters.add('matching lines');
    emit(line, undefined);
  },
});
