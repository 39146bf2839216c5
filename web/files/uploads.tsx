// Uploads go one at a time, and go on while their user looks at other views.
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { formatSize } from '../../base/units.ts';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import { call, upload } from '../master.ts';
import { Meter, Sign, type SignTone } from '../parts/basics.tsx';
import { Store, useStore } from '../store.ts';

/** Of those that went well, only the last few are listed. */
const STORED_SHOWN = 3;

type Progress =
  | { kind: 'sending'; bytes: number }
  | { kind: 'stored'; warning?: string }
  | { kind: 'exists' }
  | { kind: 'failed'; why: string };

interface Transfer {
  id: number;
  file: File;
  folder: string;
  abort: AbortController;
  progress: Progress;
}

const transfers = new Store<Transfer[]>([]);
let queue = Promise.resolve();
let lastId = 0;

addEventListener('beforeunload', (event) => {
  if (transfers.value.some(({ progress }) => progress.kind === 'sending')) event.preventDefault();
});

export function uploadAll(files: File[], folder: string, overwrite = false): void {
  for (const file of files) {
    const [id, abort] = [++lastId, new AbortController()];
    const target = { path: `${folder === '/' ? '' : folder}/${file.name}`, overwrite };
    const tell = (progress: Progress): void =>
      transfers.set(transfers.value.map((one) => (one.id === id ? { ...one, progress } : one)));
    const progress = { kind: 'sending', bytes: 0 } as const;
    transfers.set([...transfers.value, { id, file, folder, abort, progress }]);
    queue = queue
      .then(() => call('checkUpload', target))
      .then(() => upload(file, target, abort.signal, (bytes) => tell({ kind: 'sending', bytes })))
      .then(
        (warning) => tell({ kind: 'stored', warning }),
        (error) =>
          tell(
            codeOf(error) === 'EEXIST'
              ? { kind: 'exists' }
              : { kind: 'failed', why: messageOf(error) },
          ),
      );
  }
}

export function UploadButton({ folder }: { folder: string }): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const chosen = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    uploadAll([...(currentTarget.files ?? [])], folder);
    // So that choosing the same file again is a change too.
    currentTarget.value = '';
  };
  return (
    <>
      <input ref={input} type="file" multiple hidden onChange={chosen} />
      <button type="button" class="primary" onClick={() => input.current?.click()}>
        Upload
      </button>
    </>
  );
}

export function UploadList({ folder }: { folder: string }): JSX.Element {
  const here = useStore(transfers).filter((transfer) => transfer.folder === folder);
  const old = here.filter(({ progress }) => progress.kind === 'stored').slice(0, -STORED_SHOWN);
  return (
    <ul class="uploads" aria-label="Uploads">
      {here
        .filter((transfer) => !old.includes(transfer))
        .map((transfer) => (
          <UploadRow key={transfer.id} transfer={transfer} />
        ))}
    </ul>
  );
}

function UploadRow({ transfer }: { transfer: Transfer }): JSX.Element {
  const { id, file, folder, abort, progress } = transfer;
  const [tone, words] = wordsFor(progress, file);
  const dismiss = (): void => transfers.set(transfers.value.filter((one) => one.id !== id));
  const replace = (): void => {
    dismiss();
    uploadAll([file], folder, true);
  };
  const isSending = progress.kind === 'sending';
  return (
    <li>
      <Sign tone={tone} />
      <span class="grow" aria-live={isSending ? 'off' : 'polite'}>
        <strong>{file.name}</strong>{' '}
        {isSending && <Meter part={progress.bytes} whole={file.size} />} {words}
      </span>
      {progress.kind === 'exists' && (
        <button type="button" onClick={replace}>
          Replace
        </button>
      )}
      <button type="button" class="plain" onClick={isSending ? () => abort.abort() : dismiss}>
        {isSending ? 'Cancel' : 'Dismiss'}
      </button>
    </li>
  );
}

function wordsFor(progress: Progress, { size }: File): [SignTone, string] {
  switch (progress.kind) {
    case 'sending':
      return ['busy', `${formatSize(progress.bytes)} of ${formatSize(size)}`];
    case 'stored':
      return progress.warning ? ['warning', `is ${progress.warning}`] : ['good', 'is stored'];
    case 'exists':
      return ['warning', 'is here already'];
    case 'failed':
      return ['bad', `was not stored: ${progress.why}`];
  }
}
