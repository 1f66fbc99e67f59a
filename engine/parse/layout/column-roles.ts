/** What a column's name says that it holds. */
export type Role =
  /** Identifies a thing, so it may be a key: order_id, sku. */
  | 'identifier'
  /** Looks like a number, and is only a label: zip, phone, version. */
  | 'code'
  | 'free text'
  | 'place'
  | 'category'
  | 'moment'
  /** A year, a month's number and the like. */
  | 'period'
  | 'duration'
  | 'coordinate'
  /** A rank, a line's number and the like. */
  | 'row number'
  | 'count'
  | 'money'
  | 'measure'
  | 'unknown';

export const isAmount = (role: Role): boolean => role === 'money' || role === 'measure' || role === 'count';

const any = (words: string): string => `(?:${words.trim().split(/\s+/).join('|')})`;
/** The last word says what a name is about: a `zip_count` is a count, and an `account_balance` money. */
const ending = (words: string): RegExp => new RegExp(`(?:^|_)${any(words)}s?_?\\d?$`);
const holding = (words: string): RegExp => new RegExp(`(?:^|_)${any(words)}s?\\d*(?:_|$)`);

const CODE_WORDS = `zip zipcode postal postcode postalcode post_code plz cep pincode phone telephone telefon tel mobile fax
  version ver release build iban bic swift ssn vat_number account acct card routing sort_code pin fips naics sic icd imei sim house`;
const NUMBERED = any('no nr num number code');

/** The first rule that fits decides. */
const RULES: [Role, RegExp][] = [
  ['row number', /^(row_index|idx|rank|line|seq|sequence)$|_(rank|line|seq|sequence)$/],
  ['count', /^(n|no_of|nr_of|num|number_of|count)_|(^|_)(count|cnt)$/],
  [
    'code',
    new RegExp(
      `(?:^|_)${any(CODE_WORDS)}(?:_?${NUMBERED})?_?\\d?$|^code_postal|邮编|电话|郵便番号|電話|телефон|индекс`,
    ),
  ],
  [
    'identifier',
    /^id_|(^|_)(id|uuid|guid|key|code|ref|reference|no|nr|num|number|sku|cert|certificate|serial|isbn|ean|upc|gtin|barcode|vin|invoice|ticket|iso_?\d?)$/,
  ],
  [
    'identifier',
    /^(user|order|customer|product|item|object|geo|record|row|employee)id$|^(accident|collision)_index$|(nummer|コード|番号|编号|編號|代码|코드|번호)$|^(код|номер)/,
  ],
  ['coordinate', ending('lat latitude lon lng long longitude easting northing')],
  [
    'free text',
    ending(
      'description desc memo note comment remark detail narrative text message title summary payee merchant address footnote verwendungszweck',
    ),
  ],
  ['duration', holding('duration elapsed worked runtime downtime overtime spent taken')],
  [
    'period',
    /^((fiscal|calendar|census)_)?(year|yr|quarter|month|week|hour|period|jahr|monat|annee|ano|год)$|^(西暦|年度?|年份)/,
  ],
  [
    'moment',
    holding('date datum fecha day dob time timestamp datetime ts epoch unix unixtime created updated modified'),
  ],
  ['moment', /_(at|on)$|日付|日期|дата/],
  [
    'measure',
    holding(
      'rate ratio pct percent percentage share avg mean average index score per weight height length width depth distance temp temperature speed volume hours minutes seconds qty quantity ph kg km mm kwh',
    ),
  ],
  [
    'money',
    holding(
      'price amount amt cost revenue sale fee balance bal salary wage pay payment debit credit tax vat profit income expense budget spend charge fare taking subtotal usd eur gbp betrag preis saldo umsatz montant prix importe precio',
    ),
  ],
  ['money', /(^|_)(order|invoice|line|grand)_total$|金额|金額|价格|価格|売上|цена|сумма/],
  ['measure', ending('case death population visit click view vote passenger employee people unit')],
  [
    'place',
    ending(
      'country nation state province region area county district city town municipality prefecture territory geo location',
    ),
  ],
  ['place', /^(country|state|province|region|area|county|district|city)_name$|都道府県名?$|地域$|地区$|省份$/],
  ['category', ending('type kind class category status severity level group zone ward sex gender')],
];

/** `name` is in lower case, with `_` between its words. */
export function roleOf(name: string): Role {
  return RULES.find(([, pattern]) => pattern.test(name))?.[0] ?? 'unknown';
}

/** Whether an identifier's digits are a code even when they could be a number, as a barcode's are. */
export function isTextIdentifier(name: string): boolean {
  return /(^|_)(code|sku|serial|isbn|ean|upc|gtin|barcode|vin)(_no|_number)?$|コード|代码|코드|^код/.test(name);
}
