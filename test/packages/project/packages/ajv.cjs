const Ajv = require('ajv');
const addFormats = require('ajv-formats');
const { connect } = require('hyrax');

const ajv = new Ajv({ allErrors: true, coerceTypes: true, useDefaults: true });
addFormats(ajv);
const validate = ajv.compile({
  type: 'object',
  properties: {
    email: { type: 'string', format: 'email' },
    age: { type: 'integer', minimum: 18 },
    plan: { type: 'string', default: 'free' },
  },
  required: ['email'],
});

async function main() {
  const sc = await connect();
  const checked = await sc
    .textFile('file:data/signups.jsonl')
    .map((line) => JSON.parse(line))
    .map((row) => (validate(row) ? row : ajv.errorsText(validate.errors)))
    .collect();
  console.log(checked);
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
