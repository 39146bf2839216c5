import { connect } from 'hyrax';
import { addExtension, Packr } from 'msgpackr';

class Price {
  constructor(cents) {
    this.cents = cents;
  }
}

addExtension({
  Class: Price,
  type: 11,
  write: (price) => price.cents,
  read: (cents) => new Price(cents),
});
const packr = new Packr({ useRecords: false });

const sc = await connect();
const packed = sc
  .parallelize([250, 1999])
  .map((cents) => packr.pack({ item: 'lamp', price: new Price(cents) }));
console.log(await packed.map((bytes) => bytes.toString('hex')).collect());
console.log(await packed.map((bytes) => packr.unpack(bytes).price instanceof Price).collect());
await sc.close();
