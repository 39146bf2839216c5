import { connect } from 'hyrax';
import * as v from 'valibot';

v.setSpecificMessage(v.email, 'that is no address');

const Signup = v.object({
  name: v.pipe(v.string(), v.trim(), v.minLength(2)),
  email: v.pipe(v.string(), v.email()),
  plan: v.optional(v.picklist(['free', 'pro']), 'free'),
});

const sc = await connect();
const checked = await sc
  .textFile('file:data/signups.jsonl')
  .map((line) => v.safeParse(Signup, JSON.parse(line)))
  .map((result) => (result.success ? result.output : result.issues[0].message))
  .collect();
console.log(checked);
await sc.close();
