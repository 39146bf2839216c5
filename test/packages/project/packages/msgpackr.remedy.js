import { connect } from 'hyrax';
import { addExtension, Packr } from 'msgpackr';

class Price {
  constructor(cents) {
    this.cents = cents;
  }
}

const sc = await connect();
sc.setup(() => {
  addExtension({
    Class: Price,
    type: 11,
    write: (price) => price.cents,
    read: (cents) => new Price(cents),
  });
});
const packr = sc.perExecutor(() => new Packr({ useRecords: false }));
const packed = sc
  .parallelize([250, 1999])
  .map((cents) => packr.value.pack({ item: 'lamp', price: new Price(cents) }));
console.log(await packed.map((bytes) => bytes.toString('hex')).collect());
console.log(
  await packed.map((bytes) => packr.value.unpack(bytes).price instanceof Price).collect(),
);
await sc.close();
