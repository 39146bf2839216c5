import type { Context, RDD } from 'hyrax';

export const wordsOf = (line: string): string[] => line.split(' ');
export const withOne = (word: string): [string, number] => [word, 1];
export const add = (a: number, b: number): number => a + b;

export function countWords(sc: Context, input: string): RDD<[string, number]> {
  return sc.textFile(input).flatMap(wordsOf).map(withOne).reduceByKey(add);
}

export function wordCount(sc: Context, input: string, output: string): Promise<void> {
  return countWords(sc, input)
    .map(([word, count]) => `${word}\t${count}`)
    .saveAsTextFile(output);
}
