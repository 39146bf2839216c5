// Closures are how a callback behaves in a task as it does on the driver.
//
// State. The driver keeps a Shipper for its application, and each executor a Receiver. What passes
// between them is a shipment: functions as source, the values that they captured, and references to
// modules.
//
// Events. An action packs the callbacks that have not been sent (driver/), reading their variables
// through V8's inspector (source/). What cannot be copied, and the settings of packages, are sent as
// the statements that made them (replay/). Each attempt of a task revives what it needs (executor/).
//
// Invariants.
// - Each attempt starts from the driver's captured values. Only compiled code, classes, packages,
//   broadcasts and `perExecutor` values last from one attempt to the next.
// - A statement that can act outside its process is never run again.
// - What cannot be made to behave as on the driver is refused, or gets a warning.
import type { BlobId } from '../../protocol/jobs.ts';
import type { ShippedPackage } from '../packages/archive.ts';
import type { InstanceState } from './classes.ts';
import type { Digest } from './digest.ts';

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
  modules: ModuleRef[];
  /** All that the modules need. */
  packages: ShippedPackage[];
  classes: { id: number; prototype: Ref; state: InstanceState }[];
  /** What shipped code reads as `globalThis.name`. */
  globals: [name: string, value: Ref][];
  watches: Watch[];
  /** Set if its one root is a function made of statements that have run on the driver. */
  replay?: Replay;
}

export interface Replay {
  /** Begins a sentence about it: "the statement at top.ts:3". */
  subject: string;
  isAsync: boolean;
  /** Of the driver's object, if it makes one. */
  digest?: Digest;
}

/** A captured value that the user should be told of, if a task changes it. */
export interface Watch {
  part: number;
  /** As "the function given to map at top.ts:12 uses `seen`, which". */
  subject: string;
  /** Of a function: the names of its captured variables, which are what is watched. */
  variables?: string[];
  /** The variables and fields in which the user's code keeps something of a record for the next. */
  kept: string[];
  /** Set for an instance of the user's that is made again, whose state is in `#private` fields. */
  isPrivate?: boolean;
  /**
   * Which changes matter: `any`, where the driver expects to see them; those of `state`, which is not
   * a cache; those of the `numbers` in a random generator; or the `position` of a regular expression.
   */
  changes: 'any' | 'state' | 'numbers' | 'position';
}

export type ModuleRef =
  /** A file below the application's folder of packages. */
  | { kind: 'package'; path: string; loader: Loader }
  /** One of the user's own, and the way to it among the bundle's exports. */
  | { kind: 'bundle'; blob: BlobId; path: string[] };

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
  | { kind: 'export'; module: number; path: string[] }
  /** What the function in another shipment returns. It is called in each attempt that needs it. */
  | { kind: 'remade'; shipment: Shipment }
  /** The same as a handle, whose function is called once in each executor. */
  | { kind: 'perExecutor'; id: number; shipment: Shipment }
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
  readCaptured(): unknown[];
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
