import type { JSX } from 'preact';
import { formatDuration, formatSize } from '../../base/units.ts';
import type { NODE_FAULTS, Tone } from '../../protocol/events.ts';
import type { NodeView } from '../../protocol/views.ts';
import { call } from '../master.ts';
import { Action } from '../parts/action.tsx';
import { Badge, Meter, Table } from '../parts/basics.tsx';
import { number, sentence } from '../parts/format.ts';

const ROWS_IN_VIEW = 10;

export const NODE_TONES: Record<NodeView['state'], Tone> = {
  live: 'good',
  'read-only': 'bad',
  suspect: 'warning',
  dead: 'bad',
  decommissioning: 'warning',
  decommissioned: 'plain',
};

export function NodeTable({
  nodes,
  mayBreak,
}: {
  nodes: NodeView[];
  mayBreak: boolean;
}): JSX.Element {
  const columns = ['Node', 'State', 'Rack', '>Replicas', 'Disk', 'Slots'];
  const isTroubled = ({ state }: NodeView): number => Number(NODE_TONES[state] !== 'good');
  // While all fit on a screen they keep their places, so that no button moves under the pointer.
  const ordered =
    nodes.length > ROWS_IN_VIEW ? nodes.toSorted((a, b) => isTroubled(b) - isTroubled(a)) : nodes;
  return (
    <Table isCapped label="nodes" columns={mayBreak ? [...columns, '>Break it'] : columns}>
      {ordered.map((node) => (
        <NodeRow key={node.id} node={node} mayBreak={mayBreak} />
      ))}
    </Table>
  );
}

function NodeRow({ node, mayBreak }: { node: NodeView; mayBreak: boolean }): JSX.Element {
  const { id, url, state, isUp, rack, replicas, usedBytes, freeBytes, slots, busySlots } = node;
  return (
    <tr>
      <th scope="row" title={url}>
        {id}
      </th>
      <td title={isUp ? node.diskFault : undefined}>
        <Badge tone={NODE_TONES[state]}>{state}</Badge>
      </td>
      <td>{rack}</td>
      <td class="number" data-unit="replicas">
        {number(replicas)}
      </td>
      {isUp ? (
        <>
          <td>
            <Meter part={usedBytes} whole={usedBytes + freeBytes} /> {formatSize(usedBytes)}{' '}
            <span class="quiet">
              {node.diskFault ? 'and takes no more' : `of ${formatSize(usedBytes + freeBytes)}`}
            </span>
          </td>
          <td data-unit="slots">
            <Meter part={busySlots} whole={slots} /> {busySlots}{' '}
            <span class="quiet">of {slots}</span>
          </td>
        </>
      ) : (
        <td colSpan={2} class="quiet">
          silent for {formatDuration(Math.ceil(node.silentMs / 1000) * 1000)}
        </td>
      )}
      {mayBreak && (
        <td class="number buttons">
          {node.isRunning && <FaultButton action="kill" node={id} />}
          {node.isRunning && <FaultButton action={isUp ? 'pause' : 'resume'} node={id} />}
          <FaultButton action="restart" node={id} />
        </td>
      )}
    </tr>
  );
}

function FaultButton(fault: { action: (typeof NODE_FAULTS)[number]; node: string }): JSX.Element {
  const { action, node } = fault;
  return (
    <Action label={`${sentence(action)} ${node}`} run={() => call('fault', { action, node })}>
      {sentence(action)}
    </Action>
  );
}
