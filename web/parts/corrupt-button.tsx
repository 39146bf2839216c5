import type { JSX } from 'preact';
import type { ChunkView } from '../../protocol/views.ts';
import { call } from '../master.ts';
import { Action } from './action.tsx';
import { chunkTitle } from './chunk-words.ts';

export function CorruptButton({ chunk }: { chunk: ChunkView }): JSX.Element {
  const intact = chunk.replicas.filter(({ state }) => state === 'good' || state === 'copied');
  const question = 'No other replica is known to be intact, so this may lose the chunk for good.';
  return (
    <Action
      label={`Corrupt a replica: ${chunkTitle(chunk)}`}
      question={intact.length <= 1 ? question : undefined}
      run={() => call('fault', { action: 'corrupt', chunk: chunk.id })}
    >
      Corrupt a replica
    </Action>
  );
}
