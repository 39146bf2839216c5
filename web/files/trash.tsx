import type { JSX } from 'preact';
import { formatDuration, formatSize } from '../../base/units.ts';
import { codeOf } from '../../protocol/errors.ts';
import type { TrashEntry } from '../../protocol/storage.ts';
import type { TrashView } from '../../protocol/views.ts';
import { useLive } from '../live.ts';
import { call } from '../master.ts';
import { Action } from '../parts/action.tsx';
import { Empty, ErrorNotice, Figure, Panel, Table } from '../parts/basics.tsx';
import { dateTime, number } from '../parts/format.ts';
import { linkTo } from '../routes.ts';

const EVERY_MS = 1000;

export function TrashPage({ before }: { before?: number }): JSX.Element {
  const { view, error } = useLive('trash', { before }, () => EVERY_MS);
  if (!view) return <ErrorNotice error={error} />;
  const { keepMs, entries, bytes, space } = view.totals;
  return (
    <>
      <header class="heading">
        <h1>Trash</h1>
      </header>
      <dl class="figures">
        <Figure label="Entries" value={number(entries)}>
          of all users
        </Figure>
        <Figure label="Data" value={formatSize(bytes)}>
          of all users
        </Figure>
        <Figure label="Space" value={formatSize(space)}>
          with its replicas
        </Figure>
        <Figure label="Kept for" value={keepMs > 0 ? formatDuration(keepMs) : 'Off'}>
          {keepMs > 0 && 'or until the disks are full'}
        </Figure>
      </dl>
      <Panel title="What you can restore">
        <Entries view={view} isFirstPage={before === undefined} />
      </Panel>
    </>
  );
}

function Entries({ view, isFirstPage }: { view: TrashView; isFirstPage: boolean }): JSX.Element {
  const { entries, hasMore, totals } = view;
  if (totals.keepMs === 0) {
    return (
      <Empty title="The trash is off" command="dfs cluster start --keep-removed 1d">
        What is removed is deleted for good. To keep it for a day, start the master so:
      </Empty>
    );
  }
  if (entries.length === 0 && isFirstPage) {
    return <Empty title="Your trash is empty">What you remove or overwrite appears here.</Empty>;
  }
  return (
    <>
      <Table label="removed files" columns={['Path', '>Size', 'Removed', 'By', '>Action']}>
        {entries.map((entry) => (
          <Entry key={entry.id} entry={entry} />
        ))}
      </Table>
      {(hasMore || !isFirstPage) && (
        <footer class="pages">
          {!isFirstPage && <a href={linkTo({ view: 'trash' })}>Newest</a>}
          {hasMore && <a href={linkTo({ view: 'trash', before: entries.at(-1)?.id })}>Older</a>}
        </footer>
      )}
    </>
  );
}

function Entry({ entry }: { entry: TrashEntry }): JSX.Element {
  const { path, type, size, removedMs, user } = entry;
  return (
    <tr>
      <th scope="row" class="wide">
        {type === 'directory' ? `${path}/` : path}
      </th>
      <td class="number">{formatSize(size)}</td>
      <td class="quiet">{dateTime(removedMs)}</td>
      <td>{user}</td>
      <td class="number buttons">
        <Action label={`Restore ${path}`} run={() => restore(entry)}>
          Restore
        </Action>
      </td>
    </tr>
  );
}

/** What was overwritten finds its path taken. */
async function restore(entry: TrashEntry, target = entry.path): Promise<void> {
  try {
    await call('restore', { id: entry.id, path: entry.path, target });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
    const other = prompt(`${target} exists. Restore this one as:`, `${target}.restored`);
    if (other) await restore(entry, other);
  }
}
