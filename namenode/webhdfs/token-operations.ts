import { invalid } from '../../base/webhdfs/request.ts';
import { MAX_DELEGATION_FIELD_BYTES } from '../../protocol/limits.ts';
import { type Call, change, type Operations } from './operation.ts';

export const tokenOperations: Operations = {
  'GET GETDELEGATIONTOKEN': (call) => {
    const { asked, who, proof, origin, delegations, request } = call;
    // As Hadoop with its security off. A token would outlast --trust-user-name.
    if (proof === 'name') return { Token: null };
    refuseDelegation(call);
    const { localAddress = '', localPort } = request.socket;
    const fields = {
      renewer: asked.text('renewer') ?? '',
      kind: asked.text('kind') ?? `${origin.startsWith('https') ? 'S' : ''}WEBHDFS delegation`,
      // Java picks the token whose service is the IP address and port that it connects to.
      service: asked.text('service') ?? `${localAddress.replace(/^::ffff:/, '')}:${localPort}`,
    };
    for (const [name, value] of Object.entries(fields)) {
      if (Buffer.byteLength(value) > MAX_DELEGATION_FIELD_BYTES) {
        invalid(name, `it may be at most ${MAX_DELEGATION_FIELD_BYTES} bytes long`);
      }
    }
    return change(call, () => ({ Token: { urlString: delegations.issue(who, fields) } }));
  },

  'PUT RENEWDELEGATIONTOKEN': (call) => {
    refuseDelegation(call);
    const token = call.asked.required('token');
    return change(call, () => ({ long: call.delegations.renew(token, call.who) }));
  },

  /** Works in safe mode too, as revoking does. */
  'PUT CANCELDELEGATIONTOKEN': ({ namenode, delegations, asked, who }) => {
    const token = asked.required('token');
    return namenode.metadata.transactions.run(() => delegations.cancel(token, who));
  },
};

/** If one delegation token could make or renew another, a stolen one would never end. */
function refuseDelegation({ proof, asked }: Call): void {
  if (proof === 'delegation') invalid('delegation', `${asked.op} needs the user's own token`);
}
