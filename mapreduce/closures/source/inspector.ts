import { type Debugger, type Runtime, Session } from 'node:inspector';

export interface Scope {
  /** V8's name for it: "Closure (outer)", "Block", "Module", "Script", "Global". */
  description: string;
  /** A copy of the variables, but for the global scope, where it is the global object itself. */
  object: Record<string, unknown>;
}

export type Location = Required<Debugger.Location>;

export interface Internals {
  /** Native functions have none. */
  location: Location | undefined;
  /** Innermost first. */
  scopes: Scope[];
  privateFields: Map<string, unknown>;
  isBound: boolean;
}

export type ScriptInfo = Debugger.ScriptParsedEventDataType;

type PropertyList = Runtime.GetPropertiesReturnType & {
  privateProperties?: { name: string; value?: Runtime.RemoteObject }[];
};

const OBJECT_GROUP = 'hyrax-closures';

/** Reads what the language hides. A session with one's own thread answers synchronously. */
class Inspector {
  readonly #session = new Session();
  /** The protocol speaks of objects by id. Real ones pass to and from it through this box. */
  readonly #box: { value?: unknown } = {};
  readonly #boxId: string | undefined;

  constructor() {
    this.#session.connect();
    const name = '__hyraxInspectorBox';
    Reflect.set(globalThis, name, this.#box);
    this.#boxId = this.#post<Runtime.EvaluateReturnType>('Runtime.evaluate', {
      expression: name,
    }).result.objectId;
    Reflect.deleteProperty(globalThis, name);
  }

  internalsOf(fn: object): Internals {
    try {
      const { internalProperties = [], privateProperties = [] } = this.#post<PropertyList>(
        'Runtime.getProperties',
        { objectId: this.#toRemote(fn).objectId, ownProperties: true },
      );
      const internal = new Map(internalProperties.map(({ name, value }) => [name, value]));
      const scopes = internal.get('[[Scopes]]');
      return {
        location: internal.get('[[FunctionLocation]]')?.value,
        scopes: scopes ? Array.from(this.#fromRemote(scopes) as ArrayLike<Scope>) : [],
        privateFields: new Map(
          privateProperties.map(({ name, value }) => [name, value && this.#fromRemote(value)]),
        ),
        isBound: internal.has('[[TargetFunction]]'),
      };
    } finally {
      this.#box.value = undefined;
      this.#post('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
    }
  }

  /**
   * Lists the loaded scripts and reads those that `choose` picks. The debugger is on only for the
   * length of this call, because it slows the program and would stop at `debugger` statements.
   */
  readScripts(choose: (loaded: ScriptInfo[]) => ScriptInfo[]): [ScriptInfo, string][] {
    const loaded: ScriptInfo[] = [];
    const note = ({ params }: { params: ScriptInfo }): number => loaded.push(params);
    this.#session.on('Debugger.scriptParsed', note);
    try {
      this.#post('Debugger.enable');
      return choose(loaded).map((info) => [
        info,
        this.#post<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', {
          scriptId: info.scriptId,
        }).scriptSource,
      ]);
    } finally {
      this.#post('Debugger.disable');
      this.#session.off('Debugger.scriptParsed', note);
    }
  }

  #toRemote(value: object): Runtime.RemoteObject {
    this.#box.value = value;
    return this.#post<Runtime.CallFunctionOnReturnType>('Runtime.callFunctionOn', {
      objectId: this.#boxId,
      functionDeclaration: 'function () { return this.value; }',
      objectGroup: OBJECT_GROUP,
    }).result;
  }

  #fromRemote({ objectId, value, unserializableValue }: Runtime.RemoteObject): unknown {
    this.#post('Runtime.callFunctionOn', {
      objectId: this.#boxId,
      functionDeclaration: 'function (value) { this.value = value; }',
      arguments: [{ objectId, value, unserializableValue }],
    });
    return this.#box.value;
  }

  #post<Result>(method: string, parameters: object = {}): Result {
    let failure: Error | null = null;
    let answer: unknown;
    this.#session.post(method, parameters, (error, result) => {
      failure = error;
      answer = result;
    });
    if (failure) throw failure;
    return answer as Result;
  }
}

let shared: Inspector | undefined;

export function inspector(): Inspector {
  shared ??= new Inspector();
  return shared;
}
