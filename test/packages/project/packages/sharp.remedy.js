import { connect } from 'hyrax';
import sharp from 'sharp';

sharp.concurrency(1);

const photos = await Promise.all(
  ['red', 'teal', 'gold'].map((background) =>
    sharp({ create: { width: 120, height: 80, channels: 3, background } })
      .png()
      .toBuffer(),
  ),
);

const sc = await connect();
sc.setup(() => sharp.concurrency(1));
const thumbnails = await sc
  .parallelize(photos)
  .mapAsync((photo) => sharp(photo).resize(30).webp().toBuffer(), { concurrency: 2 })
  .collect();
for (const thumbnail of thumbnails) {
  const { format, width, height } = await sharp(thumbnail).metadata();
  console.log(format, width, height, thumbnail.length);
}
await sc.close();
