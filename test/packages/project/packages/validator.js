import { connect } from 'hyrax';
import validator from 'validator';

const sc = await connect();
const emails = await sc
  .parallelize(['Ann.Lee+shop@GMail.com', 'nobody', 'bob@Example.org'])
  .filter(validator.isEmail)
  .map((email) => validator.normalizeEmail(email))
  .collect();
console.log(emails);
await sc.close();
