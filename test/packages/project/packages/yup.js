import { connect } from 'hyrax';
import { number, object, setLocale, string } from 'yup';

setLocale({ number: { min: ({ min }) => `nobody under ${min}` } });

const signup = object({
  name: string().trim().required(),
  email: string().email(),
  age: number().min(18),
});

const sc = await connect();
const checked = await sc
  .textFile('file:data/signups.jsonl')
  .mapAsync((line) => signup.validate(JSON.parse(line)).catch((error) => error.errors))
  .collect();
console.log(checked);
await sc.close();
