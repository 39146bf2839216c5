import { useEffect, useState } from 'preact/hooks';
import type { DashboardCalls } from '../protocol/dashboard-calls.ts';
import { codeOf, messageOf } from '../protocol/errors.ts';
import type { ResultOf } from '../protocol/rpc.ts';
import { caller } from './master.ts';
import { Store } from './store.ts';

const EVERY_MS = 500;
/** A frozen master closes no connection, so only a time-out detects it. */
const ask = caller(5000);

/** Set while no leader answers: when one last did, and the masters' own reason if they give one. */
export const outage = new Store<{ sinceMs: number; whyNoLeader?: string } | undefined>(undefined);
let heardMs = Date.now();

export interface Live<View> {
  /** The latest answer. It stays while the master is down. */
  view?: View;
  error?: string;
}

/** Asks until `restMs` gives nothing, never twice at once, and not while the page is hidden. */
export function useLive<Name extends keyof DashboardCalls>(
  name: Name,
  args: Parameters<typeof ask<Name>>[1],
  restMs: (view: ResultOf<DashboardCalls[Name]>) => number | undefined = () => EVERY_MS,
): Live<ResultOf<DashboardCalls[Name]>> {
  const key = JSON.stringify([name, args]);
  const [state, setState] = useState<Live<ResultOf<DashboardCalls[Name]>> & { key?: string }>({});
  useEffect(() => {
    let isWanted = true;
    let timer: number;
    const poll = async (isFirst = false): Promise<void> => {
      let pauseMs: number | undefined = EVERY_MS;
      try {
        if (document.hidden && !isFirst) return;
        const view = await ask(name, args);
        heard();
        pauseMs = restMs(view);
        if (isWanted) setState({ key, view });
      } catch (error) {
        if (codeOf(error) === 'EUNREACHABLE') return outage.set({ sinceMs: heardMs });
        if (codeOf(error) === 'ESTANDBY')
          return outage.set({ sinceMs: heardMs, whyNoLeader: messageOf(error) });
        heard();
        if (isWanted) setState({ key, error: messageOf(error) });
      } finally {
        if (isWanted && pauseMs !== undefined) timer = setTimeout(poll, pauseMs);
      }
    };
    void poll(true);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [key]);
  return state.key === key ? state : {};
}

function heard(): void {
  heardMs = Date.now();
  outage.set(undefined);
}
