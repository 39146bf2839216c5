import type { JSX } from 'preact';
import { formatDuration, formatSize } from '../../base/units.ts';
import { KiB } from '../../protocol/limits.ts';
import type { Spread, StageView } from '../../protocol/views.ts';
import { Badge, Panel, Table } from '../parts/basics.tsx';
import { percent } from '../parts/format.ts';

/** A task stands out with this many times the median, if that is enough to matter. */
const SKEW = { factor: 3, leastMs: 1000, leastBytes: 64 * KiB };

export function Skew({ stages }: { stages: StageView[] }): JSX.Element | null {
  const rows = stages.flatMap(({ stageNumber, role, durationsMs, bytes }) =>
    durationsMs && bytes ? [{ stageNumber, role, durationsMs, bytes }] : [],
  );
  if (rows.length === 0) return null;
  return (
    <Panel title="Skew" note="finished tasks, from the least to the most">
      <Table label="skew" columns={['Stage', 'Time', 'Output', 'Verdict']}>
        {rows.map(({ stageNumber, role, durationsMs, bytes }) => {
          const findings = [
            outlier(durationsMs, SKEW.leastMs, 'took', 'as long as'),
            outlier(bytes, SKEW.leastBytes, 'wrote', 'as much as'),
          ].filter((finding) => finding !== undefined);
          return (
            <tr key={stageNumber}>
              <th scope="row">
                Stage {stageNumber} <span class="quiet">{role}</span>
              </th>
              <SpreadCell spread={durationsMs} format={formatDuration} />
              <SpreadCell spread={bytes} format={formatSize} />
              <td class="wide">
                <Badge tone={findings.length > 0 ? 'warning' : 'good'}>
                  {findings.length > 0 ? 'skewed' : 'even'}
                </Badge>{' '}
                {findings.join('; ')}
              </td>
            </tr>
          );
        })}
      </Table>
    </Panel>
  );
}

function SpreadCell(props: { spread: Spread; format(value: number): string }): JSX.Element {
  const { quantiles, median, most } = props.spread;
  return (
    <td>
      <span class="spread" aria-hidden="true">
        {quantiles.map((value, index) => (
          <i key={index} style={{ height: percent(value, most) }} />
        ))}
      </span>
      <span class="quiet">median</span> {props.format(median)}, <span class="quiet">most</span>{' '}
      {props.format(most)}
    </td>
  );
}

function outlier(
  { median, most, topTask }: Spread,
  least: number,
  verb: string,
  comparison: string,
): string | undefined {
  if (most < least || most < SKEW.factor * median) return undefined;
  if (median === 0) return `task ${topTask} ${verb} the most, and half of the tasks nothing`;
  return `task ${topTask} ${verb} ${Math.round(most / median)} times ${comparison} the median`;
}
