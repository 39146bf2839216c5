import { render } from 'preact';
import { App } from './app.tsx';
import { takeCarriedSession } from './failover.ts';

takeCarriedSession();
render(<App />, document.body);
