import type { JSX } from 'preact';
import { counted, formatSize } from '../../base/units.ts';
import { type ClusterView, SHOWN, type Viewer } from '../../protocol/views.ts';
import { useLive } from '../live.ts';
import { call } from '../master.ts';
import { Action } from '../parts/action.tsx';
import { Empty, ErrorNotice, Figure, Panel, Sign } from '../parts/basics.tsx';
import { number } from '../parts/format.ts';
import { linkTo } from '../routes.ts';
import { Feed } from './feed.tsx';
import { healthOf } from './health.ts';
import { Masters } from './masters.tsx';
import { NodeTable } from './nodes.tsx';
import { ReplicaMap } from './replica-map.tsx';

export function ClusterPage({ viewer }: { viewer: Viewer }): JSX.Element {
  const { view, error } = useLive('cluster', {});
  if (!view) return <ErrorNotice error={error} />;
  const { masters, nodes, chunks, totals, events } = view;
  const { mayBreak } = viewer;
  const verdict = healthOf(view);
  const nodeCount = Object.values(totals.nodes).reduce((sum, count) => sum + count);
  const isSample = totals.chunks.chunks > SHOWN.chunks;
  const someOf = (shown: number, all: number, noun: string): string | false =>
    shown < all && `${shown} of ${counted(all, noun)}, those in trouble first`;
  return (
    <>
      <header class="heading">
        <h1 aria-live="polite">
          <Sign tone={verdict.tone} /> {verdict.text}
        </h1>
      </header>
      <Figures totals={totals} nodeCount={nodeCount} />
      <div class="beside">
        <div class="stack">
          <Panel
            title="Replicas"
            note={isSample && someOf(chunks.length, totals.chunks.chunks, 'chunk')}
          >
            {chunks.length > 0 ? (
              <ReplicaMap nodes={nodes} chunks={chunks} isSample={isSample} mayBreak={mayBreak} />
            ) : (
              <Empty title="Nothing is stored yet" command="dfs put --chunk-size 256K FILE /books/">
                <a href={linkTo({ view: 'files', path: viewer.home })}>Upload a file</a>, or put
                one, and watch its chunks spread over the nodes.
              </Empty>
            )}
          </Panel>
          <Panel
            title="Nodes"
            note={someOf(nodes.length, nodeCount, 'node')}
            tools={
              mayBreak && (
                <Action run={() => call('fault', { action: 'addNode' })}>Add a node</Action>
              )
            }
          >
            {nodes.length > 0 ? (
              <NodeTable nodes={nodes} mayBreak={mayBreak} />
            ) : (
              <Empty
                title="No node has joined"
                command={`dfs datanode --dir DIR --namenode ${location.origin} --token-file secret`}
              >
                Start one with the secret from the master's folder:
              </Empty>
            )}
          </Panel>
          {masters.length > 1 && <Masters masters={masters} />}
        </div>
        <Feed entries={events} />
      </div>
    </>
  );
}

function Figures(props: { totals: ClusterView['totals']; nodeCount: number }): JSX.Element {
  const { nodes, chunks, slots, busySlots, usedBytes } = props.totals;
  const others = Object.entries(nodes).filter(([state, count]) => state !== 'live' && count > 0);
  const troubled = chunks.underReplicated + chunks.corrupt + chunks.missing;
  const allFine = props.nodeCount > 0 ? 'all reporting' : 'none has joined';
  return (
    <dl class="figures">
      <Figure label="Live nodes" value={`${nodes.live} of ${props.nodeCount}`}>
        {others.map(([state, count]) => `${count} ${state}`).join(', ') || allFine}
      </Figure>
      <Figure label="Chunks" value={number(chunks.chunks)}>
        {troubled > 0 ? `${number(troubled)} short of replicas` : 'none short of replicas'}
      </Figure>
      <Figure label="Data" value={formatSize(chunks.bytes)}>
        {formatSize(usedBytes)} with its replicas
      </Figure>
      <Figure label="Running tasks" value={number(busySlots)}>
        in {counted(slots, 'slot')}
      </Figure>
    </dl>
  );
}
