const { connect } = require('hyrax');
const protobuf = require('protobufjs');

async function main() {
  const root = await protobuf.load('data/order.proto');
  const Order = root.lookupType('shop.Order');
  const sc = await connect();
  const encoded = await sc
    .range(3)
    .map((id) =>
      Order.encode({ id, customer: 'ann', price: id / 2 })
        .finish()
        .toString('base64'),
    )
    .collect();
  console.log(encoded);
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
