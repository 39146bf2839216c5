const { connect } = require('hyrax');
const semver = require('semver');

const supported = new semver.Range('^1.2.0 || >=3');

async function main() {
  const sc = await connect();
  const versions = await sc
    .parallelize(['v1.10.0', '1.1.9', 'release 3.2', '2.0.0', '1.2.3'])
    .map((text) => semver.coerce(text))
    .filter((version) => supported.test(version))
    .collect();
  console.log(semver.rsort(versions).map((version) => version.format()));
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
