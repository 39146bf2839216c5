import { Fragment, type JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatSize } from '../../base/units.ts';
import type { ChunkView, NodeView, ReplicaView } from '../../protocol/views.ts';
import { moveFocusWithArrows } from '../parts/arrow-keys.ts';
import { Badge, Sign } from '../parts/basics.tsx';
import { CHUNK_STATES, chunkTitle, REPLICA_STATES, whereabouts } from '../parts/chunk-words.ts';
import { CorruptButton } from '../parts/corrupt-button.tsx';
import { linkTo } from '../routes.ts';
import { NODE_TONES } from './nodes.tsx';

/** In pixels. The rows get thinner until all fit the height, and then not each can have a label. */
const PITCH = { most: 32, least: 4, height: 400, label: 15 };

interface MapProps {
  nodes: NodeView[];
  chunks: ChunkView[];
  /** The chunks are a few from here and there, and their files' names would only be clutter. */
  isSample: boolean;
  mayBreak: boolean;
}

/** A row for each node and a column for each chunk. Only the replicas are drawn, not the gaps. */
export function ReplicaMap({ nodes, chunks, isSample, mayBreak }: MapProps): JSX.Element {
  const [chosenId, choose] = useState<string>();
  const chosen = chunks.find(({ id }) => id === chosenId);
  const rows = new Map(nodes.map(({ id }, row) => [id, row]));
  const fitting = Math.floor(PITCH.height / nodes.length);
  const pitch = Math.max(PITCH.least, Math.min(PITCH.most, fitting));
  const groups = isSample ? [{ path: '', chunks }] : grouped(chunks);
  const states = new Set(chunks.flatMap(({ replicas }) => replicas.map(({ state }) => state)));
  return (
    <>
      <div
        class={`map ${pitch < PITCH.most ? 'dense' : ''}`}
        style={{ '--rows': nodes.length, '--pitch': `${pitch}px` }}
      >
        <div class="map-nodes" aria-hidden="true">
          {labelled(nodes, pitch).map(({ id, state }) => (
            <div key={id} class={state} style={{ '--row': rows.get(id) }}>
              <Sign tone={NODE_TONES[state]} />
              <span>{id}</span>
            </div>
          ))}
        </div>
        <div class="map-files" role="toolbar" aria-label="Chunks" onKeyDown={moveFocusWithArrows}>
          {groups.map(({ path, chunks: group }, index) => (
            <div key={index} class="map-file" style={{ '--chunks': group.length }}>
              <span class="map-name" title={path}>
                {/[^/]*\/?$/.exec(path)?.[0] || (isSample ? 'a sample' : 'others')}
              </span>
              {group.map((chunk) => (
                <button
                  type="button"
                  key={chunk.id}
                  class={`column ${chunk.state}`}
                  tabIndex={chunk === (chosen ?? chunks[0]) ? 0 : -1}
                  aria-pressed={chunk === chosen}
                  aria-label={`${chunkTitle(chunk)}, ${CHUNK_STATES[chunk.state].word}, on ${whereabouts(chunk)}`}
                  onFocus={() => choose(chunk.id)}
                  onClick={() => choose(chunk.id)}
                >
                  <Marks chunk={chunk} rows={rows} />
                  {isTroubled(chunk) && <Sign tone={CHUNK_STATES[chunk.state].tone} />}
                </button>
              ))}
            </div>
          ))}
        </div>
      </div>
      <ul class="legend">
        {Object.entries(REPLICA_STATES)
          .filter(([state]) => state === 'good' || states.has(state as ReplicaView['state']))
          .map(([state, words]) => (
            <li key={state}>
              <i class={`mark ${state}`} /> {words}
            </li>
          ))}
        {chunks.some(({ replicas }) => replicas.some(({ from }) => from)) && (
          <li>
            <i class="mark source" /> the copy's source
          </li>
        )}
        {[...new Set(chunks.filter(isTroubled).map(({ state }) => state))].map((state) => (
          <li key={state}>
            <Sign tone={CHUNK_STATES[state].tone} /> {CHUNK_STATES[state].word} chunk
          </li>
        ))}
      </ul>
      <footer class="detail">
        {chosen ? (
          <Detail chunk={chosen} mayBreak={mayBreak} />
        ) : (
          <span class="quiet">
            Each column is a chunk. Choose one to see what it is{mayBreak && ', or to corrupt it'}.
          </span>
        )}
      </footer>
    </>
  );
}

function Marks({ chunk, rows }: { chunk: ChunkView; rows: Map<string, number> }): JSX.Element {
  const sources = new Set(chunk.replicas.map(({ from }) => from));
  const marks = chunk.replicas.map(({ node, state, from = '' }) => {
    const [row, source] = [rows.get(node), rows.get(from)];
    if (row === undefined) return null;
    const isSource = state === 'good' && sources.has(node);
    return (
      <Fragment key={node}>
        {source !== undefined && (
          <i
            class="trail"
            style={{ '--row': Math.min(row, source), '--span': Math.abs(row - source) }}
          />
        )}
        <i class={`mark ${isSource ? 'source' : state}`} style={{ '--row': row }} />
      </Fragment>
    );
  });
  return <>{marks}</>;
}

function Detail({ chunk, mayBreak }: { chunk: ChunkView; mayBreak: boolean }): JSX.Element {
  const { word, tone } = CHUNK_STATES[chunk.state];
  const title = chunkTitle(chunk);
  return (
    <>
      <Badge tone={tone}>{word}</Badge>
      <span class="grow">
        {chunk.name ? (
          <a href={linkTo({ view: 'files', path: chunk.name.path })}>{title}</a>
        ) : (
          title
        )}
        , {formatSize(chunk.size)}, on {whereabouts(chunk)}
      </span>
      {mayBreak && <CorruptButton chunk={chunk} />}
    </>
  );
}

/** The nodes whose names have room, those in trouble first. */
function labelled(nodes: NodeView[], pitch: number): NodeView[] {
  const taken: number[] = [];
  for (const isLive of [false, true]) {
    const room = PITCH.label * (isLive && pitch < PITCH.label ? 2 : 1);
    for (const [row, { state }] of nodes.entries()) {
      const hasRoom = taken.every((other) => Math.abs(other - row) * pitch >= room);
      if ((state === 'live') === isLive && hasRoom) taken.push(row);
    }
  }
  return taken.map((row) => nodes[row]);
}

function isTroubled({ state }: ChunkView): boolean {
  return state !== 'healthy' && state !== 'writing';
}

/** The chunks of one file come together. So do neighbours of one chunk each, under their folder. */
function grouped(chunks: ChunkView[]): { path: string; chunks: ChunkView[] }[] {
  const paths = chunks.map(({ name }) => name?.path ?? '');
  const folderOf = (path = ''): string => path.slice(0, path.lastIndexOf('/') + 1);
  const isSingle = (at: number): boolean =>
    paths[at] !== paths[at - 1] && paths[at] !== paths[at + 1];
  const groups: { path: string; chunks: ChunkView[] }[] = [];
  for (const [at, chunk] of chunks.entries()) {
    const folder = folderOf(paths[at]);
    const hasCompany = [at - 1, at + 1].some(
      (next) => isSingle(next) && folderOf(paths[next]) === folder,
    );
    const path = isSingle(at) && hasCompany ? folder : paths[at];
    const last = groups.at(-1);
    if (last?.path === path) last.chunks.push(chunk);
    else groups.push({ path, chunks: [chunk] });
  }
  return groups;
}
