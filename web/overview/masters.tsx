import type { JSX } from 'preact';
import type { ClusterView } from '../../protocol/views.ts';
import { Badge, Panel, Table } from '../parts/basics.tsx';

const TONES = { leader: 'good', follower: 'plain', down: 'bad' } as const;

export function Masters({ masters }: Pick<ClusterView, 'masters'>): JSX.Element {
  const isOneDown = masters.some(({ role }) => role === 'down');
  return (
    <Panel title="Masters" note={isOneDown && 'the cluster stops if another is lost'}>
      <Table label="masters" columns={['Master', 'Role', 'Address']}>
        {masters.map(({ id, role, url }) => (
          <tr key={id}>
            <th scope="row">{id}</th>
            <td>
              <Badge tone={TONES[role]}>{role}</Badge>
            </td>
            <td>{url}</td>
          </tr>
        ))}
      </Table>
    </Panel>
  );
}
