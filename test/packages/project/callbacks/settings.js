import { setDefaultOptions, startOfWeek } from 'date-fns';
import { connect } from 'hyrax';
import _ from 'lodash';
import { DateTime, Settings } from 'luxon';
import { marked } from 'marked';

setDefaultOptions({ weekStartsOn: 1 });
Settings.defaultZone = 'Europe/Oslo';
marked.use({ breaks: true });
_.mixin({ twice: (n) => n * 2 });

const sc = await connect();
const answers = await sc
  .parallelize([21])
  .flatMap((n) => [
    startOfWeek(new Date(2024, 2, n)).getDay(),
    DateTime.fromMillis(n).zoneName,
    marked.parseInline('a\nb'),
    _.twice(n),
  ])
  .collect();
console.log(answers.join());
await sc.close();
