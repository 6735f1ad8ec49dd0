// Seeded programs as source text. A shape says what a record is, so that most expressions on it make sense.

/** What every program can use. */
export const PRELUDE = `
  const [NAME, SEPARATOR, SECOND, WANTED] = ['b', ';', 1, new Set(['x', 'é', '1'])];
  const total = (row) => row.n + row.m;
  const same = (value) => value;
  const pickOf = (row, name) => row[name];
  const fieldsOf = (line) => line.split(';');
  const second = (line) => Number(line.split(SEPARATOR)[SECOND]);
  function city({ geo }) { return geo?.city; }
  const tools = { total, label(row) { return this.name(row); }, name: (row) => row.a };
  const helpers = { total, city };
  class Box { constructor(item) { this.item = item; } map(f) { return JSON.stringify([f(1), this.item]); } }
  const readParts = (dir, fs = require('node:fs')) => fs.readdirSync(dir).sort().map((name) => fs.readFileSync(dir + '/' + name, 'utf8'));
  const text = (value) => JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? String(each) : each));
`;

// prettier-ignore
const ROW_READS = [
  'V.a', 'V.n', 'V.m', 'V.b', "V['a']", 'V?.n', 'V[NAME]', 'V.day', 'V.missing', 'V[1]', 'V.length', 'total(V)', 'helpers.total(V)',
  'same(V).m', 'city(V)', 'V.geo?.zip', 'V.geo', 'V.tags?.length', 'V.tags?.[0]', 'WANTED.has(V.a)', '(V.n > 1 ? V : {}).a', '(V ?? 0).b',
  "({ b: 'own', ...V }).b", '[V, 1][0].n', '({ V: V }).V.m', '(V.a, V.n)', 'V.a === V.b', '!V.b', 'typeof V.n', '`${V.a}:${V.n}`',
  'V.n - V.m', 'V.a < V.b', '(V.day) >= new Date(V.day)', 'new Date(V.day) - new Date(V.n) - V.m', '(V.day - V.n).missing()', "'b' in V", "'zip' in (V.geo ?? {})",
];
// prettier-ignore
const ROW_ESCAPES = [
  'text(V)', 'Object.keys(V).length', 'NAME in V', "pickOf(V, 'm')", 'V.geo.city', 'V.a.toUpperCase()', 'tools.label(V)', "V.hasOwnProperty('m')",
  'new Box(V).map(same)', 'new Box(0).map(() => V)', '((row) => row.m)(V)', '({ r: V, get m() { return this.r.m; } }).m', 'text([{}, V].sort(() => -1)[0].b)',
  '(function () { return arguments[0].m; })(V)', 'V[V.a]', "V == '[object Object]'", '[V].map((e, i, all) => all[0].m)[0]', '[V].reduce((a, e) => e, 0).m',
];
// prettier-ignore
const LINE_READS = [
  "V.split(';')[0]", 'V.split(SEPARATOR)[SECOND]', "+V.split(';')[1]", "Number(V.split(';')[3])", "parseFloat(V.split(';')[1])", "parseInt(V.split(';')[1])",
  "parseInt(V.split(';')[1], 10)", "parseInt(V.split(';')[1], 16)", "V.split(';').length", "V.trim().split(';')[2]", "V.split(';').map(Number)[1]", 'fieldsOf(V)[2]',
  "V.slice(0, V.indexOf(';'))", "V.substring(V.indexOf(';') + 1)", "V?.split(/;/)?.[0]", "V.split(' ')[0]", "V.split(';')[2].at(0).length", 'second(V)', 'V.length', 'V',
  "V.split(';', 1)[1]", "V.split(';')[0].missing()", "({ V }).V",
];
const FIELD_READS = [
  'V[0]',
  'V[2]',
  '+V[1]',
  'Number(V[SECOND])',
  'parseFloat(V[3])',
  'V.length',
  'V?.[0]',
  'WANTED.has(V[0])',
  'V[3].length',
  'V.join()',
  'V.at(-1)',
];

const [ROW, LINE, FIELDS, VALUE] = ['row', 'line', 'fields', 'value'].map((kind) => ({ kind }));
const pair = (value) => ({ kind: 'pair', value });
const list = (item) => ({ kind: 'list', item });

