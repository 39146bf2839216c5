const { XMLParser } = require('fast-xml-parser');
const { connect } = require('hyrax');

const parser = new XMLParser({ ignoreAttributes: false, isArray: (name) => name === 'item' });

async function main() {
  const sc = await connect();
  const orders = await sc
    .parallelize([
      '<order id="1"><item>lamp</item></order>',
      '<order id="2"><item>7</item><item>a &amp; b</item></order>',
    ])
    .map((xml) => parser.parse(xml).order)
    .collect();
  console.log(JSON.stringify(orders));
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
