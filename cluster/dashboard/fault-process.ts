// The process behind the dashboard's buttons for nodes.
import { once } from 'node:events';
import { HyraxError, messageOf } from '../../protocol/errors.ts';
import { Home } from '../local/home.ts';
import { LocalCluster } from '../local/local-cluster.ts';
import type { FaultRequest, Outcome } from './fault-buttons.ts';

const [{ home, fault }] = (await once(process, 'message')) as [FaultRequest];
const cluster = new LocalCluster(new Home(home));
const outcome: Outcome = {};
try {
  await (fault.action === 'addNode' ? cluster.addNode() : cluster[fault.action](fault.node));
} catch (error) {
  const code = error instanceof HyraxError ? error.code : 'EIO';
  outcome.error = { code, message: messageOf(error) };
}
process.send?.(outcome, () => process.exit());
