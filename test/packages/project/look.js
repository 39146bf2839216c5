// Prints what a task finds in the project's folder, through a program that Hyrax has no hold on.
import { connect } from 'hyrax';

const sc = await connect();
console.log(
  JSON.stringify(await sc.parallelize([''], 1).pipe(['ls', '-A', process.cwd()]).collect()),
);
await sc.close();
