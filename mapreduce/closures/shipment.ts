import type { InstanceState } from './classes.ts';

type Primitive = string | number | bigint | boolean | null | undefined;

/** A primitive, or the position of a part in `Shipment.parts`. */
export type Ref = Primitive | { part: number };

/**
 * What a Shipper sends to a Receiver, as `v8.serialize` writes it. The graph of values is a flat
 * list, so that neither side recurses along the user's data.
 */
export interface Shipment {
  roots: Ref[];
  parts: Part[];
  units: Unit[];
  /** Each instance of a unit, as its position in `units`. */
  instances: number[];
  bundles: BundleRef[];
  classes: { id: number; prototype: Ref; state: InstanceState }[];
  /** What shipped code reads as `globalThis.name`. */
  globals: [name: string, value: Ref][];
}

export type Part = Shape & Properties;

export type Shape =
  | { kind: 'object' }
  | { kind: 'array'; length: number; items: Ref[] }
  | { kind: 'map'; keysAndValues: Ref[] }
  | { kind: 'set'; items: Ref[] }
  | { kind: 'error' }
  /** A date, regular expression, boxed primitive or ArrayBuffer, which V8 copies by itself. */
  | { kind: 'cloned'; value: object }
  | { kind: 'view'; type: string; buffer: Ref }
  | { kind: 'url'; type: 'URL' | 'URLSearchParams'; text: string }
  | { kind: 'symbol'; id: number; description: string | undefined }
  | { kind: 'registeredSymbol'; key: string }
  /** Found from a module of Node's, or from `globalThis` when there is none. */
  | { kind: 'builtin'; module: string | undefined; path: string[]; asNamespace?: boolean }
  | { kind: 'export'; bundle: number; loader: Loader; path: string[] }
  /** Stands for `require` or `import()`, and knows only the modules that the function names. */
  | { kind: 'loader'; loader: Loader; modules: [specifier: string, module: Ref][] }
  | { kind: 'handle'; handle: unknown }
  | { kind: 'prototype'; owner: Ref }
  | FunctionShape;

export type Loader = 'import' | 'require';

export interface FunctionShape {
  kind: 'function';
  instance: number;
  member: number;
  /** Needed to evaluate the source, such as the parent of a class. */
  inputs: Ref[];
  /** Bound afterwards, since they may lead back to the function. */
  captured: Ref[];
  privateStatics: Ref[];
}

export interface Properties {
  /** Left out when the part is born with the right one. */
  prototype?: Ref;
  /** Keys and values in turn: the leading properties, as far as they are ordinary. */
  fields?: Ref[];
  described?: Described[];
  inextensible?: true;
  /** Of an instance of a package's class: an array of the methods that it inherits on the driver. */
  methods?: Ref;
}

export type Described = { key: Ref; enumerable: boolean; configurable: boolean } & (
  | { value: Ref; writable: boolean }
  | { get: Ref; set: Ref }
);

/** Functions that are compiled together because they share a variable that one of them assigns. */
export interface Unit {
  /** The names of those variables. */
  shared: string[];
  /** With `shared` declared before it on its first line, the body of a `UnitFactory`. */
  text: string;
  members: { line: number; isMethod: boolean; origin: Origin | undefined }[];
}

export type UnitFactory = () => ((...inputs: unknown[]) => [value: object, Definition])[];

/** The ways into a function that has been evaluated. */
export interface Definition {
  bindCaptured(values: unknown[]): void;
  bindPrivateStatics?(values: unknown[]): void;
  /** A class outlives its shipment, so later code needs a way to the variables that it sees. */
  scope?: ClassScope;
}

export interface ClassScope {
  names: string[];
  evaluate(code: string): unknown;
}

/** Where the text of a function came from. Lines and columns count from zero. */
export type Origin =
  | { kind: 'verbatim'; file: string; line: number; column: number }
  | { kind: 'mapped'; file: string; mappings: Mapping[] };

export type Mapping = [line: number, column: number, originalLine: number, originalColumn: number];

export interface BundleRef {
  hash: string;
  isCommonJs: boolean;
}

/** A bundle is the body of an async function with these parameters. */
export const BUNDLE_PARAMETERS = ['require', '__filename', '__dirname', '__meta', '__deliver'];
