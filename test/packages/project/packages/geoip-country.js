import geoip from 'geoip-country';
import { connect } from 'hyrax';

// These are looked up in the package's own data files. Nothing is sent to them.
const visitors = ['81.2.69.142', '89.160.20.112', '2001:218::1', '127.0.0.1'];

const sc = await connect();
console.log(
  await sc
    .parallelize(visitors)
    .map((ip) => geoip.lookup(ip)?.country ?? 'unknown')
    .collect(),
);
await sc.close();
