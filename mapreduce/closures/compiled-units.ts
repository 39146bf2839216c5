import { runInThisContext } from 'node:vm';
import type { Origin, Unit, UnitFactory } from './shipment.ts';
import { type Frame, framesOf } from './stack.ts';

/** Compiles shipped code, and remembers where it came from in order to read stack traces. */
export class CompiledUnits {
  private readonly factories = new Map<string, UnitFactory>();
  private readonly membersByScript = new Map<string, Unit['members']>();
  private readonly compiled = new WeakMap<Unit, UnitFactory>();

  /** Code that an earlier shipment brought is reused, along with what V8 has learned about it. */
  compile(unit: Unit): UnitFactory {
    let factory = this.compiled.get(unit);
    if (factory) return factory;
    const key = JSON.stringify(unit);
    factory = this.factories.get(key);
    if (!factory) {
      const filename = `hyrax-shipped-${scriptCount++}`;
      factory = runInThisContext(unit.text, { filename }) as UnitFactory;
      this.factories.set(key, factory);
      this.membersByScript.set(filename, unit.members);
    }
    this.compiled.set(unit, factory);
    return factory;
  }

  userFrames(stack: string): string[] {
    return framesOf(stack).flatMap((frame) => {
      const place = this.placeOf(frame);
      if (!place) return [];
      const isNamed = frame.callee && !frame.callee.endsWith('<anonymous>');
      return isNamed ? `at ${frame.callee} (${place})` : `at ${place}`;
    });
  }

  private placeOf({ script, line, column }: Frame): string | undefined {
    const member = this.membersByScript.get(script)?.findLast((member) => member.line < line);
    if (!member?.origin) return undefined;
    const original = originalPosition(member.origin, line - 1 - member.line, column - 1);
    return original && `${member.origin.file}:${original[0] + 1}:${original[1] + 1}`;
  }
}

let scriptCount = 0;

function originalPosition(origin: Origin, line: number, column: number): number[] | undefined {
  if (origin.kind === 'verbatim') {
    return [origin.line + line, line === 0 ? origin.column + column : column];
  }
  const { mappings } = origin;
  const nearest = mappings.findLast(([l, c]) => l < line || (l === line && c <= column));
  return (nearest ?? mappings.at(0))?.slice(2);
}
