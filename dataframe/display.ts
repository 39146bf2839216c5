// Tables and schemas as Spark prints them.
import { type Column, sparkNameOf, type Type } from './sql/types.ts';

const LEAST_WIDTH = 3;
const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6]|\p{Emoji_Presentation}/gu;
const ESCAPES = new Map([
  ['\n', '\\n'],
  ['\r', '\\r'],
  ['\t', '\\t'],
]);

/** Shows at most `count` rows, and says so if there are more. With a `width` of 0, no cell is cut. */
export function tableText(names: string[], rows: string[][], count: number, width: number): string {
  const cut = (text: string): string => {
    const characters = [...text];
    if (width === 0 || characters.length <= width) return text;
    return width < 4
      ? characters.slice(0, width).join('')
      : `${characters.slice(0, width - 3).join('')}...`;
  };
  const cells = [
    names.map(printable),
    ...rows.slice(0, count).map((row) => row.map((cell) => cut(printable(cell)))),
  ];
  const widths = names.map((_, at) =>
    cells.reduce((most, row) => Math.max(most, widthOf(row[at])), LEAST_WIDTH),
  );
  const line = (row: string[]): string => {
    const padded = row.map((cell, at) => {
      const padding = ' '.repeat(widths[at] - widthOf(cell));
      return width === 0 ? cell + padding : padding + cell;
    });
    return `|${padded.join('|')}|`;
  };
  const rule = `+${widths.map((each) => '-'.repeat(each)).join('+')}+`;
  const [heading, ...body] = cells.map(line);
  const more =
    rows.length > count ? [`only showing top ${count} ${count === 1 ? 'row' : 'rows'}`] : [];
  return [rule, heading, rule, ...body, rule, ...more].join('\n');
}

/** Data must not steer the terminal. */
function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (control) =>
      ESCAPES.get(control) ?? `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

function widthOf(text: string): number {
  return [...text.replace(/\p{Mn}/gu, '')].length + (text.match(WIDE)?.length ?? 0);
}

export function schemaTree(columns: Column[]): string {
  const lines = (name: string, type: Type, nullness: string, indent: string): string[] => {
    const own = (kind: string): string =>
      `${indent}-- ${printable(name)}: ${kind}${nullness && ` (${nullness} = true)`}`;
    const inner = `${indent}    |`;
    if (typeof type === 'string') return [own(sparkNameOf(type))];
    if ('list' in type)
      return [own('array'), ...lines('element', type.list, 'containsNull', inner)];
    if ('key' in type)
      return [
        own('map'),
        ...lines('key', type.key, '', inner),
        ...lines('value', type.value, 'valueContainsNull', inner),
      ];
    return [
      own('struct'),
      ...type.fields.flatMap((field) => lines(field.name, field.type, 'nullable', inner)),
    ];
  };
  return ['root', ...columns.flatMap(({ name, type }) => lines(name, type, 'nullable', ' |'))].join(
    '\n',
  );
}
