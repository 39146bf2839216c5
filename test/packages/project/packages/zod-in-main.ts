import { connect } from 'hyrax';
import { z } from 'zod';

async function main(): Promise<void> {
  const youngest = Number(process.env.MIN);
  const Member = z.object({ name: z.string(), age: z.number().min(youngest * 3) });
  const sc = await connect();
  const members = await sc
    .textFile('file:data/signups.jsonl')
    .map((line) => JSON.parse(line))
    .filter((row) => Member.safeParse(row).success)
    .map((row) => Member.parse(row))
    .collect();
  console.log(members);
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
