import { connect } from 'hyrax';
import * as z from 'zod';

const Signup = z
  .object({ name: z.string().min(2), email: z.email(), age: z.number().int() })
  .refine(({ age }) => age >= 18, 'too young');

const sc = await connect();
const checked = await sc
  .textFile('file:data/signups.jsonl')
  .map((line) => Signup.safeParse(JSON.parse(line)))
  .map(({ data, error }) => data ?? error.issues.map((issue) => issue.message))
  .collect();
console.log(checked);
await sc.close();