/** Gives the body of `async (sc, files, counter) => …`. `files` has a path for each of csv, json and text, and the start of one for output. */
export function programOf({ pick, odds, below }) {
  let names = 0;
  const fresh = () => `v${names++}`;

  function read(v, shape) {
    const from = (templates) =>
      `(${pick(templates)
        .replace('{ V }).V', /^\w+$/.test(v) ? '$&' : '{ V: V }).V')
        .replace(/(?<![\w.])V\b(?!:)/g, v)
        .replace(/(\{ )\w+( \}\))\.V/, `$1${v}$2.${v}`)})`;
    const e = fresh();
    switch (shape.kind) {
      case 'row':
        return from(odds(0.08) ? ROW_ESCAPES : ROW_READS);
      case 'line':
        return from(LINE_READS);
      case 'fields':
        return from(FIELD_READS);
      case 'pair':
        return odds(0.2) ? `${v}[0]` : read(`${v}[1]`, shape.value);
      case 'box':
        return read(`${v}.item`, shape.item);
      case 'both':
        return odds(0.5) ? read(`${v}[0]`, shape.left) : `(${v}[1] && ${read(`${v}[1]`, shape.right)})`;
      case 'list':
        return pick([
          () => `${v}.length`,
          () => `(${v}[0] && ${read(`${v}[0]`, shape.item)})`,
          () => `${v}.map((${e}) => ${read(e, shape.item)})`,
          () => `${v}.reduce((sum, ${e}) => sum + String(${read(e, shape.item)}), '')`,
          () => `${v}.filter((${e}) => ${read(e, shape.item)}).slice(0, 2).map((${e}) => ${read(e, shape.item)})`,
          () =>
            `${v}.sort((${e}, b) => (${read(e, shape.item)} < ${read('b', shape.item)} ? -1 : 1)).map((${e}) => ${read(e, shape.item)})`,
        ])();
      default:
        return v;
    }
  }

  /** A function of one record, in some style. `result` is given a way to read a value from it, and its name. */
  function fn(shape, result) {
    const v = fresh();
    const plain = () => result(() => read(v, shape), v);
    const among = (...values) => result(() => pick(values), v);
    const styles = [
      () => `(${v}) => (${plain()})`,
      () => `(${v}) => (${plain()})`,
      () =>
        `function (${v}) { const kept = ${read(v, shape)}; return ${result(() => pick(['kept', read(v, shape)]), v)}; }`,
      () =>
        `(${v}) => { let other = null; for (const each of [${v}]) other = each; return ${result(() => read('other', shape), v)}; }`,
    ];
    if (odds(0.1)) styles.push(() => `(${v}) => (counter.add(1), ${plain()})`);
    if (shape === ROW)
      styles.push(
        () => `(${v}) => { const { a, b = 'none', ...rest } = ${v}; return ${among('a', 'b', 'rest.n', 'rest.a')}; }`,
        () => `(${v}) => { ${v}.m = ${read(v, shape)}; delete ${v}.a; return ${plain()}; }`,
      );
    if (shape === LINE)
      styles.push(
        () =>
          `(${v}) => { const [a, n, , m] = ${v}.split(';'); return ${among('a', '+n', 'n', 'Number(m)', 'parseFloat(n)', '[1].map(() => a)')}; }`,
        () =>
          `(${v}) => { const f = ${v}.split(';'); if (f.length < 4) return ${among('f[0]', '0')}; const n = f[3]; return ${among('f[2]', '+n', 'n')}; }`,
        () =>
          `(${v}) => { const i = ${v}.indexOf(';'); return ${among(`${v}.slice(0, i)`, `${v}.slice(i + 1)`, `(i < 0 ? '' : ${v}.slice(0, i))`, 'i')}; }`,
      );
    if (shape === FIELDS && odds(0.5)) return `([a, n, ${v}]) => (${among('a', '+n', 'n')})`;
    return pick(styles)();
  }

  function source() {
    const slices = `minPartitions: ${1 + below(2)}`;
    const skip = odds(0.5) ? "onBadRecord: 'skip'" : '';
    const csv = pick([
      '',
      '',
      "nullValue: ['NULL', '0']",
      "nullValue: ''",
      "comment: '#'",
      'quote: false',
      "shortRows: 'pad'",
      "columns: ['m', 'a', 'n']",
      "decimal: ','",
    ]);
    const types = pick(['', "types: { n: 'number', m: 'number' }", "types: { n: 'number', day: 'date' }"]);
    const options = (...parts) => `{ ${parts.filter(Boolean).join(', ')} }`;
    return pick([
      [`sc.csvFile(files.csv, ${options(slices, skip, csv, csv.includes('columns') ? '' : types)})`, ROW],
      [
        `sc.csvFile(files.csv, ${options(slices, skip, 'header: false', 'skipLines: 1', odds(0.5) && "types: { 1: 'number' }")})`,
        odds(0.5) ? FIELDS : ROW,
      ],
      [`sc.csvFile(files.csv, ${options(slices, skip, types, 'withPath: true')})`, pair(ROW)],
      ...Array(2).fill([`sc.jsonFile(files.json, ${options(slices, skip)})`, ROW]),
      ...Array(3).fill([`sc.textFile(files.text, ${options(slices)})`, LINE]),
    ]);
  }

  const key = (value) => `String(${value()}).slice(0, 1)`;
  const STEPS = [
    (s) => [`.filter(${fn(s, (value) => `${value()} != ${pick(['1', "'x'", 'null'])}`)})`, s],
    (s) => [`.map(${fn(s, (value) => `[${value()}, ${value()}]`)})`, VALUE],
    (s) => [`.map(${fn(s, (value) => `[${key(value)}, ${value()}]`)})`, pair(VALUE)],
    (s) => [`.keyBy(${fn(s, key)})`, pair(s)],
    (s) =>
      s !== FIELDS && [`.map(${fn(s, (value, v) => `{ item: ${v}, extra: ${value()} }`)})`, { kind: 'box', item: s }],
    (s) => s !== FIELDS && [`.flatMap(${fn(s, (value, v) => `${value()} ? [${v}, ${v}] : []`)})`, s],
    (s) => [pick(['.coalesce(1)', '.cache()', '.repartition(2)', '.filter(Boolean)', '.sample(true, 1, 7)']), s],
    (s) => ['.zipWithIndex().map(([record, index]) => [index % 2, record])', pair(s)],
    (s) =>
      s === ROW && [
        `.map(${pick(['({ a, ...rest }) => rest', '(row) => ({ ...row })', '(row) => row.geo', '(row) => (row.geo && (row.geo.zip = 1), row)'])})`,
        ROW,
      ],
    (s) => [
      `.groupBy(${fn(s, key)}, 1).map(([, group]) => group${pick(['.reduce((a, b) => a)', '.at(-1)', '.find(Boolean)'])})`,
      s,
    ],
    (s) => [`.groupBy(${fn(s, key)}, 1)`, pair(list(s))],
  ];
  const LINE_STEPS = [
    () => [
      `.map(${pick(["(line) => line.split(';')", 'fieldsOf', '(line) => fieldsOf(line)', "(line) => line.trim().split(';')", "(line) => line.split(';').map(Number)"])})`,
      FIELDS,
    ],
    () => [
      `.flatMap((line) => line${pick([".split(';')", ".split(' ')", '.split(/\\s+/)', '.trim().split(/\\s+/)', ".split(';').filter(Boolean)"])})`,
      VALUE,
    ],
    () => [`.flatMap((line) => line.split(';')).map((word) => [word, 1]).reduceByKey((a, b) => a + b, 1)`, pair(VALUE)],
    () => ['.map((line) => line.trim())', LINE],
    () => [pick(['.map(second)', '.map((line) => second(line))']), VALUE],
  ];
  const PAIR_STEPS = [
    ({ value }) => ['.values()', value],
    ({ value }) => [`.mapValues(${fn(value, (each) => each())})`, pair(VALUE)],
    ({ value }) => ['.groupByKey(1)', pair(list(value))],
    ({ value }) => ['.mapGroups((key, values) => [key, [...values]], 1)', pair(list(value))],
    ({ value }) => [
      `.reduceByKey(${pick(['(a) => a', '(a, b) => b', 'function (a, b) { return a; }'])}, 1)`,
      pair(value),
    ],
    ({ value }) => [`.reduceByKey((a, b) => (${read('a', value)} > ${read('b', value)} ? a : b), 1)`, pair(value)],
    ({ value }) => [
      `.aggregateByKey({ n: 0, last: null }, (t, v) => ({ n: t.n + 1, last: [t.n, ${read('v', value)}] }), (a, b) => ({ n: a.n + b.n, last: ${pick(['b.last', 'a', 'b'])} }), 1)`,
      pair(VALUE),
    ],
    ({ value }) => [
      `.mapValues((v) => [1, String(${read('v', value)})]).reduceByKey(([n, s], b) => [n + b[0], s + n + b[1]], 1)`,
      pair(VALUE),
    ],
    ({ value }) => {
      const [other, right] = source();
      const method = pick(['join', 'leftOuterJoin', 'cogroup']);
      const sides = method === 'cogroup' ? { left: list(value), right: list(right) } : { left: value, right };
      return [`.${method}(${other}.keyBy(${fn(right, key)}), 1)`, pair({ kind: 'both', ...sides })];
    },
  ];

  let [chain, shape] = source();
  for (let left = below(4); left > 0; left--) {
    const own = shape === LINE ? LINE_STEPS : shape.kind === 'pair' ? PAIR_STEPS : STEPS;
    const [step, next] = pick(odds(0.6) ? own : STEPS)(shape) || ['', shape];
    [chain, shape] = [chain + step, next];
  }
  const out = () => `files.out + ${names++} + sc.appName`;
  const save = (path) =>
    `await rdd${shape.kind === 'pair' ? '.values()' : ''}.saveAsJsonFile(${path}).then(() => readParts(${path}))`;
  const action = () =>
    odds(chain.includes('jsonFile') ? 0.3 : 0.02)
      ? save(out())
      : `await rdd${odds(0.1) ? '.count()' : odds(0.1) ? '.collect()' : `.map(${fn(shape, (value) => `[${value()}, ${value()}]`)}).collect()`}`;
  return `const rdd = ${chain}; return [${Array.from({ length: odds(0.2) ? 2 : 1 }, action).join(', ')}];`;
}
