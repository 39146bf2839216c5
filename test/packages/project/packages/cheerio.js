import * as cheerio from 'cheerio';
import { connect } from 'hyrax';

const pages = [
  '<ul><li><a href="/a">Lamps</a><li><a href="/b">Chairs</a></ul>',
  '<p>See <a href="/c">more</a>',
];

const sc = await connect();
const links = await sc
  .parallelize(pages)
  .flatMap((html) => {
    const $ = cheerio.load(html);
    return $('a')
      .toArray()
      .map((link) => [$(link).text(), $(link).attr('href')]);
  })
  .collect();
console.log(links);
await sc.close();
