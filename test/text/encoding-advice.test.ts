import iconv from 'iconv-lite';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { rejection } from '../support/runs';

async function advise(bytes: Buffer) {
  const { message } = await rejection(from(bytes).text().toArray());
  const [, names, encoding] = /may be in (.*): set encoding: '(.*?)'/.exec(message);
  return { names: names.split(/, | or /), encoding };
}

const JAPANESE = [
  '1,山田太郎,東京都新宿区',
  '商品名,単価,数量',
  'ご注文ありがとうございます。',
  'ERROR ファイルが見つかりません',
];
const TEXTS = {
  gbk: ['1,北京', '姓名,年龄,城市', '张三,男,上海市浦东新区', 'ERROR 连接数据库失败', `${'x'.repeat(5000)},订单已发货`],
  big5: ['姓名,年齡,城市', '陳大文,男,台北市信義區', 'ERROR 無法連線到資料庫', '謝謝您的訂購，商品將於明天寄出。'],
  shift_jis: [...JAPANESE, '0001,ｶ)ﾔﾏﾀﾞｼｮｳｼﾞ,5000'],
  'euc-jp': JAPANESE,
  'euc-kr': [
    '이름,나이,도시',
    '김민수,남,서울특별시 강남구',
    'ERROR 파일을 찾을 수 없습니다',
    '주문해 주셔서 감사합니다. '.repeat(20),
  ],
  'windows-1251': ['1,Иванов,Москва', 'Файл не найден'],
  'windows-1252': ['café', 'Größe,Maße', 'informações', '£5', '5 €', '20°C', '“quoted” – so'],
};

test.each(Object.entries(TEXTS))('ordinary text in %s is advised one encoding, which reads it', async (name, texts) => {
  for (const text of texts) {
    const bytes = iconv.encode(`id\n${text}\n`, name);
    const { names, encoding } = await advise(bytes);
    expect({ names, lines: await from(bytes, { encoding }).text().toArray() }).toEqual({
      names: [encoding],
      lines: ['id', text],
    });
  }
});

test('bytes that are a word in several encodings are advised each', async () => {
  const bytes = iconv.encode('1,가\n', 'euc-kr');
  const { names, encoding } = await advise(bytes);
  expect(encoding).toBe('euc-kr');
  expect(names).toEqual(expect.arrayContaining(['euc-kr', 'gb18030']));
});
