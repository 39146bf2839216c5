const { connect } = require('hyrax');
const sanitizeHtml = require('sanitize-html');

const options = {
  allowedTags: sanitizeHtml.defaults.allowedTags.concat(['img']),
  transformTags: { ol: sanitizeHtml.simpleTransform('ul', {}) },
};

async function main() {
  const sc = await connect();
  const clean = await sc
    .parallelize([
      '<p style="color:red">Hi<marquee>!</marquee></p>',
      '<ol><li><img src="a.png"></li></ol>',
    ])
    .map((html) => sanitizeHtml(html, options))
    .collect();
  console.log(clean);
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
