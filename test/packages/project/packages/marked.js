import { connect } from 'hyrax';
import { marked } from 'marked';

marked.use({
  breaks: true,
  renderer: {
    heading({ tokens, depth }) {
      return `<h${depth} class="title">${this.parser.parseInline(tokens)}</h${depth}>`;
    },
  },
});

const sc = await connect();
console.log(
  await sc
    .parallelize(['# A *fine* lamp', 'one\ntwo'])
    .map((text) => marked.parse(text))
    .collect(),
);
await sc.close();
