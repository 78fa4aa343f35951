import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files';
import { CUTS, rejection, seededRandom } from '../support/runs';

const WHEN = '[03/Apr/2024:10:00:00 +0200]';
const REQUEST = {
  client: '192.0.2.1',
  user: null,
  time: new Date('2024-04-03T08:00:00Z'),
  method: 'GET',
  path: '/a?b=1',
  protocol: 'HTTP/1.1',
  status: 200,
  bytes: 512,
  referrer: null,
  agent: null,
};
const NO_REQUEST = { method: null, path: null, protocol: null };
const line = (
  rest = '',
  { who = '192.0.2.1 - -', when = WHEN, request = 'GET /a?b=1 HTTP/1.1', answer = '200 512' } = {},
) => `${who} ${when} "${request}" ${answer}${rest}`;

const ACCESS = [
  [line(), {}],
  [line(' "-" "curl/8"'), { agent: 'curl/8' }],
  [line(' "http://a/" "é b" "10.0.0.1" rt=0.2'), { referrer: 'http://a/', agent: 'é b' }],
  [line(' 1532 gzip'), {}],
  [line(' "http://a/"'), { referrer: 'http://a/' }],
  [line(String.raw` "" "say \"hi\" \\ \x22 \xe4"`), { referrer: '', agent: String.raw`say "hi" \ " \xe4` }],
  [line('', { who: '2001:db8::1 - ann' }), { client: '2001:db8::1', user: 'ann' }],
  [line('', { who: '192.0.2.1 - ann lee' }), { user: 'ann lee' }],
  [line('', { who: '192.0.2.1 - ""' }), { user: '' }],
  [line('', { who: '192.0.2.1 id ""' }), { user: '' }],
  [line('', { who: String.raw`192.0.2.1 - \"\"` }), { user: '""' }],
  [line('', { when: '[29/Feb/2024:23:30:00 -0945]' }), { time: new Date('2024-03-01T09:15:00Z') }],
  [line('', { when: '[2024-04-03T08:00:00+00:00]' }), {}],
  [line('', { request: '-', answer: '408 -' }), { ...NO_REQUEST, status: 408, bytes: null }],
  [line('', { request: String.raw`\x16\x03\x01 \"x` }), NO_REQUEST],
  [line('', { request: 'GET /a b HTTP/2' }), { path: '/a b', protocol: 'HTTP/2' }],
  [line('', { request: 'GET /' }), { path: '/', protocol: null }],
];
const COLUMNS = Object.keys(REQUEST);

test.each(CUTS)('access logs are read as servers write them: %j', async (options) => {
  const rows = from(fileOf(joined([...ACCESS.map(([text]) => text), ''])), options).parse('access');
  const expected = ACCESS.map(([, fields]) => ({ ...REQUEST, ...fields }));
  expect(await rows.toArray()).toEqual(expected);
  expect(await rows.select(COLUMNS).toArray()).toEqual(expected);
});

test.each([
  line(' "-" "Mozilla/5.0 (cut'),
  line(' "http://cut'),
  line('', { who: 'example.com:80 192.0.2.1 - -' }),
  line('', { when: '[30/Feb/2024:10:00:00 +0000]' }),
  line('', { answer: '200' }),
])('this is a bad record, and not a shifted row: %s', async (bad) => {
  const file = fileOf(joined([line(), bad]));
  expect(await rejection(from(file).parse('access').countBy('path'))).toMatchObject({ code: 'ERR_NO_MATCH', line: 2 });
  expect(await from(file, { onError: 'skip' }).parse('access').count()).toBe(1);
});

test('mutated access lines give the same rows and errors as bytes and as text', async () => {
  const random = seededRandom(Number(process.env.SEED ?? 1));
  const pick = (list) => list[Math.floor(random() * list.length)];
  const mutate = (text) => {
    const at = Math.floor(random() * (text.length + 1));
    return (
      text.slice(0, at) +
      pick([...' "\\[]-/:+0123469AaéH\t\0', '', '', '- ', 'Feb', '""']) +
      text.slice(at + pick([0, 1, 1, 1, 2, 3]))
    );
  };
  const months = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
  const dated = () =>
    line(' "-" "a"', {
      when: `[${pick([28, 29, 30, 31])}/${pick(months)}/${pick([1900, 2000, 2023, 2100])}:23:59:59 -0100]`,
    });
  const file = fileOf(
    joined(numbered(20_000, (number) => (number % 10 ? mutate(pick(ACCESS.slice(0, 3))[0]) : dated()))),
  );
  const read = async (before) => {
    const bad = [];
    const lines = from(file, { workers: 0, onError: (error) => void bad.push(error.line) });
    return { rows: JSON.stringify(await before(lines).parse('access').select(COLUMNS).toArray()).split('},{'), bad };
  };
  const plain = await read((lines) => lines.text());
  expect(Math.min(plain.rows.length, plain.bad.length)).toBeGreaterThan(5000);
  expect(await read((lines) => lines)).toEqual(plain);
});

