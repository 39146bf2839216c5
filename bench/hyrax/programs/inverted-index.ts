import type { Context } from 'hyrax';
import { add } from './word-count.ts';

type Occurrences = [key: [word: string, document: number], count: number];
type Posting = [document: number, count: number];

export function occurrencesIn(line: string): Occurrences[] {
  const tab = line.indexOf('\t');
  const document = Number(line.slice(0, tab));
  return line
    .slice(tab + 1)
    .split(' ')
    .map((word) => [[word, document], 1]);
}

function byWord([[word, document], count]: Occurrences): [string, Posting] {
  return [word, [document, count]];
}

function entryOf([word, postings]: [string, Posting[]]): string {
  const sorted = postings.toSorted((a, b) => a[0] - b[0]);
  return `${word}\t${sorted.map(([document, count]) => `${document}:${count}`).join(',')}`;
}

export function invertedIndex(sc: Context, input: string, output: string): Promise<void> {
  return sc
    .textFile(input)
    .flatMap(occurrencesIn)
    .reduceByKey(add)
    .map(byWord)
    .groupByKey()
    .map(entryOf)
    .saveAsTextFile(output);
}
