import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { guessEncoding } from '../../engine/parse/formats/encodings.js';
import { read } from './harness.js';
import { orders } from './sources.js';

test.each([
  ['windows-1252', '1,café €'],
  ['windows-1252', '1,Tea,£5.00\n2,Cake,£7.50'],
  ['windows-1252', '1,Færøerne\n2,Østrig\n3,Grækenland'],
  ['windows-1252', '1,Österreich\n2,Türkei\n3,Rumänien'],
  ['windows-1252', '1,Doña Ana'],
  ['windows-1250', '1,Łódź\n2,Kraków\n3,Gdańsk'],
  ['windows-1253', '1,Αθήνα\n2,Θεσσαλονίκη'],
  ['shift_jis', '1,東京都の本屋\n2,さいたま市'],
  ['gbk', '1,北京市\n2,黑龙江省'],
  ['euc-kr', '1,서울특별시\n2,부산광역시'],
])('a few lines in %s are recognised: %j', async (encoding, text) => {
  expect((await guessEncoding(iconv.encode(text, encoding))).encoding).toBe(encoding);
});

test('UTF-16 without a byte-order mark is refused with the option that reads it', async () => {
  const content = iconv.encode('id,item\n1,Zoë\n2,tea\n', 'utf-16le');
  await expect(read(content, orders)).rejects.toThrow('--encoding utf-16le');
  expect((await read(content, orders, { encoding: 'utf-16le' })).accepted[0].item).toBe('Zoë');
});