test.each([
  ['Apr  3 10:00:00 web sshd[812]: Accepted: key', ['Apr  3 10:00:00', 'web', 'sshd', '812', 'Accepted: key']],
  ['<34>Oct 11 22:14:15 web kernel: [ 1.5] up', ['Oct 11 22:14:15', 'web', 'kernel', null, '[ 1.5] up']],
  ['Apr  3 10:00:00 web last message repeated', ['Apr  3 10:00:00', 'web', null, null, 'last message repeated']],
  ['Apr  3 10:00:00 cron[1]: ran', ['Apr  3 10:00:00', null, 'cron', '1', 'ran']],
  [
    '2024-04-03T10:00:00.5+02:00 web postfix/smtpd[7]:',
    ['2024-04-03T10:00:00.5+02:00', 'web', 'postfix/smtpd', '7', ''],
  ],
  [
    String.raw`<165>1 2024-04-03T10:00:00Z web app - ID47 [a@1 k="x\] y"][b@2] hi`,
    ['2024-04-03T10:00:00Z', 'web', 'app', null, 'hi'],
  ],
  ['<165>1 - - app 9 - -', [null, null, 'app', '9', '']],
])('syslog: %s', async (text, [time, host, app, pid, message]) => {
  expect(await from(fileOf(text)).parse('syslog').toArray()).toEqual([{ time, host, app, pid, message }]);
});

test('logfmt gives keys and values as strings, and refuses what has none', async () => {
  const lines = [
    String.raw`level=info msg="a \"b\"\n\u00e9" url=/x?y=1 empty= flag __proto__=p`,
    'just words',
    'msg="cut',
  ];
  const bad = [];
  const rows = from(fileOf(joined(lines)), { onError: (error) => void bad.push([error.code, error.line]) }).parse(
    'logfmt',
  );
  expect((await rows.toArray()).map(Object.entries)).toEqual([
    [
      ['level', 'info'],
      ['msg', 'a "b"\né'],
      ['url', '/x?y=1'],
      ['empty', ''],
      ['flag', ''],
      ['__proto__', 'p'],
    ],
  ]);
  expect(bad).toEqual([
    ['ERR_NO_MATCH', 2],
    ['ERR_NO_MATCH', 3],
  ]);
});

test.each(CUTS)('a RegExp gives a row of its named groups: %j', async (options) => {
  const pattern = /^(?<level>\w+)(?: (?<ms>\S+))?(?: (?<note>.*))?$/g;
  const parsed = (text, columns) => from(fileOf(text), options).parse(pattern, { columns }).toArray();
  expect(await parsed('INFO 12 up\nWARN\n', { ms: 'number' })).toEqual([
    { level: 'INFO', ms: 12, note: 'up' },
    { level: 'WARN', ms: null, note: null },
  ]);
  expect(await parsed('a 1\n', { level: (text) => text.length })).toEqual([{ level: 1, ms: '1', note: null }]);
  expect(await rejection(parsed('a\n!\n'))).toMatchObject({ code: 'ERR_NO_MATCH', line: 2 });
  expect(await rejection(parsed('a\nb c\n', { ms: 'number' }))).toMatchObject({ code: 'ERR_INVALID_VALUE', line: 2 });
});

test.each([
  [['acess'], /RegExp with named groups/],
  [[/(\w+)/], /no named group/],
  [[/(?<level>\w+)/, { columns: { levl: 'number' } }], /Did you mean "level"/],
  [['access', { columns: { bytes: 'string' } }], /takes no columns/],
])('parse(%s) is refused', async (given, message) => {
  await expect(
    from(fileOf('a\n'))
      .parse(...given)
      .count(),
  ).rejects.toThrow(message);
});

test.each([
  [(lines) => lines.parse('access').where({ staus: 500 }).count(), /Did you mean "status"/],
  [(lines) => lines.parse('access').take(5).countBy('Path'), /Did you mean "path"/],
  [(lines) => lines.parse('access').select(['path']).top(1, 'bytes').count(), /"path", as select\(\) gives/],
  [(lines) => lines.parse('syslog').summarize({ n: 'count' }, { by: 'hots' }).count(), /Did you mean "host"/],
  [
    (lines) =>
      lines
        .parse(/(?<level>\w+)/)
        .distinct('levl')
        .count(),
    /"level", as parse\(\) gives/,
  ],
])('a field that parse() never gives is refused, even without a line: %s', async (run, message) => {
  expect(await rejection(run(from(fileOf(''))))).toMatchObject({
    code: 'ERR_UNKNOWN_FIELD',
    message: expect.stringMatching(message),
  });
});

test('a field may come from a function, from the line, or from inside a group', async () => {
  const added = from(fileOf(line()))
    .parse('access')
    .filter((row) => Object.assign(row, { k: 'a' }));
  const nested = from(fileOf('{"k":"a"}')).parse(/(?<json>.+)/, { columns: { json: (text) => JSON.parse(text) } });
  const counts = [added.countBy('k'), from(fileOf('k=a')).parse('logfmt').countBy('k'), nested.countBy('json.k')];
  expect(await Promise.all(counts)).toEqual(Array(3).fill(new Map([['a', 1]])));
});
