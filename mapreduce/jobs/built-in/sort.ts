import { defineJob } from '../define-job.ts';

// The shuffle does the sorting.
export default defineJob<string, undefined>({
  map: (line, emit) => emit(line, undefined),
});
