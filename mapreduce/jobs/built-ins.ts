import { HyraxError, messageOf } from '../../protocol/errors.ts';

export interface BuiltIn {
  summary: string;
  /** Its parts, one after another, are in order. */
  totalOrder?: boolean;
  /** No output is an ordinary answer. */
  mayBeEmpty?: boolean;
  checkParams?(params: ReadonlyMap<string, string>): void;
}

/** Each is an ordinary job's file of that name in built-in/. */
export const BUILT_INS = new Map<string, BuiltIn>([
  ['wordcount', { summary: 'counts each word; splits at white space and keeps case' }],
  [
    'grep',
    {
      summary: 'keeps the lines that match --param pattern=REGEX',
      checkParams: checkPattern,
      mayBeEmpty: true,
    },
  ],
  ['sort', { summary: 'sorts the lines, by code point, across all parts', totalOrder: true }],
  ['inverted-index', { summary: 'lists, for each word, the files that hold it' }],
]);

function checkPattern(params: ReadonlyMap<string, string>): void {
  const pattern = params.get('pattern');
  if (pattern === undefined) {
    throw new HyraxError('EINVAL', 'grep needs a pattern. Add --param pattern=REGEX');
  }
  try {
    new RegExp(pattern, params.get('flags'));
  } catch (error) {
    throw new HyraxError(
      'EINVAL',
      `${messageOf(error)}. grep takes a JavaScript regular expression`,
    );
  }
}
