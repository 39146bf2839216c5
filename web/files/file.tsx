import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { formatMode, formatSize } from '../../base/units.ts';
import { messageOf } from '../../protocol/errors.ts';
import { type ChunkView, type FileView, type Preview, SHOWN } from '../../protocol/views.ts';
import type { Live } from '../live.ts';
import { call } from '../master.ts';
import { Action } from '../parts/action.tsx';
import { Badge, Empty, Figure, Panel, Scroller, Table } from '../parts/basics.tsx';
import { CHUNK_STATES, REPLICA_STATES } from '../parts/chunk-words.ts';
import { CorruptButton } from '../parts/corrupt-button.tsx';
import { dateTime, number, sentence } from '../parts/format.ts';
import { linkTo } from '../routes.ts';

export function DownloadButton({ path }: { path: string }): JSX.Element {
  const download = async (): Promise<void> => {
    const href = `/ui/download?code=${await call('downloadCode', { path })}`;
    Object.assign(document.createElement('a'), { href, download: '' }).click();
  };
  return (
    <Action class="primary" run={download}>
      Download
    </Action>
  );
}

export function FileDetails(props: {
  file: FileView;
  from: number;
  mayBreak: boolean;
}): JSX.Element {
  const { file, from, mayBreak } = props;
  const { status, chunks, chunkCount } = file;
  const { path, size, chunkSize, replication, owner, group, mode, modifiedMs } = status;
  const columns = ['>Chunk', '>Size', 'State', 'Replicas'];
  const isAll = chunks.length === chunkCount;
  const page = (start: number): string => linkTo({ view: 'files', path, from: Math.max(0, start) });
  return (
    <>
      <dl class="figures">
        <Figure label="Size" value={formatSize(size)}>
          changed {dateTime(modifiedMs)}
        </Figure>
        <Figure label="Chunks" value={number(chunkCount)}>
          of up to {formatSize(chunkSize)}
        </Figure>
        <Figure label="Replicas" value={String(replication)}>
          wanted of each chunk
        </Figure>
        <Figure label="Owner" value={owner}>
          {group}, {formatMode(mode)}
        </Figure>
      </dl>
      {size === 0 ? (
        <section class="panel">
          <Empty title="This file is empty">It has a name, and no chunks.</Empty>
        </section>
      ) : (
        <div class="stack">
          <PreviewPanel key={`${modifiedMs} ${size}`} path={path} />
          <Panel
            title="Chunks"
            note={!isAll && `${number(chunks.length)} of ${number(chunkCount)}`}
          >
            <Table label="chunks" columns={mayBreak ? [...columns, '>Break it'] : columns}>
              {chunks.map((chunk) => (
                <ChunkRow key={chunk.id} chunk={chunk} mayBreak={mayBreak} />
              ))}
            </Table>
            {!isAll && (
              <footer class="pages">
                {from > 0 && <a href={page(from - SHOWN.chunks)}>Earlier chunks</a>}
                {from + chunks.length < chunkCount && (
                  <a href={page(from + SHOWN.chunks)}>Later chunks</a>
                )}
              </footer>
            )}
          </Panel>
        </div>
      )}
    </>
  );
}

function ChunkRow({ chunk, mayBreak }: { chunk: ChunkView; mayBreak: boolean }): JSX.Element {
  const { word, tone } = CHUNK_STATES[chunk.state];
  return (
    <tr>
      <th scope="row" class="number" title={chunk.id}>
        {chunk.name?.index}
      </th>
      <td class="number">{formatSize(chunk.size)}</td>
      <td>
        <Badge tone={tone}>{word}</Badge>
      </td>
      <td class="wide">
        {chunk.replicas.map(({ node, state }) => (
          <span key={node} class="holder">
            <i class={`mark ${state}`} /> {node}{' '}
            {state !== 'good' && <span class="quiet">{REPLICA_STATES[state]}</span>}
          </span>
        ))}
      </td>
      {mayBreak && (
        <td class="number buttons">
          <CorruptButton chunk={chunk} />
        </td>
      )}
    </tr>
  );
}

function PreviewPanel({ path }: { path: string }): JSX.Element {
  const [{ view, error }, setState] = useState<Live<Preview>>({});
  const load = (): Promise<void> =>
    call('preview', { path }).then(
      (preview) => setState({ view: preview }),
      (failure) => setState({ error: messageOf(failure) }),
    );
  useEffect(() => void load(), [path]);
  return (
    <Panel
      title="Preview"
      note={view && `${view.isWhole ? 'the whole file' : 'its start'}, ${view.format}`}
      tools={error && <Action run={load}>Try again</Action>}
    >
      {error ? (
        <Empty title="It cannot be read now">{sentence(error)}</Empty>
      ) : (
        <Scroller label="Start of the file" class="text">
          <pre>{view?.text ?? 'Reading…'}</pre>
        </Scroller>
      )}
    </Panel>
  );
}
