import { connect } from 'hyrax';
import MarkdownIt from 'markdown-it';

const md = new MarkdownIt({ linkify: true, typographer: true }).disable('image');
md.renderer.rules.strong_open = () => '<strong class="loud">';

const sc = await connect();
console.log(
  await sc
    .parallelize(['"Quoted" -- **now** (c)', 'See https://example.com ![x](y.png)'])
    .map((text) => md.render(text))
    .collect(),
);
await sc.close();
