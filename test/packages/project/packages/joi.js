import { connect } from 'hyrax';
import Joi from 'joi';

const schema = Joi.object({
  name: Joi.string().trim().min(2).required(),
  email: Joi.string().email().lowercase(),
  age: Joi.number().integer().min(18),
});

const sc = await connect();
const checked = await sc
  .textFile('file:data/signups.jsonl')
  .map((line) => {
    const { value, error } = schema.validate(JSON.parse(line), { stripUnknown: true });
    return error ? error.message : value;
  })
  .collect();
console.log(checked);
await sc.close();
