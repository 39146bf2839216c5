import type { JSX } from 'preact';
import { counted, formatMode, formatSize } from '../../base/units.ts';
import type { FileStatus } from '../../protocol/storage.ts';
import type { FolderView } from '../../protocol/views.ts';
import { Empty, Panel, Table } from '../parts/basics.tsx';
import { dateTime } from '../parts/format.ts';
import { linkTo } from '../routes.ts';
import { UploadButton, UploadList, uploadAll } from './uploads.tsx';

const ICONS = {
  directory: 'M1.5 3.5h4.5l1.5 2h7v7.5h-13z',
  file: 'M3.5 1.5h6l3 3v10h-9zM9.5 1.5v3h3',
};

export function Folder(props: { folder: FolderView; isFirstPage: boolean }): JSX.Element {
  const { status, entries, hasMore } = props.folder;
  const { path } = status;
  const drop = (event: DragEvent): void => {
    event.preventDefault();
    uploadAll([...(event.dataTransfer?.files ?? [])], path);
  };
  const isAll = props.isFirstPage && !hasMore;
  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: the Upload button does the same
    <div onDragOver={(event) => event.preventDefault()} onDrop={drop}>
      <Panel
        title="Contents"
        note={
          entries.length > 0 && `${counted(entries.length, 'item')}${isAll ? '' : ' on this page'}`
        }
        tools={<UploadButton folder={path} />}
      >
        <UploadList folder={path} />
        {entries.length > 0 ? (
          <Table
            label="contents"
            columns={['Name', '>Size', '>Replicas', 'Owner', 'Mode', 'Modified']}
          >
            {entries.map((entry) => (
              <Entry key={entry.path} entry={entry} />
            ))}
          </Table>
        ) : (
          <Empty title="This folder is empty">Drop files here, or press Upload.</Empty>
        )}
        {!isAll && (
          <footer class="pages">
            {!props.isFirstPage && <a href={linkTo({ view: 'files', path })}>First page</a>}
            {hasMore && (
              <a href={linkTo({ view: 'files', path, after: nameOf(entries[entries.length - 1]) })}>
                Next page
              </a>
            )}
          </footer>
        )}
      </Panel>
    </div>
  );
}

function Entry({ entry }: { entry: FileStatus }): JSX.Element {
  const { path, type, size, replication, owner, mode, modifiedMs } = entry;
  return (
    <tr>
      <th scope="row" class="wide">
        <svg class={`icon ${type}`} viewBox="0 0 16 16" role="img" aria-label={type}>
          <path d={ICONS[type]} />
        </svg>
        <a href={linkTo({ view: 'files', path })}>{nameOf(entry)}</a>
      </th>
      <td class="number">{type === 'file' && formatSize(size)}</td>
      <td class="number">{type === 'file' && replication}</td>
      <td>{owner}</td>
      <td class="quiet mono">{formatMode(mode)}</td>
      <td class="quiet">{dateTime(modifiedMs)}</td>
    </tr>
  );
}

function nameOf({ path }: FileStatus): string {
  return path.slice(path.lastIndexOf('/') + 1);
}
