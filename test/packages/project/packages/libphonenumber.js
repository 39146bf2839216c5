import { connect } from 'hyrax';
import parsePhoneNumber from 'libphonenumber-js/max';

const sc = await connect();
const numbers = await sc
  .parallelize(['(202) 555-0143', '+44 20 7946 0958', 'none'])
  .map((text) => parsePhoneNumber(text, 'US'))
  .filter((phone) => phone?.isPossible())
  .map((phone) => [phone.country, phone.formatInternational(), phone.getType()])
  .collect();
console.log(numbers);
await sc.close();
