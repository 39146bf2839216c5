import { connect } from 'hyrax';
import { Signup } from '../lib/schemas.ts';

function check(line: string): Signup | string {
  const result = Signup.safeParse(JSON.parse(line));
  return result.success ? result.data : result.error.issues[0].message;
}

const sc = await connect();
console.log(await sc.textFile('file:data/signups.jsonl').map(check).collect());
await sc.close();
