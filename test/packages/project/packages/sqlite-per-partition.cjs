const Database = require('better-sqlite3');
const { connect } = require('hyrax');

async function main() {
  const sc = await connect();
  const names = await sc
    .textFile('file:data/signups.jsonl')
    .mapPartitions((lines) => {
      const db = new Database(':memory:');
      db.exec('create table signups (doc text)');
      const insert = db.prepare('insert into signups values (?)');
      for (const line of lines) insert.run(line);
      const found = db
        .prepare("select doc ->> 'name' from signups where doc ->> 'age' > 30")
        .pluck()
        .all();
      db.close();
      return found;
    })
    .collect();
  console.log(names);
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
