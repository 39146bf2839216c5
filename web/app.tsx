import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../protocol/errors.ts';
import type { Viewer } from '../protocol/views.ts';
import { moveIfDead } from './failover.ts';
import { FilesPage } from './files/page.tsx';
import { TrashPage } from './files/trash.tsx';
import { JobPage } from './jobs/job-page.tsx';
import { JobList } from './jobs/list.tsx';
import { outage, useLive } from './live.ts';
import { session, signIn, signOut } from './master.ts';
import { ClusterPage } from './overview/page.tsx';
import { actionError } from './parts/action.tsx';
import { Empty, Notice } from './parts/basics.tsx';
import { clockTime, sentence } from './parts/format.ts';
import { ThemeButton } from './parts/theme.tsx';
import { hash, linkTo, type Route, routeOf } from './routes.ts';
import { useStore } from './store.ts';

/** On a view that no longer changes, this is what notices a lost master or an ended session. */
const VIEWER_EVERY_MS = 2000;

export function App(): JSX.Element | null {
  const address = useStore(hash);
  const current = useStore(session);
  const code = /^#code=(\w+)$/.exec(address)?.[1];
  const [refusal, setRefusal] = useState<string>();
  useEffect(() => {
    if (!code) return;
    signIn(code)
      .then(
        () => setRefusal(undefined),
        (error) => setRefusal(messageOf(error)),
      )
      .finally(() => location.replace(linkTo({ view: 'cluster' })));
  }, [code]);
  if (code) return null;
  if (current.token === undefined) return <SignIn whyNot={current.whyNot ?? refusal} />;
  return <Dashboard key={current.token} place={routeOf(address)} />;
}

function SignIn({ whyNot }: { whyNot?: string }): JSX.Element {
  return (
    <main class="sign-in">
      <img src="/ui/icon.svg" alt="" width="48" height="48" />
      <h1>Sign in to Hyrax</h1>
      {whyNot && <Notice tone="warning">{sentence(whyNot)}</Notice>}
      <p>Run this, and open the link that it prints:</p>
      <pre>dfs ui</pre>
      <p class="quiet">
        Away from the cluster's machine, first set <code>DFS_URL</code> to {location.origin} and{' '}
        <code>DFS_TOKEN</code> to your token.
      </p>
    </main>
  );
}

function Dashboard({ place }: { place: Route }): JSX.Element {
  const { view: viewer } = useLive('viewer', {}, () => VIEWER_EVERY_MS);
  const lost = useStore(outage);
  // Each call that fails gives a new `lost`, and so another try.
  useEffect(() => {
    if (lost && viewer) void moveIfDead(viewer.masters);
  }, [lost]);
  const main = useRef<HTMLElement>(null);
  const address = linkTo(place);
  const section = place.view === 'job' ? 'jobs' : place.view;
  useEffect(() => {
    document.title = `${sentence(section)} · Hyrax`;
    // The link that was followed is gone, and the keyboard's place with it.
    if (document.activeElement === document.body) main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [address]);
  const tabs: Route[] = [
    { view: 'cluster' },
    { view: 'files', path: '/' },
    { view: 'trash' },
    { view: 'jobs' },
  ];
  return (
    <>
      <header class="top">
        <span class="brand">
          <img src="/ui/icon.svg" alt="" width="22" height="22" /> Hyrax
        </span>
        <nav aria-label="Views">
          {tabs.map((tab) => (
            <a key={tab.view} href={linkTo(tab)} aria-current={tab.view === section && 'page'}>
              {sentence(tab.view)}
            </a>
          ))}
        </nav>
        <span class="who">{viewer?.user}</span>
        <ThemeButton />
        <button type="button" class="plain" onClick={() => signOut()}>
          Sign out
        </button>
      </header>
      <div class="alerts">
        {lost && (
          <Notice tone="bad">
            <strong>
              {lost.whyNoLeader ? 'There is no leader just now.' : 'The master does not answer.'}
            </strong>{' '}
            This is how things were at {clockTime(lost.sinceMs)}. The page goes on by itself.
            {lost.whyNoLeader && <div>{sentence(lost.whyNoLeader)}</div>}
          </Notice>
        )}
        <ActionError />
      </div>
      <main ref={main} tabIndex={-1} class={lost ? 'stale' : ''}>
        {viewer && <Page place={place} viewer={viewer} />}
      </main>
    </>
  );
}

function ActionError(): JSX.Element | null {
  const text = useStore(actionError);
  if (!text) return null;
  return (
    <Notice tone="warning">
      {sentence(text)}{' '}
      <button type="button" onClick={() => actionError.set(undefined)}>
        Dismiss
      </button>
    </Notice>
  );
}

function Page({ place, viewer }: { place: Route; viewer: Viewer }): JSX.Element {
  if (place.view === 'cluster') return <ClusterPage viewer={viewer} />;
  if (place.view === 'files') return <FilesPage key={place.path} place={place} viewer={viewer} />;
  if (place.view === 'trash') return <TrashPage before={place.before} />;
  if (!viewer.mayRunJobs) {
    return (
      <section class="panel">
        <Empty
          title="This token may not use jobs"
          command={`dfs token create ${viewer.user} --jobs`}
        >
          The administrator can make one that may:
        </Empty>
      </section>
    );
  }
  if (place.view === 'job') return <JobPage key={place.id} id={place.id} />;
  return <JobList before={place.before} />;
}
