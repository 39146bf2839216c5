// A thumbnail of each image in a folder. The nodes make them, and need not have sharp installed.
//   npm install sharp
//   dfs run examples/thumbnails.ts IMAGES LOCAL_FOLDER
import { mkdir, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { connect } from 'hyrax';
import sharp from 'sharp';

const [images, folder] = process.argv.slice(2);
if (!images || !folder) {
  console.error('Usage: dfs run thumbnails.ts IMAGES LOCAL_FOLDER');
  process.exit(255);
}

const sc = await connect();

const thumbnails = sc.binaryFiles(images).mapAsync(
  async ([path, bytes]) => {
    try {
      const small = sharp(bytes).rotate().resize(128, 128, { fit: 'inside' });
      return { path, webp: await small.webp().toBuffer() };
    } catch (error) {
      // One file that is no image should not fail the job.
      return { path, problem: String(error) };
    }
  },
  // Each call holds a decoded image.
  { concurrency: 4 },
);

await mkdir(folder, { recursive: true });
for await (const { path, webp, problem } of thumbnails) {
  // With 'wx', two images of one name are an error, and not one thumbnail.
  if (webp) await writeFile(join(folder, `${basename(path)}.webp`), webp, { flag: 'wx' });
  console.log(`${path}\t${problem ?? 'ok'}`);
}
await sc.close();
