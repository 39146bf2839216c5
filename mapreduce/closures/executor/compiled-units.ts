import { runInThisContext } from 'node:vm';
import type { ClassScope, Origin, Unit, UnitFactory } from '../shipment.ts';
import { type Frame, framesOf } from '../stack.ts';

/** Compiles shipped code, and remembers where it came from in order to read stack traces. */
export class CompiledUnits {
  readonly #scriptNames = new Map<string, string>();
  /** Each attempt asks again for the same units. */
  readonly #namesByUnit = new WeakMap<Unit, string>();
  readonly #membersByScript = new Map<string, Unit['members']>();
  readonly #factories = new Map<string, UnitFactory>();

  /** Code that an earlier shipment brought is reused, along with what V8 has learned about it. */
  compile(unit: Unit): UnitFactory {
    const filename = this.#scriptNameOf(unit);
    const factory =
      this.#factories.get(filename) ?? runInThisContext(codeOf(unit, unit.shared), { filename });
    this.#factories.set(filename, factory);
    return factory;
  }

  /** For a unit that shares variables with a class that is here already. */
  compileBeside(scope: ClassScope, unit: Unit): UnitFactory {
    const added = unit.shared.filter((name) => !scope.names.includes(name));
    const code = `${codeOf(unit, added)}\n//# sourceURL=${this.#scriptNameOf(unit)}`;
    return scope.evaluate(code) as UnitFactory;
  }

  userFrames(error: unknown): string[] {
    return framesOf(error).flatMap((frame) => {
      const place = this.#placeOf(frame);
      if (!place) return [];
      const callee = frame.callee?.replace(/ \[as .*\]$/, '');
      const isNamed = callee && !/(^|\.)(<anonymous>|eval)$/.test(callee);
      return isNamed ? `at ${callee} (${place})` : `at ${place}`;
    });
  }

  #scriptNameOf(unit: Unit): string {
    const known = this.#namesByUnit.get(unit);
    if (known) return known;
    const key = JSON.stringify(unit);
    const name = this.#scriptNames.get(key) ?? `hyrax-shipped-${scriptCount++}`;
    this.#scriptNames.set(key, name);
    this.#namesByUnit.set(unit, name);
    this.#membersByScript.set(name, unit.members);
    return name;
  }

  #placeOf({ script, line, column }: Frame): string | undefined {
    const member = this.#membersByScript.get(script)?.findLast((member) => member.line < line);
    if (!member?.origin) return undefined;
    const original = originalPosition(member.origin, line - 1 - member.line, column - 1);
    return original && `${member.origin.file}:${original[0] + 1}:${original[1] + 1}`;
  }
}

let scriptCount = 0;

function codeOf({ text }: Unit, variables: string[]): string {
  const declaration = variables.length > 0 ? `var ${variables.join(', ')};` : '';
  return `(function () { ${declaration} ${text} })`;
}

function originalPosition(origin: Origin, line: number, column: number): number[] | undefined {
  if (origin.kind === 'verbatim') {
    return [origin.line + line, line === 0 ? origin.column + column : column];
  }
  const { mappings } = origin;
  const nearest = mappings.findLast(([l, c]) => l < line || (l === line && c <= column));
  return (nearest ?? mappings.at(0))?.slice(2);
}
