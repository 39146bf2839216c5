import { connect } from 'hyrax';
import { UAParser } from 'ua-parser-js';

const agents = [
  'Mozilla/5.0 (X11; Linux x86_64; rv:125.0) Gecko/20100101 Firefox/125.0',
  'Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/17.4 Mobile/15E148 Safari/604.1',
];
const parser = new UAParser();

const sc = await connect();
const seen = await sc
  .parallelize(agents)
  .map((agent) => {
    const { browser, os } = parser.setUA(agent).getResult();
    return `${browser.name} ${browser.major} on ${os.name}`;
  })
  .collect();
console.log(seen);
await sc.close();
