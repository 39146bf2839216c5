import type { JSX } from 'preact';
import type { Viewer } from '../../protocol/views.ts';
import { useLive } from '../live.ts';
import { ErrorNotice } from '../parts/basics.tsx';
import { linkTo, type Route } from '../routes.ts';
import { DownloadButton, FileDetails } from './file.tsx';
import { Folder } from './folder.tsx';

const EVERY_MS = 1000;

interface FilesProps {
  place: Extract<Route, { view: 'files' }>;
  viewer: Viewer;
}

export function FilesPage({ place, viewer }: FilesProps): JSX.Element {
  const { path, after, from } = place;
  const { view, error } = useLive('browse', { path, after, from }, () => EVERY_MS);
  const names = path.split('/').filter((name) => name !== '');
  return (
    <>
      <header class="heading">
        <h1 class="crumbs">
          {['Files', ...names].map((name, depth) => {
            const upTo = `/${names.slice(0, depth).join('/')}`;
            if (depth === names.length) return <span key={upTo}>{name}</span>;
            return (
              <span key={upTo}>
                <a href={linkTo({ view: 'files', path: upTo })}>{name}</a>
                <span class="slash"> / </span>
              </span>
            );
          })}
        </h1>
        {view && 'chunks' in view ? (
          <DownloadButton path={path} />
        ) : (
          path !== viewer.home && (
            <a href={linkTo({ view: 'files', path: viewer.home })}>Your home folder</a>
          )
        )}
      </header>
      <ErrorNotice error={error} />
      {view && 'entries' in view && <Folder folder={view} isFirstPage={!after} />}
      {view && 'chunks' in view && (
        <FileDetails file={view} from={from ?? 0} mayBreak={viewer.mayBreak} />
      )}
    </>
  );
}
