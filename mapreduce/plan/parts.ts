// The names in an output folder, which are Hadoop's.

export const SUCCESS_MARK = '_SUCCESS';

export function partName(partition: number, suffix = ''): string {
  return `part-${String(partition).padStart(5, '0')}${suffix}`;
}
